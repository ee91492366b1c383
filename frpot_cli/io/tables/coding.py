"""What the numbers of one column stand for, and what any table may say about that."""

import html
import re
from dataclasses import dataclass, replace
from enum import Enum
from itertools import takewhile

import numpy as np

from frpot_cli.io.tables.columns import Texts
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

LOST = -np.inf  # stands for a value that was removed, until it is told apart from a blank
GUST, WIND, RAIN, HEAT = "wind gust", "wind speed", "precipitation", "temperature"
NAMED_UNITS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_ABOUT = re.compile("Quality of |.*accum", re.I)
_FRACTIONS = {r"0[.,]1|1/10|tenths?|tienden?|zehntel": 0.1, r"0[.,]01|1/100|hundredths?": 0.01}
_PRECISION = re.compile(
    r"(?i)resolution|resolutie|auflösung|precision|accura|genauig|nearest|round(?<!ground)|convert"
    r"|original|formerly|increment|\bsteps\b|\btips?\b|threshold|or (more|less)|="
)
_UNITS = {
    r"m/s|m s-1|met(er|re)s per second": "m/s",
    r"km/h": "km/h",
    r"(?i:mph)": "mph",
    r"m[3³]/s": "m3/s",
    r"mm/h": "mm/h",
    r"mm/d": "mm/day",
    r"mm\b|millimet": "mm",
    r"cm\b": "cm",
    r"m$": "m",
    r"(?i:ft|feet)$": "ft",
    r"(?i:cfs)\b|ft\^?3/s": "ft3/s",
    r"(?i:inch)|in\b(?! \w)": "inch",
    r"knots?\b|kts?\b": "knot",
    r"(°|º|[Dd]eg\w* ?|graden )?C(elsius)?\b": "degC",
    r"(°|º|(?i:deg)\w* ?)?F(ahrenheit)?\b": "degF",
    r"hPa": "hPa",
}
_STATED_CODE = re.compile(
    r"(?:missing[ _]?(?:values?|data)?(?: code)?|null value"
    r"|no[ _-]?data(?:[ _]value)?|fill[ _]?value)"
    r"(?: is| are)?[\s:=\"',]+(-?\d+(?:\.\d+)?)(?![\d.]* ?(?:%|[a-z]))",
    re.I,
)


class Verdict(Enum):
    """What a flag says of its value, in the words of the note."""

    FAILED = "failed a quality check"
    SEVERAL = "are totals over more than one step"
    UNSYSTEMATIC = "are historic floods, from outside the gauged years"
    QUIET = "were not reported"  # as nothing happened
    OTHER = "are of another kind of report"  # and take no step from the series


@dataclass(frozen=True)
class Flag:
    column: str  # a pattern of names, in which {} is the variable's
    words: str  # a pattern of cells
    verdict: Verdict = Verdict.FAILED
    beside: bool = False  # where each variable has a "Quality of", only its own columns count

    def columns(self, table: Table, name: str) -> list[int]:
        if self.column == "{}":
            return [table.names.index(name)]
        own = self.column.replace("{}", re.escape(NAMED_UNITS.sub(r"\1", name)))
        pattern = re.compile(own, re.I)
        names, after = table.names, table.names.index(name)
        found = [i for i, each in enumerate(names) if pattern.fullmatch(each) and each != name]
        if self.beside and any(each.startswith("Quality of ") for each in names):
            about = takewhile(lambda i: _ABOUT.match(names[i]), range(after + 1, len(names)))
            return [i for i in about if i in found]
        # Where every variable has a flag of the same name, its own is the next.
        return [
            i
            for i in found
            if names.count(names[i]) == 1 or (i > after and names[i] not in names[after:i])
        ]

    def rows(self, texts: Texts) -> Array:
        return np.array([bool(re.fullmatch(self.words, word)) for word in texts.words])[texts.codes]


@dataclass(frozen=True)
class Coding:
    long_name: str = ""
    units: str = ""
    scale: float = 1
    missing: tuple[float | str, ...] = ()
    zero: tuple[float | str, ...] = ()  # the codes for less than can be measured
    flags: tuple[Flag, ...] = ()
    quiet: bool = False  # a 0 may also mean that the station does not report this at all
    sparse: bool = False  # steps without rain have no row
    highest: bool = False  # each value is the highest of shorter ones, and so no total
    yearly: bool = False  # each value is a year's maximum
    cell: str = ""  # a pattern whose group is the number; any other cell is blank
    step: int = 0  # reports come at any time, and make one value an hour or a day
    note: str = ""


