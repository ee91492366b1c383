"""Small tables that people type or save from a spreadsheet, whose columns have known names."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.tables.blocks import is_cut_short, text_blocks
from frpot_cli.io.tables.columns import Column, Texts, joined
from frpot_cli.io.tables.header import COMMENT, Header
from frpot_cli.io.tables.names import PLACES, TOTAL, plain_name
from frpot_cli.io.tables.table import CUT_SHORT, HEAD_ROWS, Table
from frpot_cli.io.tables.workbooks import is_workbook, read_sheets
from frpot_cli.stats.arrays import Array

Names = str | Sequence[str]  # a column's name, or several of which any will do
BATCH = 20_000  # rows
_RULE = re.compile(r":?-{3,}:?|`{3}")


@dataclass(frozen=True)
class SmallTable(Table):
    """Every cell is kept as it was written. `id`, `lon`, `lat`, `x` and `y` have other names."""

    def has(self, name: Names) -> bool:
        return _position(self.names, name) is not None

    def column(self, name: Names) -> int:
        if (column := _position(self.names, name)) is None:
            raise _lacking(self.path, [name], self.names)
        if self.names.count(own := self.names[column]) > 1:
            raise InputError(f"{self.path} has two columns named {own}. Keep one of them.")
        return column

    def texts_of(self, name: Names) -> list[str]:
        return self.texts(self.column(name))

    def numbers_of(
        self, name: Names, low: float = -np.inf, high: float = np.inf, *, blank: float | None = None
    ) -> Array:
        """Within the limits. A blank cell is refused, unless `blank` gives its value."""
        values, own = self.numbers(column := self.column(name)), self.names[column]
        if blank is None and (empty := np.isnan(values)).any():
            raise self.fault(empty.argmax(), f"{own} is blank")
        if (wrong := (values < low) | (values > high)).any():
            value = values[wrong][0]
            limit = f"below {low:g}" if value < low else f"above {high:g}"
            raise self.fault(wrong.argmax(), f"{own} is {value:.12g}, which is {limit}")
        return values if blank is None else np.where(np.isnan(values), blank, values)


def read_small(path: Path, *needed: Names) -> SmallTable:
    """The rows below the first line that names the `needed` columns, in any sheet of a workbook."""
    texts = read_sheets(path) if is_workbook(path) else {"": "".join(text_blocks(path))}
    found = {sheet: _best_header(text, needed) for sheet, text in texts.items() if text.strip()}
    if not found:
        raise InputError(f"{path} is empty.")
    whole = [sheet for sheet, (absent, _) in found.items() if not absent]
    if not whole:
        absent, header = min(found.values(), key=lambda pair: len(pair[0]))
        raise _lacking(path, absent, header.names)
    if len(whole) > 1:
        raise InputError(
            f"{path} has such a table in the sheets {' and '.join(whole)}. Keep one of them."
        )
    return _table(path, texts[whole[0]], found[whole[0]][1])


def _position(names: list[str], wanted: Names) -> int | None:
    def letters(name: str) -> str:  # Building TIV is BuildingTIV
        return plain_name(name).replace("_", "")

    plain = [*map(letters, names)]
    choices = [wanted] if isinstance(wanted, str) else list(wanted)
    choices += [other for name in choices for other in PLACES.get(name, ())]
    exact = (names.index(name) for name in choices[:1] if name in names)
    alike = (plain.index(name) for name in map(letters, choices) if name in plain)
    return next(exact, next(alike, None))


def _lacking(path: Path, absent: list[Names], names: list[str]) -> InputError:
    wanted = " and ".join(name if isinstance(name, str) else " or ".join(name) for name in absent)
    return InputError(f"{path} needs a column {wanted}. It has: {', '.join(filter(None, names))}.")


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's last line, and its cells."""
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text) if delimiter == " " else text
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [*map(str.strip, cells)]
    except csv.Error:
        yield reader.line_num, ['"']


def _best_header(text: str, needed: Sequence[Names]) -> tuple[list[Names], Header]:
    """The needed columns that it lacks, and the line that lacks the fewest."""
    lines, candidates = text.split("\n", HEAD_ROWS)[:HEAD_ROWS], []
    for delimiter in "\t;,| ":
        for number, line in enumerate(lines):
            for _, names in islice(_rows(line.lstrip("# "), delimiter), 1):
                absent = [name for name in needed if _position(names, name) is None]
                header = Header(delimiter, names, [], line, number + 1, [], [], [], False)
                prose = delimiter == " " or len(names) < 2, bool(COMMENT.match(line))
                candidates.append(((len(absent), *prose, -len(names), number), absent, header))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def _table(path: Path, text: str, header: Header) -> SmallTable:
    body, width = "".join(text.split("\n", header.start)[header.start :]), len(header.names)
    parts, lines, rows = list[list[Column]](), array("i"), _filled_rows(path, body, header)
    while batch := list(islice(rows, BATCH)):  # a portfolio may have a million rows
        lines.extend(line for line, _ in batch)
        last, cells = batch[-1][1], np.array([cells for _, cells in batch], dtype=object)
        parts.append([Texts.of(cells[:, column]) for column in range(width)])
    if not lines:
        raise InputError(f"{path} holds no rows below its header.")
    if body.count('"') % 2 and any("\n" in cell or cell == '"' for cell in last):
        raise InputError(f"{path}, line {[header.start, *lines[-2:]][-2] + 1}: a quote is open.")
    if is_cut_short(body, header.delimiter):
        raise InputError(f"{path}, line {lines[-1]}: {CUT_SHORT}")
    columns = [joined([*own], ".") for own in zip(*parts, strict=True)]
    return SmallTable(path, header, columns, np.array(lines), None)


def _filled_rows(path: Path, body: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells, without remarks, rules, units and repeats of the header."""
    width, begun = len(header.names), False
    for number, cells in _rows(body, header.delimiter):
        line, first = header.start + number, cells[0] if cells else ""
        if not (begun and len(cells) == width and first[:1].isdigit()):
            filled = [cell for cell in cells if cell]
            remark = len(filled) < max(width, 2) and COMMENT.match(first)
            rule = all(map(_RULE.fullmatch, filled))
            if rule or remark or cells == header.names or (not begun and _are_units(filled)):
                continue
            if any(cells[width:]):
                hint = " With decimal commas, separate the columns by semicolons."
                raise InputError(
                    f"{path}, line {line}: {len(cells)} values, not {width}."
                    f"{hint * (header.delimiter == ',')}"
                )
            if TOTAL.fullmatch(filled[0]):
                raise InputError(f"{path}, line {line}: this is a row of totals. Remove it.")
        begun = True
        yield line, cells if len(cells) == width else (cells + [""] * width)[:width]


def _are_units(cells: list[str]) -> bool:
    return not any(re.search(r"(?<![-\w^])\d|^-\d", cell) for cell in cells) and any(
        re.fullmatch(r"[(\[].*[)\]]|-|%|°.*|deg\w*|\w+/\w+|mm?|[A-Z]{3}|units?", c) for c in cells
    )
