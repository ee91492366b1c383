"""The readings of many tables, joined into (time, station) values."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from frpot_cli.config.sections.tables import TableSettings, UnsettledError
from frpot_cli.errors import InputError
from frpot_cli.io.tables.blocks import require_room
from frpot_cli.io.tables.coding import LOST
from frpot_cli.io.tables.quiet import years_of
from frpot_cli.io.tables.readings import Readings, TimedTable
from frpot_cli.io.tables.stations import Identifiers, Position, read_stations
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.codes import codes_among, is_evident


@dataclass(frozen=True)
class Clash:
    """Two different values for one time and station."""

    time: int
    station: int
    values: tuple[float, float]
    path: Path


@dataclass
class Network:
    """Tables read once, with the times and the stations that any of them has."""

    paths: list[Path]
    readings: dict[str, list[Readings]]  # by variable
    calendar: str
    positions: dict[str, Position]
    notes: list[str] = field(default_factory=list)

    @property
    def stations(self) -> list[str]:
        """Those with rows: first those with a position, in the order in which they are listed."""
        held = {s: None for own in self.readings.values() for part in own for s in part.stations}
        return [s for s in self.positions if s in held] + [
            s for s in held if s not in self.positions
        ]

    def times(self, name: str) -> Array:
        distinct = {id(part.time): part.time for part in self.readings[name]}
        # Sorting times that are nearly in order is far quicker than hashing them.
        time = np.concatenate([*distinct.values()])
        time.sort(kind="stable")
        return time[np.append(True, time[1:] != time[:-1])[: len(time)]]


def read_network(
    paths: list[Path], names: list[str] | None, stations: Path | None, settings: TableSettings
) -> Network:
    """`names` are the variables wanted, or None for all."""
    require_room(paths)
    positions = read_stations(stations) if stations else {}
    listed = Identifiers(tuple(positions)) if stations else None
    network, lacking = Network(paths, defaultdict(list), "standard", positions), []
    calendars = {}
    for path in paths:
        table = TimedTable(path, settings, listed)
        calendars[table.calendar] = path
        network.notes += table.notes
        if not stations:
            positions |= table.positions
        found = False
        for name in _wanted(table, names):
            for part in table.readings(name):
                network.readings[name].append(_identified(part, listed) if listed else part)
                found = True
        if not found or any(name not in network.readings for name in names or ()):
            absent = next(
                (n for n in names or () if n not in network.readings), "".join(names or ())
            )
            lacking.append((path, found, absent, table.lacks(absent)))
    for path, _, absent, problem in lacking:
        if not network.readings or (absent in (names or ()) and absent not in network.readings):
            raise InputError(
                f"{path} {problem}" if names else f"{path} holds no values, only dates."
            )
    if skipped := [path for path, found, *_ in lacking if not found]:
        network.notes.append(
            f"warning: {len(skipped)} of {len(paths)} tables, such as {skipped[0].name}, lack the "
            "variable and are left out"
        )
    if len(calendars) > 1:
        both = " and ".join(f"{path} ({name})" for name, path in calendars.items())
        raise InputError(f"{both} have different calendars. Use the files of one of them.")
    network.calendar, network.readings = next(iter(calendars)), dict(network.readings)
    return network


def _wanted(table: TimedTable, names: list[str] | None) -> list[str]:
    """A wide table does not say what it holds, so of two variables its file's name must."""
    if not table.station_columns:
        return names or table.variables
    if not names:
        stem = table.path.name.split(".")[0]
        return ["_".join(re.findall(r"[^\W\d_][^\W_]*", stem)) or "value"]
    words = f"{table.path.parent.name} {table.path.name}"
    own = [n for n in names if re.search(rf"(?<![^\W_]){re.escape(n)}(?![^\W_])", words, re.I)]
    if len(names) > 1 and len(own) != 1:
        raise InputError(
            f"{table.path} has a column for each station, and so holds one variable. Put one of "
            f"{' and '.join(names)} in its name."
        )
    return own or names


def _identified(part: Readings, listed: Identifiers) -> Readings:
    if part.stations == [""]:
        if (name := listed.in_name_of(part.path)) is None:
            raise InputError(
                f"{part.path}: neither its name nor a column names a station of input.stations. "
                "If a column does, name it as input.table.station."
            )
        return replace(part, stations=[name])
    own = set(part.stations)
    matches = ((name, listed.match(name)) for name in part.stations)
    return replace(part, stations=[m if m and m not in own else name for name, m in matches])


