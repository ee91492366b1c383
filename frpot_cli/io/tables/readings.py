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
from frpot_cli.io.dates import DAY
from frpot_cli.io.tables import zones
from frpot_cli.io.tables.cells import NUMERIC, OFFSET, ZONE
from frpot_cli.io.tables.coding import (
    ANY_FLAG,
    NAMED_UNITS,
    SEVERAL_DAYS,
    USUAL_FLAGS,
    Coding,
    Flag,
    Verdict,
    known_unit,
    with_statements,
)
from frpot_cli.io.tables.columns import is_filled
from frpot_cli.io.tables.decoding import decode
from frpot_cli.io.tables.header import SAMPLED_ROWS
from frpot_cli.io.tables.names import ELEMENT, PLACES, TIMES, VALUE, plain_name
from frpot_cli.io.tables.producers import producer_of
from frpot_cli.io.tables.stamps import read_stamps
from frpot_cli.io.tables.stations import Identifiers, Position, own_positions
from frpot_cli.io.tables.table import read_table
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.codes import is_code_like

NO_VALUES = re.compile(
    rf".*_attributes|eor|{ANY_FLAG.replace('{}', '.*')}|{SEVERAL_DAYS.column}|", re.I
)
LABELS = {*TIMES, *PLACES["lon"], *PLACES["lat"], "id", "elev", "elevation", "month", "hour"}
NO_SUMMER_TIME = (
    "warning: the times ignore the daylight saving of the table's zone, and are taken as UTC; "
    "input.table.zone can give their offset"
)
SERIES_NUMBER = re.compile(r"^\d+_(?=\d{5}(_\d{5})?$)")  # USGS gives each site its own
_ENDS = {"start": r"start|begin|^from|^von|från", "end": r"(\b|_)end(e|ing)?(\b|_)|^to\b|until"}


@dataclass(frozen=True)
class Readings:
    """Of one variable. Row i was taken at time[i] by the station stations[which[i]]."""

    path: Path
    time: Array
    stations: list[str]  # "" if the table does not say
    which: Array
    values: Array  # not yet scaled; LOST where one was removed
    coding: Coding
    done: Counter[str]  # how many values had each thing done to them
    stamped: str  # start or end, if the name of the times says which


