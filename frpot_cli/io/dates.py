"""Times as whole seconds since 1970 in their own calendar, which has no limit at 2262."""

from collections.abc import Sequence

import cftime
import numpy as np

from frpot_cli.config.spelling import Date
from frpot_cli.stats.arrays import Array

TIME_UNITS = "seconds since 1970-01-01 00:00:00"
HOUR, DAY = 3600, 86400
REFORM = 12 * 1583  # before this month the standard calendar is Julian
# An archive's times gain this for each ensemble member, counted from 1, and so stay in order.
# It is 199,000 years, and a multiple of every usual step. The functions here ignore it.
MEMBER_SPAN = 72_576_000 * DAY


def member_index(seconds: Array | int) -> Array:
    """0 for a single record."""
    return (np.asarray(seconds, dtype=np.int64) + MEMBER_SPAN // 2) // MEMBER_SPAN


def clock_time(seconds: Array | int) -> Array:
    """The times without their member."""
    return seconds - MEMBER_SPAN * member_index(seconds)


def month_starts(months: Array, calendar: str) -> Array:
    """The start of each month, given as 12 * year + month - 1."""
    months = np.asarray(months, dtype=np.int64)
    if calendar == "proleptic_gregorian" or (calendar == "standard" and (months > REFORM).all()):
        return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    distinct, position = np.unique(months, return_inverse=True)
    dates = [cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in distinct.tolist()]
    return np.asarray(cftime.date2num(dates, TIME_UNITS, calendar), dtype=np.int64)[position]


def month_index(seconds: Array, calendar: str) -> Array:
    """12 * year + month - 1."""
    if not np.size(seconds):
        return np.zeros(0, dtype=np.int64)
    seconds = clock_time(seconds)
    ends = cftime.num2date([int(np.min(seconds)), int(np.max(seconds))], TIME_UNITS, calendar)
    first, last = (12 * date.year + date.month - 1 for date in ends)
    starts = month_starts(np.arange(first, last + 1), calendar)
    return first + np.searchsorted(starts, seconds, side="right") - 1


def split_times(seconds: Array, calendar: str) -> tuple[Array, Array, Array]:
    """Year, month and day."""
    months = month_index(seconds, calendar)
    day = (clock_time(seconds).astype(np.int64) - month_starts(months, calendar)) // DAY + 1
    return months // 12, months % 12 + 1, day


def year_fraction(seconds: Array, calendar: str) -> Array:
    january = month_index(seconds, calendar) // 12 * 12
    start, end = month_starts(january, calendar), month_starts(january + 12, calendar)
    return (clock_time(seconds) - start) / (end - start)


def to_seconds(date: Date, calendar: str) -> int:
    """The start of a date. A day beyond the end of its month stands for that end."""
    year, month, day, hour, minute, second = date + (0, 1, 1, 0, 0, 0)[len(date) :]
    start, end = month_starts(12 * year + month - 1 + np.arange(2), calendar)
    return int(min(start + (day - 1) * DAY + hour * HOUR + minute * 60 + second, end))


def end_of(date: Date, calendar: str) -> int:
    """The last second of a year, a month or a day; a time of day is its own end."""
    if len(date) > 3:
        return to_seconds(date, calendar)
    return to_seconds((*date[:-1], date[-1] + 1), calendar) - 1


def format_times(seconds: Array | Sequence[int], calendar: str) -> list[str]:
    dates = cftime.num2date(clock_time(np.asarray(seconds, dtype=np.int64)), TIME_UNITS, calendar)
    return [date.isoformat(" ", "minutes") for date in dates]


def format_time(seconds: int, calendar: str) -> str:
    return format_times([seconds], calendar)[0]
