"""The readings of many tables, joined into (time, station) values."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from frpot_cli.config.sections.tables import TableSettings
from frpot_cli.errors import InputError
from frpot_cli.io.tables.blocks import require_room
from frpot_cli.io.tables.readings import Readings, TimedTable
from frpot_cli.io.tables.stations import Identifiers, Position, read_stations
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stats.arrays import Array

GAP_CODES = (-99999, -9999.9, -9999, -999.99, -999.9, -999, -99.99, -99.9, -99)
HIGH_GAP_CODES = (99999, 32767, 9999.9, 9999, 999.9, 999)


@dataclass(frozen=True)
class Clash:
    """Two different values for one time and station."""

    step: int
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
    found = [Clash(*divmod(cell, width), (a, b), path) for cell, a, b, path in clashes]
    return values.reshape(-1, width), found, given - int(np.count_nonzero(~np.isnan(values)))


def _placed(
    parts: list[Readings], time: Array, places: dict[str, int], width: int
) -> Iterator[tuple[Readings, Array, Array]]:
    """Each part's values that are not missing, with their flat positions."""
    index, last, steps = pd.Index(time), None, time
    for part in parts:
        if part.time is not last:
            last, steps = part.time, index.get_indexer(part.time)
        column = np.array([places.get(name, -1) for name in part.stations], np.int32)[part.which]
        kept = (column >= 0) & ~np.isnan(part.values)
        yield part, steps[kept] * width + column[kept], part.values[kept]


def blank_gap_codes(parts: list[Readings]) -> list[str]:
    """Takes a usual code such as -999 as missing if no other value is near it, and says so."""
    notes, scale = [], parts[0].coding.scale
    for written, extreme in ((GAP_CODES, np.fmin), (HIGH_GAP_CODES, np.fmax)):
        # A large table's numbers were in single precision before they were scaled.
        both = np.append(written, np.array(written, np.float32))
        codes = (both * scale).astype(np.float32)
        limit = min(codes, key=abs)
        ends = [extreme.reduce(part.values, initial=0) for part in parts]
        if abs(extreme.reduce(ends)) < abs(limit):
            continue
        marks = [np.isin(part.values, codes) for part in parts]
        coded = np.concatenate([part.values[mark] for part, mark in zip(parts, marks, strict=True)])
        rest = [extreme.reduce(p.values[~m], initial=0) for p, m in zip(parts, marks, strict=True)]
        far = np.unique(coded[np.abs(coded) > (2 if limit < 0 else 3) * abs(extreme.reduce(rest))])
        count = int(np.isin(coded, far).sum())
        if count > (limit > 0 and far.tolist() == [limit]):  # one 999 may be a real extreme
            for part in parts:
                part.values[np.isin(part.values, far)] = np.nan
            named = ", ".join(dict.fromkeys(f"{code / scale:g}" for code in far))
            notes.append(
                f"warning: {count:,} values of {named} are taken as missing; input.table.missing "
                "settles which codes are"
            )
    return notes
