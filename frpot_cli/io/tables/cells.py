"""Numbers as spreadsheets and data centres write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from frpot_cli.config.spelling import AmbiguousDateError, parse_date

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
BLANKS |= {"-", "--", "---", "***", "****", "*****"}
NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)?")
OFFSET = re.compile(r"(?<=:\d\d)(?:\.\d+)? ?(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?$")
ZONE = re.compile(r"(?<=:\d\d) ?(?![AP]M|UTC|GMT)([A-Z]{2,3}[TZ])$")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(\{}\d{{3}})+"


@lru_cache(2**14)
def kind_of(text: str) -> str:
    """One of blank, date, number and word."""
    if text.lower() in BLANKS:
        return "blank"
    number = NUMERIC.fullmatch(text)
    if text.replace(".", "", 1).lstrip("-").isdigit() and not (text.isdigit() and len(text) > 7):
        return "number"
    try:
        if len(parse_date(ZONE.sub("", OFFSET.sub("", text)))) > 1:
            return "date"
    except AmbiguousDateError:
        return "date"
    except ValueError:
        pass
    return "number" if number else "word"


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark used by the first number that cannot be read in two ways."""
    for text in filter(NUMERIC.fullmatch, texts):
        mark = re.sub(r"[^.,]", "", text)[-1:]
        if mark and text.count(mark) == 1 and not re.fullmatch(_GROUPED.format(mark), text):
            return mark
    return None


def parse_number(text: str, mark: str, *, certain: bool) -> float:
    """NaN for a blank. Thousands may be grouped if the decimal mark is certain."""
    if text.lower() in BLANKS:
        return math.nan
    if not NUMERIC.fullmatch(text):
        raise ValueError(f"{text!r} is not a number")
    bare = re.sub(r"[' \u00a0\u202f\u2019]", "", text).replace("\u2212", "-")
    other = "." if mark == "," else ","
    whole, _, fraction = bare.partition(mark)
    grouped = certain and re.fullmatch(_GROUPED.format(other), whole)
    if other in fraction or mark in fraction or (other in whole and not grouped):
        raise ValueError(
            f"the decimal mark of {text!r} is unclear; write it as 1234.5, or for an archive set "
            "input.table.decimal"
        )
    return float(whole.replace(other, "") + ("." + fraction if fraction else ""))
