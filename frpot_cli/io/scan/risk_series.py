"""The risk series: one pass over the risk region, block by block."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from frpot_cli.config.places import FieldFile
from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive import rejection
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.dates import format_time
from frpot_cli.io.files import stamp
from frpot_cli.io.formats.slabs import pieces
from frpot_cli.io.outputs.kept import digest, load_arrays, save_arrays
from frpot_cli.io.places.layout import Layout
from frpot_cli.io.scan.cache import ScanCache
from frpot_cli.io.scan.risks import RiskPlan
from frpot_cli.io.scan.screening import step_ranges
from frpot_cli.runtime.messages import note
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.infill import missing_share
from frpot_cli.stats.events.risk import Risk

COUNTS = ("filled_values", "out_of_range", "below_bound", "preliminary", "reset", *rejection.COUNTS)


@dataclass(frozen=True)
class RiskSeries:
    layout: Layout  # the domain, less the cells of the region that miss too much
    risk: Risk  # on that layout
    cells: Array  # the cells that were read
    values: Array  # (step,) NaN where too much of the region is missing
    ranges: Array
    present: Array  # (cell read,) the share of steps with a value, among those with any
    tally: Counter[str]


@dataclass(frozen=True)
class _Reading:
    archive: Archive
    cells: Array
    usable: Array  # (cell,) bool
    risk: Risk | None  # None while no cell is known to hold data
    max_missing: float


def scan_risk(
    archive: Archive, plan: RiskPlan, settings: InputSettings, pool: Pool, folder: Path
) -> RiskSeries:
    """Which cells are masked is guessed from the first step; a wrong guess costs a second pass."""
    layout, cache = archive.layout, ScanCache(folder / "risk")
    cells = layout.cells[plan.region]
    blocks, recipe = archive.split(cells), _recipe(archive, plan, settings)
    usable = ~np.isnan(archive.read(np.array([0]), cells)[0])
    for last_pass in (False, True):
        kept = np.setdiff1d(np.arange(len(layout.cells)), plan.region[~usable])
        possible = last_pass or all(weights[kept].any() for weights in plan.weights)
        reading = _Reading(
            archive, cells, usable, plan.risk(kept) if possible else None, settings.max_missing
        )
        values, ranges, present, tally = _scan(reading, blocks, digest(recipe, usable), pool, cache)
        guess, usable = usable, 1 - present <= settings.max_missing + 1e-12
        if possible and np.array_equal(guess, usable):
            break
    cache.prune()
    return RiskSeries(layout.take(kept), plan.risk(kept), cells, values, ranges, present, tally)


def _recipe(archive: Archive, plan: RiskPlan, settings: InputSettings) -> str:
    """All that a block's result depends on, besides its times and files."""
    parts = [plan.settings, *plan.settings.parts]
    bound = settings.lower_bound
    read = [part.module for part in parts] + [isinstance(bound, FieldFile) and bound.file]
    return digest(
        settings.model_dump(mode="json", exclude={"files", "period", "months"}),
        plan.settings.model_dump(mode="json"),
        [stamp(path) for path in read if path],
        [(stored.step, stored.units) for stored, _ in archive.stored_series(np.array([0]))],
        archive.layout.cells,
        archive.layout.geometry.xy,
        *plan.weights,
        *archive.adjustments,
        *(plan.standard or ()),
    )


def _scan(
    reading: _Reading, blocks: list[Array], recipe: str, pool: Pool, cache: ScanCache
) -> tuple[Array, Array, Array, Counter[str]]:
    archive, count = reading.archive, len(reading.archive.time)
    values, ranges = np.empty(count), np.empty((count, len(archive.series), 2), dtype=np.float32)
    missing, counts = np.zeros(len(reading.cells)), np.zeros(len(COUNTS), dtype=int)

    def add(steps: Array, result: dict[str, Array]) -> None:
        values[steps], ranges[steps] = result["risk"], result["ranges"]
        missing[result["missing"][0]] += result["missing"][1]
        counts[:] += result["counts"]

    todo = []
    for steps in blocks:
        entry = cache.entry(archive, steps, recipe)
        if (known := load_arrays(entry)) is None:
            todo.append((entry, steps))
        else:
            add(steps, known)
    if len(todo) < len(blocks):
        new = sum(len(steps) for _, steps in todo)
        note(f"note: {count - new:,} steps are known from an earlier scan; {new:,} are read")
    if todo:
        label, tasks = "Scanning the risk region", [steps for _, steps in todo]
        for number, result in enumerate(pool.map(_scan_block, tasks, shared=reading, label=label)):
            save_arrays(todo[number][0], result)
            add(tasks[number], result)
    observed = np.sum(~np.isnan(ranges[:, :, 0]), axis=0)[archive.variable_of(reading.cells)]
    present = (count - missing) / np.maximum(observed, 1)
    return values, ranges, present, Counter(dict(zip(COUNTS, counts.tolist(), strict=True)))


def _scan_block(reading: _Reading, steps: Array) -> dict[str, Array]:
    archive, cells, tally = reading.archive, reading.cells, Counter[str]()
    archive.check_duplicates(steps)
    values = archive.read_stored(steps, cells, tally)
    ranges, missing = step_ranges(archive, values, cells), np.isnan(values)
    by_cell = missing.sum(axis=0) if missing.any() else np.zeros(len(cells), dtype=int)
    risk = np.full(len(steps), np.nan)
    if reading.risk is not None:
        if not reading.usable.all():
            values, cells = values[:, reading.usable], cells[reading.usable]
        values, good = archive.finish(values, steps, cells, tally), np.ones(len(steps), dtype=bool)
        if by_cell[reading.usable].any():
            geometry = reading.risk.geometry.take(reading.risk.cells)
            good = missing_share(values, geometry) <= reading.max_missing
            tally["filled_values"] = int(np.isnan(values[good]).sum())
            values = archive.bounded(reading.risk.fill(values[good], reading.risk.cells), cells)
        rows = np.flatnonzero(good)
        for part in pieces(values):
            risk[rows[part]] = reading.risk(values[part].astype(float))
        if (failed := good & ~np.isfinite(risk)).any():
            when = format_time(archive.time[steps[failed][0]], archive.quantity.calendar)
            raise InputError(f"risk.functional gives no finite number at {when}.")
    return {
        "risk": risk,
        "ranges": ranges,
        "missing": np.array([np.flatnonzero(by_cell), by_cell[by_cell > 0]]),
        "counts": np.array([tally[name] for name in COUNTS]),
    }
