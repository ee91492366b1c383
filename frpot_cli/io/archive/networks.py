"""NetCDF stations that differ in their steps, or list only wet ones, settled as in tables."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive.intervals import commonest, lengths_of
from frpot_cli.io.archive.meaning import described, is_extreme
from frpot_cli.io.archive.rejection import SEARCHED_FILES, SEARCHED_STATION_VALUES, Rejection
from frpot_cli.io.archive.stored import StoredSeries
from frpot_cli.io.archive.tables import TableSource, rules_for
from frpot_cli.io.formats.source import Source
from frpot_cli.io.tables.coding import Coding
from frpot_cli.io.tables.observed import MANY, observe
from frpot_cli.stats.arrays import Array

RUN = 48  # values, among which the gaps are judged


def with_settled_stations(stored: StoredSeries, settings: InputSettings) -> StoredSeries:
    """The series itself, unless some station has many short gaps between its values."""
    first = stored.sources[0]
    grid = first.axes.grid
    plain = not (first.screened or first.member or stored.running)
    # With bounds, each value must cover one step. It is then taken by its end.
    plain &= stored.bounds is None or bool((lengths_of(stored.bounds) == stored.step).all())
    small = len(stored.sources) <= SEARCHED_FILES
    small &= len(stored.time) * math.prod(grid.shape) <= SEARCHED_STATION_VALUES
    if len(grid.dims) > 1 or not (plain and small) or settings.maxima:
        return stored
    stations, tally, values = np.arange(math.prod(grid.shape)), Counter[str](), None
    index = (stations,) if grid.dims else ()
    as_stated = replace(stored.treatment, units=first.attrs.get("units"))
    with suppress(InputError):  # the scan names the fault, if the study meets it
        values = StoredSeries(stored.sources, as_stated).read(stored.time, index, tally)
    if values is None or not any(_has_short_gaps(stored, own) for own in values.T):
        return stored
    coding = Coding(described(first), first.attrs.get("units", ""), highest=is_extreme(first))
    time, own_keys = stored.time, dict[str, Any](missing=[])
    if stored.bounds is not None:
        time, own_keys["stamped"] = stored.bounds[:, 1], "end"
    table = settings.table.model_copy(update=own_keys)
    rules = rules_for(first.name, coding, "", settings.model_copy(update={"table": table}))
    if not (grid.dims or rules.kind):
        return stored
    labels = grid.positions.get("id", stations + 1).astype(str).tolist()
    found = observe(time, values, labels, rules)
    if not found.notes:
        return stored
    count, bounds = len(found.time), None
    if stored.bounds is not None:
        bounds = found.time[:, None] - [commonest(np.diff(found.time)), 0]
        found.time = found.time - (time[0] - stored.time[0])
    own: dict[str, Any] = {field.name: getattr(first, field.name) for field in fields(Source)}
    own |= {
        "attrs": first.attrs | ({"stamped": found.stamped} if found.stamped else {}),
        "packing": replace(first.packing, scale=1.0, offset=0.0, valid=(-np.inf, np.inf)),
        "axes": replace(first.axes, order=index),
        "records": np.arange(count),
        "time": found.time,
        "start": None,
        "bounds": bounds,
        "preliminary": np.zeros(count, dtype=bool),
        "flags": (),
    }
    paths = list(dict.fromkeys(source.path for source in stored.sources))
    source = TableSource(
        **own,
        values=found.values,
        clashes=[],
        labels=labels,
        tables=paths,
        intervals=found.intervals,
    )
    settled = StoredSeries([source], replace(stored.treatment, rejection=Rejection()))
    settled.quirks += [*stored.quirks, *found.notes]
    settled.quirks += [
        f"warning: {number:,} values of {first.name} are {name.replace('_', ' ', 1)}: missing"
        for name, number in tally.items()
        if number
    ]
    return settled


def _has_short_gaps(stored: StoredSeries, values: Array) -> bool:
    """Whether most values of some stretch do not follow on the one before."""
    apart = np.diff(stored.time[~np.isnan(values)]) != stored.step
    runs = apart[: len(apart) // RUN * RUN].reshape(-1, RUN).mean(axis=1)
    return bool(len(runs) and (runs.max() == 1 or runs.mean() > MANY / 2))
