"""From a column as it was written to its values: codes, traces and flags."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from frpot_cli.config.sections.tables import UnsettledError
from frpot_cli.errors import InputError
from frpot_cli.io.tables.coding import ANY_FLAG, LOST, SEVERAL_DAYS, Coding, Flag, Verdict
from frpot_cli.io.tables.columns import Texts
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

_BELOW = re.compile(r"t|tr\.?|trace|spur|ip|calm|dry|< ?\d*[.,]?\d+", re.I)


def decode(
    table: Table, column: int, coding: Coding, rows: Array | None
) -> tuple[Array, Counter[str]]:
    """The values of these rows, not yet scaled, and how many had each thing done to them."""
    chosen, done = slice(None) if rows is None else rows, Counter[str]()
    values, below = _numbers(table, column, coding)
    values, name = values[chosen], table.names[column]
    if count := int(below[chosen].sum()):
        done["are traces, or below the limit of reporting, and are read as 0"] = count
    for code in (code for code in coding.missing if not isinstance(code, str)):
        coded = values == values.dtype.type(code)
        values[coded], done[f"are the code {code:.8g}, and are taken as missing"] = (
            LOST,
            coded.sum(),
        )
    judged = {column}
    for flag in coding.flags:
        for other in flag.columns(table, name):
            marked = flag.rows(table.coded(other))[chosen]
            if flag is SEVERAL_DAYS:
                marked = _exceptions(table.coded(other)[chosen], marked)
            if flag.verdict is Verdict.QUIET:
                marked &= ~np.isfinite(values) | (other == column)
                values[marked], outcome = 0, "are read as calm, 0"
            elif flag.verdict is Verdict.OTHER:
                given = marked & np.isfinite(values)
                values[marked], marked, outcome = np.nan, given, "are left out"
            else:
                given = marked & np.isfinite(values)
                values[marked], marked, outcome = LOST, given, "are taken as missing"
            done[f"{flag.verdict.value} (column {table.names[other]}), and {outcome}"] += (
                marked.sum()
            )
            if marked.any() or flag.column != ANY_FLAG:
                judged.add(other)
    for other in set(Flag(ANY_FLAG, "").columns(table, name)) - judged:
        if not table.is_varied(other):
            done += _odd_flag(table.coded(other)[chosen], values, table.names[other])
    return values, +done


def _numbers(table: Table, column: int, coding: Coding) -> tuple[Array, Array]:
    """The numbers, with words that stand for gaps LOST, and which of them were traces."""
    below, lost = np.zeros((2, len(table.lines)), dtype=bool)
    if isinstance(texts := table.columns[column], Texts):
        if coding.cell:
            found = (re.fullmatch(coding.cell, word) for word in texts.words)
            texts = Texts(texts.codes, np.array([m[1] if m else "" for m in found], "T"))
        gap = np.isin(
            texts.words, [code for code in coding.missing if isinstance(code, str)] + [""]
        )
        trace = np.array([w in coding.zero or bool(_BELOW.fullmatch(w)) for w in texts.words], bool)
        below, lost = (trace & ~gap)[texts.codes], (gap & (texts.words != ""))[texts.codes]
        if coding.cell or (gap | trace).any():
            columns = list(table.columns)
            columns[column] = Texts(texts.codes, np.where(gap | trace, "", texts.words))
            table = replace(table, columns=columns)
    try:
        values = table.numbers(column)
    except InputError as error:
        if not (word := re.search(r"'(.*)' is not a number", str(error))):
            raise
        words = [code for code in coding.missing if isinstance(code, str)]
        raise UnsettledError(
            f"{error} If it marks a gap, list it in input.table.missing; if it means dry or calm, "
            "in input.table.zero.",
            {"table": {"missing": [*words, word[1]]}}
            if word[1].isalpha() and len(words) < 3
            else {},
        ) from error
    for code in coding.zero:
        if not isinstance(code, str):
            below |= values == code
    values[below], values[lost] = 0, LOST
    return values, below


def _exceptions(periods: Texts, marked: Array) -> Array:
    """A period that most rows have, as 24 hours, is the step. If most differ, it is no period."""
    usual = np.bincount(periods.codes, minlength=1)
    if 2 * usual.max() > len(marked):
        marked = marked & (periods.words != periods.words[usual.argmax()])[periods.codes]
    return marked & (2 * marked.sum() <= len(marked))


def _odd_flag(flags: Texts, values: Array, name: str) -> Counter[str]:
    """A flag of unknown meaning matters if it is rare, and the highest value has it."""
    held = np.isfinite(values)
    if held.any():
        word = flags.words[flags.codes[np.where(held, values, LOST).argmax()]]
        count = int((flags.words == word)[flags.codes][held].sum())
        if word and count < 0.05 * held.sum():
            doubt = (
                f"have {word} as their {name}, the highest among them. They are used; if that flag "
                f"marks bad values, set input.table.reject: {{{name}: [{word}]}}"
            )
            return Counter({doubt: count})
    return Counter()