def tabulate(
    parts: list[Readings], time: Array, places: dict[str, int], width: int
) -> tuple[Array, list[Clash], int]:
    """(time, station) values, the clashes, and how many values were merely given twice.

    `places` has the column of each station that is wanted.
    """
    remedy = "Check that the stations share their times."
    require_memory(8 * len(time) * width, purpose=f"Joining {parts[0].path}", remedy=remedy)
    values, clashes, given = np.full(len(time) * width, np.nan, dtype=np.float32), [], 0
    for part, cells, own in _placed(parts, time, places, width):
        earlier, given = values[cells], given + len(own)
        values[cells] = own
        other = np.where(np.isnan(earlier), values[cells], earlier)
        rows = np.flatnonzero(np.abs(other - own) > 1e-6 * np.abs(own))
        clashes += [(int(cells[r]), float(other[r]), float(own[r]), part.path) for r in rows[:1000]]
        values[cells[rows]] = np.inf  # never a value, so it marks them all
    found = [Clash(int(time[at // width]), at % width, (a, b), path) for at, a, b, path in clashes]
    repeats = given - int(np.count_nonzero(~np.isnan(values)))
    marked = [part for part in parts if np.fmin.reduce(part.values, initial=0) == LOST]
    for _, cells, _ in _placed(marked, time, places, width, np.isneginf):
        values[cells[np.isnan(values[cells])]] = LOST
    return values.reshape(-1, width), found, repeats


def _placed(
    parts: list[Readings],
    time: Array,
    places: dict[str, int],
    width: int,
    wanted: Callable[[Array], Array] = np.isfinite,
) -> Iterator[tuple[Readings, Array, Array]]:
    """Each part's wanted values, with their flat positions."""
    index, last, steps = pd.Index(time), None, time
    for part in parts:
        if part.time is not last:
            last, steps = part.time, index.get_indexer(part.time)
        column = np.array([places.get(name, -1) for name in part.stations], np.int32)[part.which]
        kept = (column >= 0) & wanted(part.values)
        yield part, steps[kept] * width + column[kept], part.values[kept]


def remove_codes(parts: list[Readings]) -> dict[float, int]:
    """Marks the evident codes that stand out in the whole network as LOST, and counts them."""
    counted = pd.concat([pd.Series(part.values).value_counts(sort=False) for part in parts])
    counted = counted[np.isfinite(counted.index)].groupby(level=0).sum()
    codes = codes_among(counted.index.to_numpy(), counted.to_numpy())
    rest = np.setdiff1d(counted.index.to_numpy(), codes)
    codes = codes[[not rest.size or is_evident(code, rest) for code in codes]]
    for part in parts if len(codes) else ():
        part.values[np.isin(part.values, codes)] = LOST
    return {float(code): int(counted[code]) for code in codes}


def settle_dry_code(parts: list[Readings], name: str, *, bounded: bool) -> Counter[str]:
    """Some services write -1 for a dry day, and others for a gap. A rare one is a gap."""
    coded = sum(int(np.sum(part.values == -1)) for part in parts)
    if coded <= max(20, 0.1 * sum(len(part.values) for part in parts)):
        return Counter()
    otherwise = "If it means missing, set input.table.missing: -1"
    if not bounded:
        raise UnsettledError(
            f"{parts[0].path}: {coded:,} values of {name} are -1. If that means dry, set "
            f"input.table.zero: -1. {otherwise}.",
            {"table": {"zero": -1}},
        )
    for part in parts:
        part.values[part.values == -1] = 0
    return Counter({f"are -1, which input.lower_bound makes dry. {otherwise}": coded})


def in_steps(parts: list[Readings], step: int, by: str, *, running: bool = False) -> list[Readings]:
    """A bucket's tips or an airport's reports as one value a step, stamped at the step's end.

    The totals in reports are `running`: they start anew after each routine report, whose minute
    is the latest of those that are usual at that station in that year.
    """
    first, joined = parts[0], defaultdict(list)
    for part in parts:
        for number, name in enumerate(part.stations):
            own = part.which == number
            joined[name].append(pd.Series(part.values[own].astype(float), part.time[own]))
    series = []
    for pieces in joined.values():
        values = pd.concat(pieces)
        time = values.index.to_numpy(copy=True)
        for year in np.unique(years := years_of(time)) if running else ():
            counts = np.bincount((time[(years == year) & values.notna()] - 1) % step, minlength=1)
            time[years == year] += step - 1 - np.flatnonzero(counts >= 0.8 * counts.max())[-1]
        ends = -(-time // step) * step
        kept = values.where(values > LOST).groupby(ends)
        # A total that was removed is not made good by a part of it.
        lost = (values == LOST).groupby(ends).any() & (running or by == "sum" or kept.count() == 0)
        series.append(kept.agg(by).where(kept.count() > 0).mask(lost, LOST))
    which = np.repeat(np.arange(len(series)), [*map(len, series)])
    whole, done = pd.concat(series), sum((part.done for part in parts), Counter[str]())
    time, values = whole.index.to_numpy(), whole.to_numpy(np.float32)
    return [Readings(first.path, time, [*joined], which, values, first.coding, done, "end")]


def refuse_tips(parts: list[Readings], name: str) -> None:
    """Amounts that are nearly all the same, at uneven times, are the tips of a bucket."""
    part = max(parts, key=lambda each: len(each.time))
    values, spacing = part.values[:5000], np.diff(part.time[:5000])
    wet = values[values > 0]
    alike = len(wet) > max(100, 0.8 * len(values)) and np.mean(wet == wet.min()) > 0.8
    if alike and np.mean(spacing % 300 > 0) > 0.3:
        raise UnsettledError(
            f"{part.path}: the rows of {name} look like the tips of a bucket. Set "
            "input.table.tips to the step over which to add them up, such as 1h.",
            {"table": {"tips": "1h"}},
        )
