"""Delimited text as spreadsheets and data centres write it."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from frpot_cli.config.spelling import AmbiguousDateError, Date, parse_date
from frpot_cli.config.text import read_text
from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
DATE_PARTS = (
    ("year", "yr", "yyyy"),
    ("month", "mon", "mo", "mm"),
    ("day", "dy", "dd"),
    ("hour", "hr", "hh"),
)
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(\{}\d{{3}})+"
_UNIT = re.compile(r"|-|[(\[].*|\w{1,2}[/ ]\w-?1?|mm|hPa|UTC|units?|yyyy.*", re.I)
Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]  # "column 1", "column 2", ... when there is no header
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    def find(self, *names: str) -> int | None:
        """The first column with one of these names, in any case."""
        wanted = {name.casefold() for name in names}
        return next((i for i, name in enumerate(self.names) if name.casefold() in wanted), None)

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numeric_columns(self, besides: list[int]) -> list[int]:
        """The other columns in which some cell is a number."""
        others = (column for column in range(len(self.names)) if column not in besides)
        return [column for column in others if any(map(_NUMERIC.fullmatch, self.texts(column)))]

    def numbers(self, column: int) -> Array:
        """The column as floats, with NaN for blanks."""
        values = np.full(len(self.rows), np.nan)
        for row, text in enumerate(self.texts(column)):
            if text.lower() not in BLANKS:
                try:
                    values[row] = self._number(text)
                except ValueError as error:
                    raise self._fault(row, f"{self.names[column]}: {error}") from error
        return values

    def dates(self) -> tuple[list[Date], list[int]]:
        """Each row's (year, month, day, ...), and the columns that held it."""
        columns = self._date_parts()
        if columns:
            parts = zip(*map(self.numbers, columns), strict=True)
            return self._parse(["-".join(f"{n:g}" for n in row) for row in parts]), columns
        column = self.find("date", "datetime", "valid_time", "timestamp")
        if column is None:
            column = next((i for i, cell in enumerate(self.rows[0]) if _is_date(cell)), 0)
        clock = [i for i, cell in enumerate(self.rows[0]) if re.fullmatch(r"\d\d?(:\d\d)+", cell)]
        columns = [column, *clock[:1]]
        return self._parse([" ".join(row[i] for i in columns) for row in self.rows]), columns

    def _date_parts(self) -> list[int]:
        named = [self.find(*names) for names in DATE_PARTS]
        if None not in named[:2]:
            return [c for c in named[: [*named, None].index(None)] if c is not None]
        first = self.rows[0]
        if not re.fullmatch(r"\d{4}", first[0]):
            return []
        small = [bool(re.fullmatch(r"\d\d?", cell)) for cell in first[1:-1][:2]]
        return list(range(1 + [*small, False].index(False)))

    def _parse(self, texts: list[str]) -> list[Date]:
        day_first, dates = _day_first(texts), []
        for row, text in enumerate(texts):
            try:
                dates.append(parse_date(text, day_first=day_first))
            except ValueError as error:
                raise self._fault(row, str(error)) from error
        return dates

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark used by the first number that cannot be read in two ways."""
        for cell in (cell for row in self.rows for cell in row if _NUMERIC.fullmatch(cell)):
            mark = re.sub(r"[^.,]", "", cell)[-1:]
            if mark and cell.count(mark) == 1 and not re.fullmatch(_GROUPED.format(mark), cell):
                return mark
        return None

    def _number(self, text: str) -> float:
        if not _NUMERIC.fullmatch(text):
            raise ValueError(f"{text!r} is not a number")
        bare = re.sub(r"[' \u00a0\u202f\u2019]", "", text).replace("\u2212", "-")
        mark = self._decimal_mark or ("," if self.delimiter == ";" else ".")
        other = "." if mark == "," else ","
        whole, _, fraction = bare.partition(mark)
        grouped = self._decimal_mark and re.fullmatch(_GROUPED.format(other), whole)
        if other in fraction or mark in fraction or (other in whole and not grouped):
            raise ValueError(f"the decimal mark of {text!r} is unclear; write it as 1234.5")
        return float(whole.replace(other, "") + ("." + fraction if fraction else ""))

    def _fault(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}.")


def read_table(path: Path) -> Table:
    """Finds the delimiter and any header, and skips titles, comments and empty rows."""
    delimiter, rows = _split(read_text(path), path)
    start = _first_data_row(rows, path)
    header = _header([cells for _, cells in rows[:start]])
    width = Counter(len(cells) for _, cells in rows[start:]).most_common(1)[0][0]
    if len(header) < width or (delimiter == " " and len(header) > width):
        if delimiter == "," and len(header) > 1:
            raise InputError(
                f"{path}, line {rows[start][0]}: more values than names in the header. "
                "With decimal commas, separate the columns by semicolons."
            )
        header = [f"column {number}" for number in range(1, width + 1)]
    body = [(line, cells) for line, cells in rows[start:] if cells != header]
    for line, cells in body:
        if len(cells) > len(header):
            raise InputError(f"{path}, line {line}: {len(cells)} values, not {len(header)}.")
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    return Table(path, header, padded, [line for line, _ in body], delimiter)


def _split(text: str, path: Path) -> tuple[str, list[Row]]:
    for delimiter in "\t;|, ":
        if delimiter == " ":
            # Columns of fixed width may touch, as in "2006 10 26-99.000".
            text = re.sub(r"(?<=\d)(?=-\d+\.\d)", " ", text.replace("\t", " "))
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
        rows = [(line, cells) for line, cells in rows if any(cells) and cells[0][:1] != "#"]
        if 2 * sum(len(cells) > 1 for _, cells in rows) > len(rows):
            for _, cells in rows:
                while not cells[-1]:
                    cells.pop()
            return delimiter, rows
    raise InputError(f"{path} holds no table. It needs two columns or more, as in a CSV file.")


def _first_data_row(rows: list[Row], path: Path) -> int:
    """The row after the header, which is the last early row of words alone."""
    has_data = [any(_NUMERIC.fullmatch(c) or _is_date(c) for c in cells) for _, cells in rows[:60]]
    starts = [i for i in range(1, len(has_data)) if has_data[i] and not has_data[i - 1]]
    headed = [i for i in starts if len(rows[i - 1][1]) >= len(rows[i][1])]
    if headed:
        return next(i for i in headed if rows[i - 1][1] == rows[headed[-1] - 1][1])
    if not any(has_data):
        raise InputError(f"{path} holds no rows of numbers.")
    return next(
        (i for i, (_, cells) in enumerate(rows[:60]) if has_data[i] and len(cells) > 1),
        has_data.index(True),
    )


def _header(above: list[list[str]]) -> list[str]:
    """The last row above the data, or the one before it if that is a row of units."""
    if len(above) > 1 and len(above[-2]) >= len(above[-1]) and any(map(_UNIT.fullmatch, above[-1])):
        return above[-2]
    return above[-1] if above else []


def _is_date(text: str) -> bool:
    try:
        return len(parse_date(text)) > 1
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)


def _day_first(texts: list[str]) -> bool | None:
    for text in texts:
        match = re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}", text)
        if match and max(int(match[1]), int(match[2])) > 12:
            return int(match[1]) > 12
    return None