ANY_FLAG = r"({}[ _.]?)?(q|qc|qa|quality|status|flag)([ _.]?(flag|code))?|(q|qc|flag)[_.]{}"
USUAL_FLAGS = (
    Flag(
        ANY_FLAG,
        r"(?i)(bad|suspect|suspicious|invalid|reject|erro|fail|doubtful|wrong|questionable).*",
    ),
    Flag(ANY_FLAG, r"(?i)accum.*|multi.?day.*", Verdict.SEVERAL),
)
# NOAA's ACIS writes S for a day whose rain is in a later total, and marks that total as 3.50A.
_ACCUMULATED = Flag("{}", r"\d+\.\d+ ?A", Verdict.SEVERAL)
SEVERAL_DAYS = Flag(
    r"period over which.*|.*days.*accum.*|.*accum.*(days|period).*|period \(days\)|ob_day_cnt|dapr",
    r"0*([2-9]|[1-9]\d+)(\.0)?",
    Verdict.SEVERAL,
    beside=True,
)


def with_statements(coding: Coding, table: Table, column: int) -> Coding:
    """Adds the codes and units that the column's name, its units or a legend state."""
    name, preamble = table.names[column], table.header.preamble
    codes = (float(match[1]) for match in map(_STATED_CODE.search, preamble) if match)
    # "Missing values: 12" counts them, so a small whole number is no code.
    stated = (code for code in codes if code < 0 or code % 1 or set(f"{code:.0f}") == {"9"})
    coding = replace(coding, missing=(*coding.missing, *stated))
    cells = table.columns[column]
    if isinstance(cells, Texts) and any(re.fullmatch(_ACCUMULATED.words, w) for w in cells.words):
        missing, flags = (*coding.missing, "M", "S"), (*coding.flags, _ACCUMULATED)
        coding = replace(coding, missing=missing, flags=flags, cell=coding.cell or "(.*?) ?A?")
    named = NAMED_UNITS.fullmatch(name)
    units = named[2] if named else "".join(table.header.units[column : column + 1]).strip("()[]")
    entry = re.compile(rf"[#\d\s-]*{re.escape(name)}(?:\s*[=:]|  )\s*(.*)", re.I)
    legend = next((html.unescape(m[1]) for m in map(entry.match, preamble) if m), "")
    if re.search(r"-1 (voor|for) *<", legend):
        coding = replace(coding, zero=(*coding.zero, -1))
    for fraction, scale in _FRACTIONS.items():
        found = re.search(
            rf"(?:^|\bin |\()(?:{fraction})(?!\d)(?: of)?(?: an?\b)? ?([^)]*)",
            f"({units}) {legend}",
            re.I,
        )
        if found and _are_whole(table, column):
            if scale != coding.scale and _is_aside(found, [n for n in table.names if n != name]):
                note = f"warning: {name} is not scaled by the {scale:g} that its legend mentions"
                coding = replace(coding, note=coding.note or f"{note}; see input.table.scale")
                continue
            note = f"{name} is in units of {scale:g}, as the table says, and is scaled"
            return replace(
                coding, units=known_unit(found[1]) or coding.units, scale=scale, note=note
            )
    if coding.scale != 1 and not coding.note:  # the producer's factor holds for whole numbers
        if not _are_whole(table, column):
            return replace(coding, scale=1, units=units)
        return replace(
            coding, note=f"{name} is in tenths, as its producer specifies, and is scaled"
        )
    stated_units = map(known_unit, re.findall(r"(?:\bin |[(\[])(?=(.*))", f"{legend}\n{name}"))
    units = units or next(filter(None, stated_units), "")
    if re.fullmatch(r"(°|º|deg\w* ?)?F(ahrenheit)?", units):
        units = "degF"
    return replace(coding, units=coding.units or units)


def _is_aside(found: re.Match[str], others: list[str]) -> bool:
    """Whether a fraction is a precision, follows the true unit, or is of something else."""
    before = found.string[: found.start()]
    clause = re.split(r"[;,(]|\. ", before)[-1]
    subject = clause.strip() and re.search(r";|\. ", before)
    named = any(re.search(rf"(?i)(?<!\w){re.escape(each)}(?!\w)", clause) for each in others)
    united = any(map(known_unit, re.findall(r"(?:\bin |[(\[] ?|\) )(?=(.*))", before)))
    about = f"{before} {re.split('[;,(]', found[1])[0]}"
    return bool(subject or (named and "," in before) or united or _PRECISION.search(about))


def known_unit(text: str) -> str:
    return next((unit for words, unit in _UNITS.items() if re.match(words, text)), "")


def _are_whole(table: Table, column: int) -> bool:
    """Otherwise "0.1 mm" is the precision of the numbers, and not their unit."""
    values = table.columns[column]
    if isinstance(values, Texts):
        return not any(re.search(r"\d[.,]\d*[1-9]", word) for word in values.words)
    return not (values[values > 0] % 1).any()
