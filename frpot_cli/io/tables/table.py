"""Delimited text as spreadsheets and data centres write it."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]  # "column 1", "column 2", ... when there is no header
    rows: Array  # (row, column) of texts
    lines: Array
    delimiter: str

    def find(self, *names: str) -> int | None:
        """The first column with one of these names, in any case."""
        wanted = {name.casefold() for name in names}
        return next((i for i, name in enumerate(self.names) if name.casefold() in wanted), None)

    def texts(self, column: int) -> list[str]:
        return self.rows[:, column].tolist()

    def numeric_columns(self, besides: list[int]) -> list[int]:
        """The other columns in which some cell is a number."""
        others = (column for column in range(len(self.names)) if column not in besides)
        return [column for column in others if any(map(_NUMERIC.fullmatch, self.texts(column)))]

    def numbers(self, column: int) -> Array:
        """The column as floats, with NaN for blanks."""
        return np.array(self._parse(self.rows[:, column], self._number, f"{self.names[column]}: "))

    def dates(self) -> tuple[list[Date], list[int]]:
        """Each row's (year, month, day, ...), and the columns that held it."""
        columns = self._date_parts()
        if columns:
            parts = zip(*map(self.numbers, columns), strict=True)
            texts = ["-".join(f"{n:g}" for n in row) for row in parts]
            return self._parse(np.array(texts), parse_date), columns
        column = self.find("date", "datetime", "valid_time", "timestamp")
        if column is None:
            column = next((i for i, cell in enumerate(self.rows[0]) if _is_date(cell)), 0)
        clock = [i for i, cell in enumerate(self.rows[0]) if re.fullmatch(r"\d\d?(:\d\d)+", cell)]
        columns = [column, *clock[:1]]
        texts = [" ".join(row) for row in self.rows[:, columns]]
        parse = partial(parse_date, day_first=_day_first(texts))
        return self._parse(np.array(texts), parse), columns

    def _date_parts(self) -> list[int]:
        named = [self.find(*names) for names in DATE_PARTS]
        if None not in named[:2]:
            return [c for c in named[: [*named, None].index(None)] if c is not None]
        first = self.rows[0]
        if not re.fullmatch(r"\d{4}", first[0]):
            return []
        small = [bool(re.fullmatch(r"\d\d?", cell)) for cell in first[1:-1][:2]]
        return list(range(1 + [*small, False].index(False)))

    def _parse(self, texts: Array, parse: Callable[[str], Any], label: str = "") -> list[Any]:
        """Each distinct text is parsed once."""
        (codes, distinct), parsed = pd.factorize(texts), []
        for code, text in enumerate(distinct.tolist()):
            try:
                parsed.append(parse(text))
            except ValueError as error:
                line = self.lines[np.argmax(codes == code)]
                raise InputError(f"{self.path}, line {line}: {label}{error}.") from error
        return [parsed[code] for code in codes]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark used by the first number that cannot be read in two ways."""
        for cell in filter(_NUMERIC.fullmatch, pd.unique(self.rows.ravel())):
            mark = re.sub(r"[^.,]", "", cell)[-1:]
            if mark and cell.count(mark) == 1 and not re.fullmatch(_GROUPED.format(mark), cell):
                return mark
        return None

    def _number(self, text: str) -> float:
        if text.lower() in BLANKS:
            return np.nan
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


def read_table(path: Path) -> Table:
    """Finds the delimiter and any header, and skips titles, comments and empty rows."""
    delimiter, cells, lines, widths = _split(read_text(path), path)
    head = [row[:width].tolist() for row, width in zip(cells[:60], widths, strict=False)]
    start = _first_data_row(head, path)
    header, width = _header(head[:start]), np.bincount(widths[start:]).argmax()
    if len(header) < width or (delimiter == " " and len(header) > width):
        if delimiter == "," and len(header) > 1:
            raise InputError(
                f"{path}, line {lines[start]}: more values than names in the header. "
                "With decimal commas, separate the columns by semicolons."
            )
        header = [f"column {number}" for number in range(1, width + 1)]
    body = start + np.flatnonzero((cells[start:, : len(header)] != header).any(axis=1))
    for row in body[widths[body] > len(header)]:
        raise InputError(f"{path}, line {lines[row]}: {widths[row]} values, not {len(header)}.")
    return Table(path, header, cells[body, : len(header)], lines[body], delimiter)


def _split(text: str, path: Path) -> tuple[str, Array, Array, Array]:
    """The delimiter, and each row's cells, line number and count of cells."""
    lines = re.sub(r'(?m)^[ "]*#.*', "", text).split("\n")
    filled = [re.sub(r'"[^"]*"', "x", line).lstrip(" ") for line in lines if line.strip()]
    delimiter = next((d for d in "\t;|," if 2 * sum(d in x for x in filled) > len(filled)), " ")
    if delimiter == " ":  # columns of fixed width may touch, as in "2006 10 26-99.000"
        lines = [re.sub(r"(?<=\d)(?=-\d+\.\d)|\s+", " ", line).strip() for line in lines]
    names = range(2 + max(line.count(delimiter) for line in lines))
    options = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
    try:
        stream = io.StringIO("\n".join(lines))
        frame = pd.read_csv(stream, sep=delimiter, names=names, dtype=object, **options)
    except pd.errors.ParserError as error:
        raise InputError(f"{path} is not a table: {error}.") from error
    cells = frame.map(str.strip).to_numpy(object)
    widths = ((cells != "") * (1 + np.arange(len(names)))).max(axis=1)
    if not (kept := np.flatnonzero(widths)).size or widths.max() < 2:
        raise InputError(f"{path} holds no table. It needs two columns or more, as in a CSV file.")
    return delimiter, cells[kept], kept + 1, widths[kept]


def _first_data_row(rows: list[list[str]], path: Path) -> int:
    """The row after the header, which is the last early row of words alone."""
    has_data = [any(_NUMERIC.fullmatch(c) or _is_date(c) for c in cells) for cells in rows]
    starts = [i for i in range(1, len(has_data)) if has_data[i] and not has_data[i - 1]]
    if headed := [i for i in starts if len(rows[i - 1]) >= len(rows[i])]:
        return next(i for i in headed if rows[i - 1] == rows[headed[-1] - 1])
    if not any(has_data):
        raise InputError(f"{path} holds no rows of numbers.")
    return max(range(len(rows)), key=lambda i: (has_data[i], len(rows[i]) > 1))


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