class TimedTable:
    """A table with a time on each row."""

    def __init__(self, path: Path, settings: TableSettings, listed: Identifiers | None) -> None:
        table = read_table(path, settings.decimal, settings.sheet, growing=True)
        self.producer = producer_of(table)
        if self.producer.decimal and not settings.decimal:
            table = replace(table, decimal=self.producer.decimal)
        self.table = table
        self.path, self.settings, self.listed = path, settings, listed
        self._station = table.find(settings.station) if settings.station else self._usual_station()
        if settings.station and self._station is None:
            raise InputError(f"input.table.station: {path} has no column {settings.station}.")
        self.which, self.stations = self._labels(self._station)
        self._places = self.producer.places(table)
        if self.stations == [""] and len(named := [*self._places]) == 1:
            self.stations = named if not listed or listed.match(named[0]) else [""]
        self._element, self._value = table.find(*ELEMENT), table.find(*VALUE)
        self._elements = self._labels(None if self._value is None else self._element)
        keys = self.which.astype(np.int64) * len(self._elements[1]) + self._elements[0]
        stamps = read_stamps(table, day_first=settings.day_first, keys=keys, column=settings.time)
        (self.time, self._exists), self.calendar = stamps.seconds(), stamps.calendar
        self._used = [*stamps.columns, *(c for c in [self._station] if c is not None)]
        label = " ".join(table.names[column] for column in stamps.columns)
        self._stamped = next((k for k, words in _ENDS.items() if re.search(words, label, re.I)), "")
        self.notes = [stamps.note] if stamps.note else []
        if table.cut:
            self.notes.append(
                f"warning: {path.name}, line {table.cut}: this last row is cut short and left out"
            )
        if (self.time % DAY).any():
            self._to_utc(stamps.columns, keys)

    def _to_utc(self, columns: list[int], keys: Array) -> None:
        table, local = self.table, self.time
        written = " ".join("".join(table.header.sample[0].cells[c : c + 1]) for c in columns)
        if OFFSET.search(written) or ZONE.search(written) or written.endswith(("Z", "UTC", "GMT")):
            return
        zone = self.settings.zone or zones.stated_zone(table, columns)
        if (column := table.find(*zones.ZONE_COLUMNS)) is not None:
            known = any(zones.is_zone(word) for word in table.coded(column).words[:50])
            # "Zone" may be a region, and a column of times may say that it is UTC nonetheless.
            plain = (
                table.names[column].casefold() == "zone" and table.header.kinds[column] != "word"
            )
            utc = any("utc" in table.names[c].casefold() for c in columns)
            column = column if known and not (plain or utc) else None
        if column is not None:
            self._used.append(column)
        try:
            self.time = zones.to_utc(table, local, keys, zone, column)
        except zones.SkippedTimeError:
            if self.settings.zone and column is None:
                raise
            # The table's zone is then the station's, and not that of its times.
            self.time = zones.to_utc(table, local, keys, self.settings.zone, None)
            self.notes += [NO_SUMMER_TIME] * (not self.settings.zone)
        if self.producer.ahead and zone is None:
            self.time = local - self.producer.ahead(table, local)
        if (self.time != local).any():
            self.notes.append("local times are brought to UTC")

    def _usual_station(self) -> int | None:
        """Unless that name is a station's own in a wide table, or its column counts the rows."""
        table, listed = self.table, self.listed
        if not (found := [c for c in map(table.find, PLACES["id"]) if c is not None]):
            return None
        first = table.header.sample[0].cells
        known = (c for c in found if listed and listed.match("".join(first[c:][:1])))
        column = next(known, found[0])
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
        table, found = self.table, set(self.table.numeric_columns(self._used))
        for number, name in enumerate(table.names) if self.producer.variables else ():
            if (own := self.producer.declared(name)) and own.cell:
                words = filter(None, table.coded(number).words)
                held = any(re.fullmatch(own.cell, word) for word in words)
                (found.add if held else found.discard)(number)
        return sorted(found)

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
        # A column that never changes is likelier a label than the weather, and comes last.
        columns = sorted(self._columns.items(), key=lambda each: self.table.is_constant(each[1]))
        return [
            SERIES_NUMBER.sub("", name) if len(self._alike(name)) == 1 else name
            for name, column in columns
            if not NO_VALUES.fullmatch(name) or (name in "Qq" and self.table.is_varied(column))
            if name and name not in self._repeated
            if self.producer.declared(name) or self._is_measured(name, column)
        ]

    def _is_measured(self, name: str, column: int) -> bool:
        if plain_name(name) in LABELS or re.fullmatch(self.producer.others, name, re.I):
            return False
        if (kind := self.table.header.kinds[column]) != "word":
            return kind != "date"
        # A column may begin with traces or gaps, so its distinct cells are counted.
        words = self.table.coded(column).words[:1000]
        return 2 * sum(bool(NUMERIC.fullmatch(word)) for word in words) > len(words)

    @property
    def positions(self) -> dict[str, Position]:
        if self._places:
            return {name or self.stations[0]: place for name, place in self._places.items()}
        last = np.zeros(len(self.stations), dtype=int)
        np.maximum.at(last, self.which, np.arange(len(self.which)))
        return own_positions(self.table, dict(zip(self.stations, last.tolist(), strict=True)))

    def readings(self, name: str) -> Iterator[Readings]:
        """Nothing if the table lacks the variable. A wide table holds whichever is asked for."""
        column, rows = self._column(name), None
        elements = [label.casefold() for label in self._elements[1]]
        if column == self._value and len(elements) > 1 and self.producer.name:
            raise InputError(f"{self.path} {self.lacks(name)} Its column {name} holds them all.")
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
            alike = self._alike(name)
            column = found[0] if found else alike[0] if len(alike) == 1 else None
        return None if column in self._used else column

    def _alike(self, name: str) -> list[int]:
        if self.producer.name != "USGS":
            return []
        bare = SERIES_NUMBER.sub("", name)
        return [i for own, i in self._columns.items() if SERIES_NUMBER.sub("", own) in (name, bare)]

    def _coding(self, column: int, name: str) -> Coding:
        table, settings = self.table, self.settings
        own = name if column == self._value or self.station_columns else table.names[column]
        coding = with_statements(self.producer.coding(table, own), table, column)
        flags = [*coding.flags, *USUAL_FLAGS, SEVERAL_DAYS]
        flags = [flag for flag in flags if flag.column == "{}" or not self.station_columns]
        for flagged, words in settings.reject.items():
            if table.find(flagged) is None:
                raise InputError(f"input.table.reject: {self.path} has no column {flagged}.")
            texts = (re.escape(w) if isinstance(w, str) else rf"0*{w:g}(\.0*)?" for w in words)
            flags = [f for f in flags if words or not self._rejects(f, column, flagged)]
            flags += [Flag(re.escape(flagged), "|".join(texts))] if words else []
        missing = (*coding.missing, *(settings.missing or ()))
        zero = (*coding.zero, *(settings.zero or ()))
        coding = replace(coding, flags=tuple(flags), missing=missing, zero=zero)
        if settings.scale is None:
            return coding
        note = f"values are multiplied by {settings.scale:g}"
        units = coding.units if coding.scale == settings.scale else ""
        return replace(coding, scale=settings.scale, units=units, note=note)

    def _rejects(self, flag: Flag, column: int, flagged: str) -> bool:
        columns = flag.columns(self.table, self.table.names[column])
        return flag.verdict is not Verdict.QUIET and self.table.find(flagged) in columns

    def _row_units(self, column: int, values: Array, rows: Array | None) -> str:
        """What a column of units gives for these values, if it can be about no others."""
        found = self.table.find("unit", "units", "unit_of_measure")
        if found is None or (column != self._value and len(self.variables) > 1):
            return ""
        texts = self.table.coded(found)
        used = np.unique((texts.codes if rows is None else texts.codes[rows])[np.isfinite(values)])
        words = (str(texts.words[code]) for code in used)
        units = {known_unit(word): word for word in words if word}
        if "" in units:  # a unit may also be a logger or a region
            return ""
        if len(units) > 1:
            raise InputError(
                f"{self.path} has values in {' and '.join(units.values())}. Convert them to one "
                f"unit, or leave some out with input.table.reject: {{{self.table.names[found]}: "
                f"[{next(iter(units.values()))}]}}."
            )
        return next(iter(units), "")

    def _read(self, column: int, name: str, rows: Array | None) -> Readings:
        table, coding = self.table, self._coding(column, name)
        if (own := table.names[column]) in self._repeated:
            raise InputError(f"{self.path} has two columns named {own}. Keep one of them.")
        if not self._exists.all():
            every = decode(table, column, coding, None)[0]
            wrong = ~self._exists & np.isfinite(every)
            wrong[wrong] = [value > -9 or not is_code_like(value) for value in every[wrong]]
            if wrong.any():
                raise table.fault(wrong.argmax(), "this date does not exist")
            rows = self._exists if rows is None else rows & self._exists
        if "" in self.stations and len(self.stations) > 1 and self.listed:
            blank = (self.which == self.stations.index("")) & is_filled(table.columns[column])
            if blank.any():
                raise table.fault(blank.argmax(), "the station is blank")
        values, done = decode(table, column, coding, rows)
        if stated := self._row_units(column, values, rows):
            coding = replace(coding, units=coding.units or stated)
        time, which = (each if rows is None else each[rows] for each in (self.time, self.which))
        values = values.astype(np.float32, copy=False)
        if coding.step == DAY:  # a summary is stamped with its day's last minute
            held = ~np.isnan(values)
            time, which, values = time[held] // DAY * DAY, which[held], values[held]
        return Readings(self.path, time, self.stations, which, values, coding, done, self._stamped)
