"""Delimited text as spreadsheets and data centres write it."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.config.sections.tables import UnsettledError
from frpot_cli.errors import InputError
from frpot_cli.io.tables.blocks import is_cut_short, text_blocks
from frpot_cli.io.tables.cells import BLANKS, NUMERIC, decimal_mark, parse_number
from frpot_cli.io.tables.columns import Column, Texts, read_columns
from frpot_cli.io.tables.forms import as_delimited
from frpot_cli.io.tables.header import COMMENT, Header, read_header
from frpot_cli.io.tables.names import LABELS, plain_name
from frpot_cli.io.tables.workbooks import is_workbook, read_sheets
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.codes import find_codes, is_code_like

HEAD_ROWS = 200  # lines besides comments, within which the rows must start
HEAD_SIZE = 2**20
CUT_SHORT = "the last row seems to be cut short. If it is whole, end it with a line break."
DATE_ALONE = re.compile(r'"?\d[-\d/.: T]{5,}"?[,;\t|][,;\t|" ]*')


@dataclass(frozen=True)
class Table:
    path: Path
    header: Header
    columns: list[Column]
    lines: Array  # of each row, counted from 1
    decimal: str | None  # the mark, if it was given or the first rows show it
    cut: int | None = None  # the line of a last row that was cut short, and is left out

    @property
    def names(self) -> list[str]:
        return self.header.names

    def find(self, *names: str) -> int | None:
        return self.header.find(*names)

    def coded(self, column: int) -> Texts:
        values = self.columns[column]
        return values if isinstance(values, Texts) else Texts.of(values, self._mark)

    def texts(self, column: int) -> list[str]:
        texts = self.coded(column)
        return texts.words[texts.codes.astype(np.intp)].tolist()  # NumPy 2.0 takes no other type

    def is_varied(self, column: int) -> bool:
        """Whether it has more kinds of cell than flags do. Q may be a quality, or a discharge."""
        return len(set(self.coded(column).words[:1000].tolist())) > 20

    def is_constant(self, column: int) -> bool:
        values = self.columns[column]
        if isinstance(values, Texts):
            return len(set(values.words[:1000].tolist()) - {""}) < 2
        return bool(np.fmin.reduce(values) == np.fmax.reduce(values))

    def numeric_columns(self, besides: list[int]) -> list[int]:
        """The other columns in which some cell is a number."""
        return [
            number
            for number, column in enumerate(self.columns)
            if number not in besides
            if (
                any(map(NUMERIC.fullmatch, column.words))
                if isinstance(column, Texts)
                else not np.isnan(column).all()
            )
        ]

    def numbers(self, column: int) -> Array:
        """The column as floats, with NaN for blanks."""
        values = self.columns[column]
        if not isinstance(values, Texts) and not np.isinf(values).any():
            return values.copy()
        texts = self.coded(column)
        parse = partial(parse_number, mark=self._mark, certain=self._shown_mark is not None)
        if self._mark == "." and not (np.strings.find(texts.words, "_") >= 0).any():
            with contextlib.suppress(ValueError):  # plain numbers need no closer look
                blank = np.isin(np.strings.lower(texts.words), list(BLANKS))
                numbers = np.where(blank, "0", texts.words).astype(float)
                if np.isfinite(numbers).all():
                    return np.where(blank, np.nan, numbers)[texts.codes]
        label = f"{self.names[column]}: "
        return np.array(self.parse(texts, parse, label=label), dtype=float)[texts.codes]

    def measurements(self, column: int) -> Array:
        """As `numbers`, for a short table in which a code such as -999 can only be a mistake."""
        values = self.numbers(column)
        for code in find_codes(values):
            if is_code_like(code) and (code < -9 or f"{code:g}".startswith("99")):
                raise self.fault(
                    np.argmax(values == code),
                    f"{self.names[column]} is {code:.7g}, which looks like a code for a missing "
                    "value. Give the true value, or remove the row",
                )
        return values

    def parse(
        self, texts: Texts, parse: Callable[[str], Any], which: Array | None = None, label: str = ""
    ) -> list[Any]:
        """The words of a column, or some of them. A ValueError becomes one that names the line."""
        parsed = []
        for code in range(len(texts.words)) if which is None else which:
            try:
                parsed.append(parse(texts.words[code]))
            except ValueError as error:
                raise self.fault(np.argmax(texts.codes == code), f"{label}{error}") from error
        return parsed

    def fault(self, row: int | np.integer, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}.")

    @cached_property
    def _shown_mark(self) -> str | None:
        columns = (self.columns[i] for i in _measured(self.header))
        texts = (column.words for column in columns if isinstance(column, Texts))
        return self.decimal or decimal_mark(chain(*(islice(words, 10**5) for words in texts)))

    @cached_property
    def _mark(self) -> str:
        return self._shown_mark or _usual_mark(self.header)


def read_table(
    path: Path, decimal: str | None = None, sheet: str | None = None, *, growing: bool = False
) -> Table:
    """Finds the delimiter and any header, and skips titles, comments and empty rows.

    A last row that is cut short is refused, or left out if the table may be a `growing` record.
    """
    blocks = _blocks(path, sheet)
    text = next(blocks, "")
    header = _header(text, path)
    own = _measured(header)
    cells = (row.cells[i] for row in header.sample for i in own if i < len(row.cells))
    decimal = decimal or decimal_mark(cells)
    stumps = []

    def whole_rows() -> Iterator[str]:
        above = header.start
        for block in chain([text.split("\n", header.start)[-1]], blocks):
            above += block.count("\n")
            block = _without_footer(block, header.delimiter) if growing else block
            if is_cut_short(block, header.delimiter):
                stumps.append(above + 1)
            yield block[: block.rfind("\n") + 1] if stumps else block

    columns, lines = read_columns(whole_rows(), header, decimal or _usual_mark(header), path)
    if not len(lines):
        raise InputError(f"{path} holds no rows of numbers.")
    if stumps and not growing:
        raise InputError(f"{path}, line {stumps[0]}: {CUT_SHORT}")
    return Table(path, header, columns, lines, decimal, *stumps[:1])


def _without_footer(text: str, delimiter: str) -> str:
    """A source, a licence or a legend may follow the rows. Its lines are left empty."""
    prose = re.compile(rf"([^\d{delimiter}][^{delimiter}]* [^{delimiter}]+)?[{delimiter}]*")
    lines = text.rsplit("\n", HEAD_ROWS)
    footer = [*takewhile(prose.fullmatch, lines[:0:-1])] if delimiter != " " else []
    return "\n".join(lines[: -len(footer)] + [""] * len(footer)) if any(footer) else text


def peek(path: Path) -> Header:
    """The header alone."""
    return _header(next(_blocks(path, None, HEAD_SIZE), ""), path)


def _blocks(path: Path, sheet: str | None, *size: int) -> Iterator[str]:
    if not is_workbook(path):
        return as_delimited(text_blocks(path, *size), path, HEAD_SIZE // 16)
    sheets = read_sheets(path)
    tables = [sheet] if sheet else [*sheets]
    if len(tables) > 1:
        tables = [name for name in tables if _has_rows(sheets[name], path)]
    if len(tables) != 1 or tables[0] not in sheets:
        raise UnsettledError(
            f"{path} has the sheets {', '.join(sheets) or 'none'}. Keep the one with the table, or "
            "for an archive name it as input.table.sheet.",
            {"table": {"sheet": max(sheets, key=lambda name: len(sheets[name]), default=None)}},
        )
    return iter([sheets[tables[0]]])


def _has_rows(text: str, path: Path) -> bool:
    try:
        return len({row.line for row in _header(text, path).sample}) > 1
    except InputError:
        return False


def _header(text: str, path: Path) -> Header:
    """A record may start with years of dates alone, of which only the first is looked at."""
    lines, counted, bare = list[str](), 0, 0
    for line in text[: text.find("\n", HEAD_SIZE) + 1 or None].split("\n"):
        bare += (alone := bool(DATE_ALONE.fullmatch(line)))
        lines.append("" if alone and bare > 1 else line)
        if (counted := counted + (not alone and not COMMENT.match(line))) >= HEAD_ROWS:
            break
    if bare > 1 and sum(bool(line.strip()) and not COMMENT.match(line) for line in lines) <= 2:
        raise InputError(f"{path} holds no values, only dates. Leave it out.")
    return read_header(lines, path)


def _measured(header: Header) -> list[int]:
    """The columns that can show the decimal mark: an id such as 1.50, or flags as 2,7, do not."""
    names = enumerate(map(plain_name, header.names))
    return [i for i, name in names if name not in LABELS and not name.endswith(("_cd", "flag"))]


def _usual_mark(header: Header) -> str:
    return "," if header.delimiter == ";" else "."
