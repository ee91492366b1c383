"""Local times, brought to UTC."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from frpot_cli.config.sections.tables import fixed_offset
from frpot_cli.errors import InputError
from frpot_cli.io.dates import HOUR
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

# Hours ahead of UTC. Of names that are used twice, the American or British meaning.
_NAMES = {
    0: "UTC GMT Z WET",
    1: "CET MEZ BST WEST",
    2: "CEST MESZ EET",
    3: "EEST",
    8: "AWST",
    9: "JST",
    9.5: "ACST",
    10: "AEST GST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -3: "ADT",
    -4: "AST EDT",
    -5: "EST CDT",
    -6: "CST MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST HDT",
    -10: "HST",
}
ZONES = {name: round(hours * HOUR) for hours, names in _NAMES.items() for name in names.split()}
ZONE_COLUMNS = ("tz_cd", "tz", "zone", "time_zone", "timezone", "utc_offset")


class SkippedTimeError(InputError):
    """A time that daylight saving left out."""


def offset_of(text: str) -> int | None:
    """Seconds ahead of UTC, for a name such as CEST or for +02:00."""
    return ZONES.get(text.upper(), fixed_offset(text))


def stated_zone(table: Table, columns: list[int]) -> str | None:
    """The zone in the name of a column of times, or in a line above the table."""
    words = (
        w for c in columns for w in re.findall(r"UTC ?[-+][\d:]+|[A-Za-z]{3,4}", table.names[c])
    )
    lines = (
        re.search(
            r"time ?zone(?: hours)?\W*?([-+]?\d[\d:.]*|\w+/\w+|\w+(?:[-+][\d:]+)?)", line, re.I
        )
        for line in table.header.preamble
    )
    found = (*words, *(match[1] for match in lines if match))
    return next((zone for zone in found if is_zone(zone)), None)


def to_utc(table: Table, time: Array, keys: Array, zone: str | None, column: int | None) -> Array:
    """By a column of zones if there is one. Of an hour that comes twice, summer's is the first."""
    if column is None:
        return time if zone is None else _from_zone(table, time, keys, zone, np.arange(len(time)))
    texts, time = table.coded(column), time.copy()
    for name in set(texts.words.tolist()):
        rows = np.flatnonzero((texts.words == name)[texts.codes])
        own = name if is_zone(name) else zone
        if own is None and len(rows):
            raise table.fault(rows[0], f"the time zone {name!r} is not known; set input.table.zone")
        if own is not None:
            time[rows] = _from_zone(table, time[rows], keys[rows], own, rows)
    return time


def is_zone(zone: str) -> bool:
    try:
        return offset_of(zone) is not None or ("/" in zone and bool(ZoneInfo(zone)))
    except (KeyError, ValueError):
        return False


def _from_zone(table: Table, time: Array, keys: Array, zone: str, rows: Array) -> Array:
    if (offset := offset_of(zone)) is not None:
        return time - offset
    again = pd.DataFrame({"time": time, "key": keys}).duplicated().to_numpy()
    summer = again if np.sum(np.diff(time) < 0) > len(time) / 2 else ~again
    local = pd.DatetimeIndex(time.astype("datetime64[s]"))
    aware = local.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if aware.hasnans:
        raise SkippedTimeError(
            f"{table.path}, line {table.lines[rows[np.argmax(aware.isna())]]}: clocks in {zone} "
            "skipped this time. If the table keeps standard time all year, give input.table.zone "
            "as an offset, such as '+01:00'."
        )
    return aware.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
