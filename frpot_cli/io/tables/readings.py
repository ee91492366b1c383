"""The values in one table, by variable, time and station, whatever its layout."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from frpot_cli.config.sections.tables import TableSettings
from frpot_cli.errors import InputError
from frpot_cli.io.tables.columns import Texts, is_filled
from frpot_cli.io.tables.header import SAMPLED_ROWS
from frpot_cli.io.tables.names import ELEMENT, PLACES, VALUE
from frpot_cli.io.tables.producers import Coding, coding_of
from frpot_cli.io.tables.stamps import read_stamps
from frpot_cli.io.tables.stations import Identifiers, Position, own_positions
from frpot_cli.io.tables.table import read_table
from frpot_cli.stats.arrays import Array

NAMED_UNITS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
NO_VALUES = re.compile(r".*_attributes|qn(_\d+)?|qualitaets_niveau|eor|", re.I)


@dataclass(frozen=True)
class Readings:
    """Of one variable. Row i was taken at time[i] by the station stations[which[i]]."""

    path: Path
    time: Array
    stations: list[str]  # "" if the table does not say
    which: Array
    values: Array
    coding: Coding
    rejected: int = 0  # how many values failed the producer's checks, and are missing


class TimedTable:
    """A table with a time on each row."""

    def __init__(self, path: Path, settings: TableSettings, listed: Identifiers | None) -> None:
        self.table = table = read_table(path, settings.decimal)
        self.path, self.settings, self.listed = path, settings, listed
        self._station = table.find(settings.station) if settings.station else self._usual_station()
        if settings.station and self._station is None:
            raise InputError(f"input.table.station: {path} has no column {settings.station}.")
        self.which, self.stations = self._labels(self._station)
        self._element, self._value = table.find(*ELEMENT), table.find(*VALUE)
        self._elements = self._labels(None if self._value is None else self._element)
        keys = self.which.astype(np.int64) * len(self._elements[1]) + self._elements[0]
        stamps = read_stamps(table, day_first=settings.day_first, keys=keys)
        (self.time, self._exists), self.calendar = stamps.seconds(), stamps.calendar
        self._used = [*stamps.columns, *(c for c in [self._station] if c is not None)]

    def _usual_station(self) -> int | None:
        """Unless that name is a station's own in a wide table, or its column counts the rows."""
        table, listed = self.table, self.listed
        if (column := table.find(*PLACES["id"])) is None:
            return None
        if listed and listed.match(table.names[column]):
            return None if sum(bool(listed.match(name)) for name in table.names) > 1 else column
        if table.names[column].casefold() == "id" and len(table.lines) > SAMPLED_ROWS:
            return None if len(self._labels(column)[1]) == len(table.lines) else column
        return column

    def _labels(self, column: int | None) -> tuple[Array, list[str]]:
        if column is None:
            return np.zeros(len(self.table.lines), dtype=np.uint8), [""]
        texts = self.table.coded(column)
        used = np.bincount(texts.codes, minlength=len(texts.words)) > 0
        codes, labels = pd.factorize(np.where(used, texts.words.astype(object), np.array(None)))
        return codes.astype(np.min_scalar_type(len(labels)))[texts.codes], labels.tolist()

    @cached_property
    def _numeric(self) -> list[int]:
        return self.table.numeric_columns(self._used)

    @cached_property
    def _columns(self) -> dict[str, int]:
        """Those that hold values, by name."""
        return {self.table.names[column]: column for column in self._numeric}

    @cached_property
    def _repeated(self) -> set[str]:
        names = Counter(self.table.names[c] for c in self._numeric)
        return {name for name, count in names.items() if name and count > 1}

    @cached_property
    def station_columns(self) -> dict[str, int]:
        """In a wide table, its columns of values; otherwise none."""
        wide = self.listed and any(map(self.listed.match, self._columns))
        return {name: i for name, i in self._columns.items() if name} if wide else {}

    @property
    def variables(self) -> list[str]:
        if self._elements[1] != [""]:
            return self._elements[1]
        position, kinds = (*PLACES["lon"], *PLACES["lat"], "elevation"), self.table.header.kinds
        return [
            name
            for name, column in self._columns.items()
            if not NO_VALUES.fullmatch(name) and name.casefold() not in position
            if kinds[column] != "word" and name not in self._repeated
        ]

    @property
    def positions(self) -> dict[str, Position]:
        last = np.zeros(len(self.stations), dtype=int)
        np.maximum.at(last, self.which, np.arange(len(self.which)))
        return own_positions(self.table, dict(zip(self.stations, last.tolist(), strict=True)))

    def readings(self, name: str) -> Iterator[Readings]:
        """Nothing if the table lacks the variable. A wide table holds whichever is asked for."""
        column, rows = self._column(name), None
        elements = [label.casefold() for label in self._elements[1]]
        if column is None and name.casefold() in elements:
            column, rows = self._value, self._elements[0] == elements.index(name.casefold())
        if (column is not None and self.table.names[column] not in self.station_columns) or (
            column is not None and not (self.listed and self.listed.match(name))
        ):
            yield self._read(column, name, rows)
        else:
            single = np.zeros(len(self.time), dtype=np.uint8)
            for station, column in self.station_columns.items():
                own = self._read(column, name, None)
                yield replace(own, stations=[station], which=single[: len(own.time)])

    def lacks(self, name: str) -> str:
        close = difflib.get_close_matches(name, self.variables, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        if not self.listed and not close:
            hint = " If these are stations, list them in input.stations."
        more = ", ..." if len(self.variables) > 50 else ""
        return f"has no variable {name}. It has: {', '.join(self.variables[:50])}{more}.{hint}"

    def _column(self, name: str) -> int | None:
        names = self.table.names
        column = self._columns.get(name, self.table.find(name))
        if column is None:
            bare = [NAMED_UNITS.sub(r"\1", each).casefold() for each in names]
            aliases = [f"column {number + 1}" for number in range(len(names))]
            found = [
                each.index(name.casefold()) for each in (bare, aliases) if name.casefold() in each
            ]
            column = found[0] if found else None
        return None if column in self._used else column

    def _read(self, column: int, name: str, rows: Array | None) -> Readings:
        table, coding = self.table, coding_of(self.table, name)
        if (own := table.names[column]) in self._repeated:
            raise InputError(f"{self.path} has two columns named {own}. Keep one of them.")
        if not coding.units:
            stated = NAMED_UNITS.fullmatch(table.names[column])
            units = stated[2] if stated else "".join(table.header.units[column : column + 1])
            coding = replace(coding, units=units.strip("()[]"))
        if self.settings.scale is not None:
            note = f"values are multiplied by {self.settings.scale:g}"
            units = coding.units if coding.scale == self.settings.scale else ""
            coding = replace(coding, scale=self.settings.scale, units=units, note=note)
        values = self._numbers(column, coding)
        if not self._exists.all():
            if (wrong := ~self._exists & ~np.isnan(values)).any():
                raise table.fault(wrong.argmax(), "this date does not exist")
            rows = self._exists if rows is None else rows & self._exists
        rejected = 0
        if coding.rejected is not None:
            failed = coding.rejected & ~np.isnan(values) & (True if rows is None else rows)
            values[failed], rejected = np.nan, int(failed.sum())
        if "" in self.stations and len(self.stations) > 1 and self.listed:
            blank = (self.which == self.stations.index("")) & is_filled(table.columns[column])
            if blank.any():
                raise table.fault(blank.argmax(), "the station is blank")
        time, which = self.time, self.which
        if rows is not None:
            time, which, values = time[rows], which[rows], values[rows]
        coding = replace(coding, rejected=None)
        return Readings(self.path, time, self.stations, which, values, coding, rejected)

    def _numbers(self, column: int, coding: Coding) -> Array:
        table, codes = self.table, self.settings.missing or []
        if words := [code for code in codes if isinstance(code, str)]:
            texts, columns = table.coded(column), list(table.columns)
            columns[column] = Texts(
                texts.codes, np.where(np.isin(texts.words, words), "", texts.words)
            )
            table = replace(table, columns=columns)
        try:
            values = table.numbers(column)
        except InputError as error:
            remedy = " If it marks a gap, list it in input.table.missing."
            raise InputError(f"{error}{remedy * ('not a number' in str(error))}") from error
        for code in (*coding.missing, *(code for code in codes if not isinstance(code, str))):
            values[values == values.dtype.type(code)] = np.nan
        if coding.trace is not None:
            values[values == coding.trace] = 0
        scaled = values if coding.scale == 1 else values.astype(float) * coding.scale
        return scaled.astype(np.float32, copy=False)
