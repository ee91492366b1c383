"""Dates and durations as people write them. Dates stay tuples, as 30 February may exist."""

import calendar
import re

Date = tuple[int, ...]  # year, then as much of month, day, hour, minute, second as was written

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_LIMITS = ((0, 9999), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59))
_CLOCK = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d*)?)?\s*([AP]M)?\s*(?:Z|UTC|GMT|\+00:?00)?$", re.I
)


class AmbiguousDateError(ValueError):
    """Day and month could be either way round."""


def parse_date(text: str, *, day_first: bool | None = None) -> Date:
    """Reads 1990-01-25, 1990/1/25, 19900125, 25.01.1990, 25 Jan 1990, 1990-01 or 1990.

    A time of day in UTC may follow. `day_first` settles 01/02/1990. Raises ValueError.
    """
    text = text.strip()
    clock = _CLOCK.search(text)
    try:
        date = _day(text[: clock.start()] if clock else text, day_first)
    except AmbiguousDateError:
        raise
    except ValueError:
        date = ()
    if clock and len(date) == 3:
        hour = int(clock[1])
        hour = hour % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else hour
        date += (hour, int(clock[2]), int(clock[3] or 0))
    if not date or any(not low <= n <= high for n, (low, high) in zip(date, _LIMITS, strict=False)):
        raise ValueError(f"{text!r} is not a date; write it as 1990-01-25")
    return date


def _day(text: str, day_first: bool | None) -> Date:
    if re.fullmatch(r"\d{8}(\d\d){0,3}", text):
        return (int(text[:4]), *(int(text[i : i + 2]) for i in range(4, len(text), 2)))
    words = re.split(r"[-/.,\s]+|(?<=\d)T(?=\d)", text)
    named = [word for word in words if word.isalpha()]
    if len(named) == 1 and len(words) == 3:
        day, year = sorted((word for word in words if word != named[0]), key=len)
        words = [year, str(parse_month(named[0])), day]
    if len(words[0]) == 4 and len(words) <= 4:
        return tuple(map(int, words))
    if len(words) != 3 or len(words[2]) != 4:
        raise ValueError(text)
    first, second, year_number = map(int, words)
    if day_first is None:
        if "." not in text and max(first, second) <= 12 and first != second:
            raise AmbiguousDateError(
                f"in {text!r} day and month could be either way round; write it as 1990-01-25"
            )
        day_first = second <= 12
    return (year_number, second, first) if day_first else (year_number, first, second)


def parse_month(name: str) -> int:
    for number, month in enumerate(calendar.month_name):
        if len(name) >= 3 and month.lower().startswith(name.lower()):
            return number
    raise ValueError(f"{name!r} is not a month; use 1 to 12 or Jan to Dec")


def spell_date(date: Date) -> str:
    pieces = ("{:04d}", "-{:02d}", "-{:02d}", " {:02d}", ":{:02d}", ":{:02d}")
    return "".join(piece.format(n) for piece, n in zip(pieces, date, strict=False))


def parse_duration(text: str) -> int:
    """Seconds in 48h, 2d, 1.5 days or 30min. Raises ValueError."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d*)?)\s*([a-z]*)", text.strip().lower())
    if not match or (match[2] not in SECONDS and (match[2] or float(match[1]))):
        raise ValueError(f"{text!r} is not a duration; give it with a unit, as 48h, 2d or 30min")
    return round(float(match[1]) * SECONDS.get(match[2], 0))


def spell_duration(seconds: int) -> str:
    unit = next(unit for unit in ("h", "min", "s") if seconds % SECONDS[unit] == 0)
    return f"{seconds // SECONDS[unit]}{unit}"
