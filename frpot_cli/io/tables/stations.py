"""Where stations are, and which of them an identifier or a file's name stands for."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.tables.header import Header
from frpot_cli.io.tables.names import PLACES, TIMES, TOTAL
from frpot_cli.io.tables.table import Table, read_table
from frpot_cli.stats.arrays import Array

Position = dict[str, float]  # lon and lat, or x and y


@dataclass(frozen=True)
class Identifiers:
    """Identifiers are text. Only one that is not listed is tried without its leading zeros."""

    listed: tuple[str, ...]

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike = defaultdict(list)
        for name in self.listed:
            alike[_bare(name)].append(name)
        return dict(alike)

    def match(self, name: str) -> str | None:
        alike = self._alike.get(_bare(name), [])
        return name if name in alike else alike[0] if len(alike) == 1 else None

    def in_name_of(self, path: Path) -> str | None:
        """The station that a file's name, or else its folder's, holds as a word."""
        for name in (re.sub(r"\.\w+(\.gz)?$", "", path.name), path.parent.name):
            if found := self.match(name):
                return found
            edges = [0, *(m.start() for m in re.finditer(r"[\W_]|$", name))]
            edges += [m.end() for m in re.finditer(r"[\W_]|(?<=[a-z])(?=\d)|(?<=STAID)", name)]
            spans = {
                (i, j): m for i in edges for j in edges if i < j and (m := self.match(name[i:j]))
            }
            within = {
                (i, j) for i, j in spans for a, b in spans if a <= i and j <= b and b - a > j - i
            }
            longest = sorted({spans[span] for span in spans.keys() - within})
            if len(longest) > 1:
                raise InputError(
                    f"The name of {path} could stand for the stations {' and '.join(longest)}. "
                    "Name the file by one of them, or give it a column `station`."
                )
            if longest:
                return longest[0]
        return None


def _bare(name: str) -> str:
    normal = unicodedata.normalize("NFC", name).casefold()
    return normal.lstrip("0") if name.isdigit() else normal


def position_columns(header: Header) -> dict[str, int]:
    for roles in (("lon", "lat"), ("x", "y")):
        found = {r: column for r in roles if (column := header.find(*PLACES[r])) is not None}
        if len(found) == 2:
            return found
    return {}


def lists_stations(header: Header) -> bool:
    """Whether a table has identifiers and positions, and no times."""
    station = header.find(*PLACES["id"]) or 0
    rows = {row.line: "".join(row.cells[station : station + 1]) for row in header.sample}
    timed = header.find(*TIMES) is not None or len(rows) > 10 * len(set(rows.values()))
    return (
        header.find(*PLACES["id"], "usaf") is not None
        and bool(position_columns(header))
        and not timed
    )


def read_stations(path: Path) -> dict[str, Position]:
    """In the file's order. A coordinate that is blank is NaN."""
    table = read_table(path)
    column = table.find("id", *PLACES["id"], "usaf", "code", "name")
    axes = position_columns(table.header)
    if column is None or not axes:
        raise InputError(
            f"input.stations: {path} needs the columns id, lon and lat (or x and y, with "
            f"input.crs). It has: {', '.join(table.names)}."
        )
    stations: dict[str, Position] = {}
    values = zip(*(_degrees(table, axis).tolist() for axis in axes.values()), strict=True)
    for row, (name, pair) in enumerate(zip(_names(table, column), values, strict=True)):
        if TOTAL.fullmatch(name):
            raise table.fault(row, "this is a row of totals. Remove it")
        known = stations.setdefault(name, dict(zip(axes, pair, strict=True)))
        if not np.array_equal(list(known.values()), pair, equal_nan=True):
            raise table.fault(row, f"station {name} has a second position. Keep one of them")
    return stations


def _names(table: Table, column: int) -> list[str]:
    """NOAA's list for GSOD has each identifier in two parts."""
    names, second = table.texts(column), table.find("wban")
    if second is None or table.names[column].casefold() != "usaf":
        return names
    return [a.zfill(6) + b.zfill(5) for a, b in zip(names, table.texts(second), strict=True)]


def _degrees(table: Table, column: int) -> Array:
    """Decimal, or with minutes and seconds as +52:06:00 or 52°6'N."""
    texts = table.coded(column)
    if not any(re.search("[:°]", word) for word in texts.words):
        return table.numbers(column)

    def parse(text: str) -> float:
        parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+(?:[.,]\d+)?", text)]
        if len(parts) > 3 or any(part > 60 for part in parts[1:]):
            raise ValueError(f"{text!r} is not a position; give decimal degrees")
        size = sum(part / 60**place for place, part in enumerate(parts)) if parts else np.nan
        return -size if re.search("^[-\u2212SW]|[SW]$", text) else size

    return np.array(table.parse(texts, parse))[texts.codes]


def own_positions(table: Table, last_rows: dict[str, int]) -> dict[str, Position]:
    """Those that a table of values gives in columns, as GHCN-Daily's does."""
    if "lon" not in (axes := position_columns(table.header)):
        return {}
    values = {role: table.numbers(column) for role, column in axes.items()}
    return {
        name: {role: round(float(each[row]), 5) for role, each in values.items()}
        for name, row in last_rows.items()
    }
