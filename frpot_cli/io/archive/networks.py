"""NetCDF stations that differ in their steps, or list only wet ones, settled as in tables."""

from collections import Counter
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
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
    plain = not (first.screened or first.member or stored.running or stored.bounds is not None)
    small = len(stored.sources) <= SEARCHED_FILES
    small &= len(stored.time) * int(np.prod(grid.shape)) <= SEARCHED_STATION_VALUES
    if len(grid.dims) != 1 or not (plain and small) or settings.maxima:
        return stored
    stations, tally, values = np.arange(grid.shape[0]), Counter[str](), None
    as_stated = replace(stored.treatment, units=first.attrs.get("units"))
    with suppress(InputError):  # the scan names the fault, if the study meets it
        values = StoredSeries(stored.sources, as_stated).read(stored.time, (stations,), tally)
    if values is None or not any(_has_short_gaps(stored, own) for own in values.T):
        return stored
    coding = Coding(described(first), first.attrs.get("units", ""), highest=is_extreme(first))
    rules = rules_for(first.name, coding, "", settings)
    rules = replace(rules, settings=rules.settings.model_copy(update={"missing": []}))
    labels = grid.positions.get("id", stations + 1).astype(str).tolist()
    found = observe(stored.time, values, labels, rules)
    if not found.notes:
        return stored
    count = len(found.time)
    own: dict[str, Any] = {field.name: getattr(first, field.name) for field in fields(Source)}
    own |= {
        "attrs": first.attrs | ({"stamped": found.stamped} if found.stamped else {}),
        "packing": replace(first.packing, scale=1.0, offset=0.0, valid=(-np.inf, np.inf)),
        "axes": replace(first.axes, order=(stations,)),
        "records": np.arange(count),
        "time": found.time,
        "start": None,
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
