"""Cutting the events' windows out of an archive, with no value left missing."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.dates import HOUR, format_times
from frpot_cli.io.outputs.events import EventFile, stays_on_disk
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.scan.screening import report_suspects, step_ranges
from frpot_cli.runtime.limits import require_memory
from frpot_cli.runtime.messages import note, warn
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.infill import missing_share

COPIES = 2  # of the events' values, held at once until they are written
RUN_VALUES, READING = 2**23, "Reading the events"


@dataclass(frozen=True)
class Windows:
    study: Study  # without the cells that miss too much
    values: Array  # (complete event, lag, cell)
    complete: Array  # (event,) bool
    tally: Counter[str]
    file: EventFile | None = None  # that holds the values, if they are on disk
    measured: Array | None = None  # (complete event,) while they were written


Gather = Callable[[Array, Array], Counter[str]]  # changes the windows of these events in place


@dataclass(frozen=True)
class _Reading:
    archive: Archive
    study: Study
    steps: Array  # (event, lag)
    max_missing: float
    gather: Gather | None
    measure: Callable[[Array], Array] | None


def read_windows(
    archive: Archive,
    study: Study,
    time: Array,
    max_missing: float,
    pool: Pool,
    scratch: Path,
    gather: Gather | None = None,
    measure: Callable[[Array], Array] | None = None,
) -> Windows:
    """The risk region is filled as in the scan, so that each event keeps the risk of its peak.

    Many events of a whole domain go to a file in `scratch`, and get their `measure` on the way.
    """
    wanted = time[:, None] + np.rint(study.selection.lags * HOUR).astype(np.int64)
    steps = np.minimum(np.searchsorted(archive.time, wanted), len(archive.time) - 1)
    if not np.array_equal(archive.time[steps], wanted):
        raise InputError("The archive has changed since peaks.nc was made. Run `frpot decluster`.")
    reading = _Reading(archive, study, steps, max_missing, gather, measure)
    cells = study.layout.cells
    if stays_on_disk(study, len(time)) and study.selection.risk.weights.all():
        windows, ranges = _to_disk(reading, pool, scratch / "windows.nc")
    else:
        require_memory(
            4.0 * COPIES * wanted.size * len(cells),
            purpose=f"Holding {wanted.size:,} fields of {len(cells):,} cells",
            remedy="Raise the threshold, or shrink input.domain or decluster.window.",
        )
        distinct = np.unique(steps)
        parts = archive.split(cells, distinct)
        found = pool.map(_read_block, parts, shared=(archive, cells), label=READING)
        windows, ranges = _windows(reading, np.arange(len(time)), zip(parts, found, strict=True))
    tally, (distinct, first) = windows.tally, np.unique(steps, return_index=True)
    ranges = ranges.reshape(steps.size, -1, 2)[first]
    report_suspects(archive, distinct, cells, ranges, tally, "in the events")
    _report_dropped(time[~windows.complete], len(time), study)
    if tally["filled_values"]:
        warn(
            f"{tally['filled_values']:,} missing values of the {windows.values.size:,} in the "
            "events are filled from the nearest cells."
        )
    tally["dropped_events"] = int(np.sum(~windows.complete))
    return windows


def _windows(
    reading: _Reading, events: Array, parts: Iterable[tuple[Array, Any]]
) -> tuple[Windows, Array]:
    """From blocks of steps and what was read of them. Also the ranges (event, lag, ...)."""
    archive, study, steps = reading.archive, reading.study, reading.steps[events]
    values = np.empty((*steps.shape, len(study.layout.cells)), dtype=np.float32)
    ranges, tally = np.empty((*steps.shape, len(archive.series), 2), np.float32), Counter[str]()
    for block, (found, extremes, counts) in parts:
        at = np.isin(steps, block)
        rows = np.searchsorted(block, steps[at])
        values[at], ranges[at] = found[rows], extremes[rows]
        tally += counts
    if reading.gather:
        tally += reading.gather(events, values)
    complete = np.ones(len(events), dtype=bool)
    if np.isnan(values.min()):
        if not study.selection.risk.weights.all():
            kept = _usable_cells(values.reshape(steps.size, -1), study, reading.max_missing)
            study, values = _narrowed(study, kept), values[..., kept]
        fields = values.reshape(steps.size, -1)
        good = missing_share(fields, study.layout.geometry) <= reading.max_missing
        complete[:] = good.reshape(steps.shape).all(axis=1)
        fields = fields[np.repeat(complete, steps.shape[1])]
        tally["filled_values"] = int(np.isnan(fields).sum())
        if tally["filled_values"]:
            fields = archive.bounded(_filled(fields, study), study.layout.cells)
        values = fields.reshape(-1, *values.shape[1:])
    return Windows(study, values, complete, tally), ranges


def _to_disk(reading: _Reading, pool: Pool, path: Path) -> tuple[Windows, Array]:
    """Each event has its place in the file, where the worker that reads it writes it."""
    selection, count = reading.study.selection, len(reading.steps)
    runs = np.array_split(np.arange(count), 1 + count * math.prod(selection.shape) // RUN_VALUES)
    file = EventFile.create(path, reading.study, count)
    pool = pool if pool.sees(path) else Pool()
    found = pool.map(_write_run, [r for r in runs if len(r)], shared=(reading, file), label=READING)
    *columns, tallies = zip(*found, strict=True)
    complete, risks, measured, ranges = map(np.concatenate, columns)
    values, tally = file.values(np.flatnonzero(complete), risks), sum(tallies, Counter[str]())
    return Windows(reading.study, values, complete, tally, file, measured[complete]), ranges


def _write_run(shared: tuple[_Reading, EventFile], events: Array) -> tuple[Any, ...]:
    (reading, file), (risks, measured) = shared, np.full((2, len(events)), np.nan)
    archive, cells, selection = reading.archive, reading.study.layout.cells, reading.study.selection
    parts = archive.split(cells, np.unique(reading.steps[events]))
    found = ((block, _read_block((archive, cells), block)) for block in parts)
    windows, ranges = _windows(reading, events, found)
    if (complete := windows.complete).any():
        file.write(events[complete], windows.values)
        risks[complete] = selection.risk.of_field(windows.values[:, selection.peak_index])
        measured[complete] = reading.measure(windows.values) if reading.measure else np.nan
    return complete, risks, measured, ranges, windows.tally


def _read_block(shared: tuple[Archive, Array], steps: Array) -> tuple[Array, Array, Counter[str]]:
    (archive, cells), tally = shared, Counter[str]()
    stored = archive.read_stored(steps, cells, tally)
    return archive.finish(stored, steps, cells, tally), step_ranges(archive, stored, cells), tally


def _usable_cells(values: Array, study: Study, max_missing: float) -> Array:
    share = np.isnan(values).mean(axis=0)
    usable = share <= max_missing
    usable[study.selection.risk.cells] = True
    if empty := np.sum(share == 1):
        note(f"note: {empty:,} of {len(share):,} cells have no data in any event and are masked")
    if patchy := np.sum(~usable & (share < 1)):
        warn(
            f"{patchy:,} of {len(share):,} cells are missing in over {max_missing:.0%} of the "
            "events' steps (input.max_missing) and are masked."
        )
    return np.flatnonzero(usable)


def _narrowed(study: Study, kept: Array) -> Study:
    layout = study.layout.take(kept)
    # Cells that go have no weight, so any cell may stand in for them.
    owner = np.minimum(np.searchsorted(kept, np.arange(len(study.layout.cells))), len(kept) - 1)
    selection = replace(study.selection.on_cells(kept, owner), geometry=layout.geometry)
    return replace(study, layout=layout, selection=selection)


def _filled(values: Array, study: Study) -> Array:
    risk = study.selection.risk
    values[:, risk.cells] = risk.fill(values[:, risk.cells], risk.cells)
    return risk.fill(values, np.arange(values.shape[1]))


def _report_dropped(time: Array, events: int, study: Study) -> None:
    if len(time) == events:
        raise InputError(
            "Every event misses too much of the domain. Shrink input.domain to where the data "
            "are, or raise input.max_missing."
        )
    if len(time):
        dates = ", ".join(format_times(time[:5], study.quantity.calendar))
        warn(
            f"{len(time)} of {events} events ({dates}{', ...' * (len(time) > 5)}) miss too much of "
            "the domain (input.max_missing) and are left out. The rate of events still counts them."
        )
