"""The time of each row of a table, from one column or from several."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pandas as pd

from frpot_cli.config.spelling import AmbiguousDateError, Date, parse_date
from frpot_cli.errors import InputError
from frpot_cli.io.dates import DAY, HOUR, month_starts
from frpot_cli.io.tables import names
from frpot_cli.io.tables.cells import OFFSET, ZONE
from frpot_cli.io.tables.columns import Texts
from frpot_cli.io.tables.table import Table
from frpot_cli.io.tables.zones import ZONES
from frpot_cli.stats.arrays import Array

CALENDAR = "standard"
BATCH = 2**18
_CLOCK = re.compile(r"\d\d?(:\d\d)+ ?([AP]M)?", re.I)
_SINCE_1970 = re.compile("unix|epoch|timestamp", re.I)
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")
_SHORT_DATE = re.compile(r"(\d\d?)([-/. ])(\d\d?|[A-Za-z]{3})\2(\d\d)((?:[ T].*)?)")
_CENTURY = "warning: years of two digits are taken as the latest that are not in the future"
_SERIAL = "warning: dates are taken as a spreadsheet's day numbers, in which 36526 is 2000-01-01"
# What pandas reads at speed, by the look of a column's first date. The rest go to parse_date.
_FORMATS = {
    r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?(Z|\+00:00)?)?": "ISO8601",
    r"\d\d\.\d\d\.\d{4} \d\d:\d\d": "%d.%m.%Y %H:%M",
}


@dataclass(frozen=True)
class Stamps:
    """Days stay apart from their months, as 30 February may exist."""

    month: Array  # 12 * year + month - 1
    day: Array
    clock: Array  # seconds from the day's start, in UTC
    precision: Array  # 1 for a year, 2 for a month, 3 for a day or less
    columns: list[int]
    note: str = ""

    def dates(self) -> list[Date]:
        """Each row's (year, month, day, hour, minute), or as much of it as was written."""
        year, month = np.divmod(self.month, 12)
        parts = np.column_stack([year, month + 1, self.day, *np.divmod(self.clock // 60, 60)])
        counts = np.where(self.clock != 0, 5, self.precision)
        return [tuple(date[:n]) for date, n in zip(parts.tolist(), counts.tolist(), strict=True)]

    @property
    def calendar(self) -> str:
        february_30 = ((self.month % 12 == 1) & (self.day == 30)).any()
        return "360_day" if february_30 and self.day.max() == 30 else CALENDAR

    def seconds(self) -> tuple[Array, Array]:
        """Seconds since 1970, and whether the row's day exists."""
        first = self.month.min()
        starts = month_starts(np.arange(first, self.month.max() + 2), self.calendar)
        day = starts[self.month - first] + (self.day - 1).astype(np.int64) * DAY
        return day + self.clock, day < starts[self.month - first + 1]


def read_stamps(
    table: Table,
    *,
    day_first: bool | None = None,
    keys: Array | None = None,
    column: str | None = None,
) -> Stamps:
    """`keys` tells apart the rows that share a time, such as those of different stations."""
    find, kinds = table.find, table.header.kinds
    station = find(*names.PLACES["id"])
    dated = [i for i, kind in enumerate(kinds) if kind == "date" and i != station]
    named = [i for i in map(find, names.DATES) if i is not None]
    year, month, day = (find(*part) for part in (names.YEAR, names.MONTH, names.DAY))
    in_parts = None not in (year, month, day) and not set(named) & set(dated)
    chosen = find(column) if column else None
    if column and chosen is None:
        raise InputError(f"input.table.time: {table.path} has no column {column}.")
    if chosen is not None:
        stamps = _from_text(table, chosen, day_first)
    elif year is not None and _spans_years(table, year) and not set(dated) - {year}:
        texts = table.coded(year)
        first = np.array(table.parse(texts, lambda text: int(text[:4])))[texts.codes]
        stamps = Stamps(12 * first, 0 * first + 1, 0 * first, 0 * first + 1, [year])
    elif not dated and month is None and (fractional := _fractional_years(table, [year, *named])):
        stamps = fractional
    elif dated and not in_parts:
        stamps = _from_text(table, _own_date(table, dated, named), day_first)
    elif year is not None and day is None and (number := find(*names.DAY_OF_YEAR)) is not None:
        stamps = _from_day_of_year(table, year, number)
    elif year is not None and month is not None:
        stamps = _from_parts(table, [year, month] + ([] if day is None else [day]))
    elif parts := _unnamed_parts(table, year):
        stamps = _from_parts(table, parts)
    elif named or station != 0:
        stamps = _from_text(table, [*named, 0][0], day_first)
    else:
        raise InputError(
            f"{table.path} has no column of dates. Name it `date`, or name `year`, `month` and "
            f"`day`. It has: {', '.join(table.names[:12])}."
        )
    if stamps.precision.min() == 3 and not stamps.clock.any() and find("peak_dt") is None:
        _add_clock(table, stamps, keys, in_parts=in_parts)
    return stamps


def _own_date(table: Table, dated: list[int], named: list[int]) -> int:
    """Of several columns of dates, not one that stays the same, as the day of an export does."""
    rows = [row.cells for row in table.header.sample]
    counts = {i: len({"".join(row[i : i + 1]) for row in rows}) for i in dated}
    varied = [i for i in dated if 2 * counts[i] > max(counts.values())]
    own = [i for i in named if i in dated and counts[i] > 1]
    return max(own, key=counts.__getitem__, default=varied[0])


def _fractional_years(table: Table, columns: list[int | None]) -> Stamps | None:
    """Years such as 1990.042, which stand for a year, a month or a day, as their spacing shows."""
    column = next((each for each in columns if each is not None), 0)
    cells = ["".join(row.cells[column : column + 1]) for row in table.header.sample]
    if not all(re.fullmatch(r"[12]\d{3}([.,]\d+)?", cell) for cell in cells):
        return None
    years = table.numbers(column).astype(float)
    if np.isnan(years).any() or not (years % 1).any():
        return None
    spacing = np.median(np.diff(np.unique(years))) if np.ptp(years) else 1
    if spacing < 0.07:
        raise table.fault(0, "decimal years are too coarse to name days. Write them as 1990-01-25")
    ones = np.ones(len(years), dtype=int)
    if spacing > 0.9:
        return Stamps(12 * years.astype(int), ones, 0 * ones, ones, [column])
    return Stamps((12 * years + 0.1).astype(int), ones, 0 * ones, 2 * ones, [column])


def _spans_years(table: Table, column: int) -> bool:
    """Whether years are written as 1990/91."""
    cells = ("".join(row.cells[column : column + 1]) for row in table.header.sample)
    found = [re.fullmatch(r"(\d{4}) ?[-/\u2013] ?(?:\d\d)?(\d\d)", cell) for cell in cells]
    return all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in found)


def _unnamed_parts(table: Table, year: int | None) -> list[int]:
    """A column of years, with the months and days that follow it."""
    rows = [row.cells for row in table.header.sample]

    def holds(column: int, pattern: str, highest: int) -> bool:
        cells = [row[column] if column < len(row) else "" for row in rows]
        return all(re.fullmatch(pattern, cell) and 0 < int(cell) <= highest for cell in cells)

    def following(column: int) -> list[int]:
        last = len(table.names) - 1
        month = column + 1 < last and holds(column + 1, r"\d\d?", 12)
        month = month and not table.names[column + 1].lower().startswith("jan")
        day = month and column + 2 < last and holds(column + 2, r"\d\d?", 31)
        return list(range(column, column + 1 + month + day))

    if year is not None:
        return following(year)
    others = {table.find(*names.PLACES["id"]), table.find("")}
    years = [
        i for i in range(min(3, len(table.names))) if i not in others and holds(i, r"\d{4}", 9999)
    ]
    best = max(map(following, years), key=len, default=[])
    return best if len(best) > 1 or best == [0] else []


def _whole(table: Table, column: int, low: int, high: int) -> Array:
    values = table.numbers(column)
    if (wrong := ~((values >= low) & (values <= high) & (values % 1 == 0))).any():
        problem = f"{table.names[column]} is {values[wrong][0]:.12g}, which is not a date or a time"
        raise table.fault(wrong.argmax(), f"{problem} ({low} to {high})")
    return values.astype(np.int32)


def _from_parts(table: Table, columns: list[int]) -> Stamps:
    limits = zip(columns, (0, 1, 1), (9999, 12, 31), strict=False)
    ones = np.ones(len(table.lines), dtype=np.int32)
    year, month, day = [*(_whole(table, *each) for each in limits), ones, ones][:3]
    # A model's years may be counted from 1.
    if year.max() < 100 and (table.names[columns[0]].casefold() == "yy" or not year.all()):
        year = _full_years(year)
    return Stamps(12 * year + month - 1, day, 0 * ones, len(columns) * ones, columns)


def _full_years(short: Array) -> Array:
    """The record ends before the longest run of years that it lacks, and not in the future."""
    now = datetime.now(UTC).year
    held = np.unique(now - (now - short) % 100)
    gaps = np.diff(held, append=held[0] + 100)
    gaps[-1] *= 2  # the last hundred years are the likelier
    last = held[gaps.argmax()]
    return last - (last - short) % 100


def _with_centuries(texts: Texts) -> Texts | None:
    """For dates such as 25/01/90. In 90/01/25, the first number changes least from row to row."""
    if not all(_SHORT_DATE.fullmatch(word) for word in texts.words if word):
        return None
    used, codes = np.unique(texts.codes, return_inverse=True)
    if not all(texts.words[used.astype(np.intp)]):
        return None
    cells: Array = np.array([_SHORT_DATE.findall(str(texts.words[i]))[0] for i in used], "O")
    changes = np.sum(cells[1:] != cells[:-1], axis=0)
    first = cells[:, 0].astype(int).max() > 31 or changes[0] < changes[2] < changes[3]
    cells[:, 0 if first else 3] = _full_years(cells[:, 0 if first else 3].astype(int))
    words = [f"{a}{mark}{b}{mark}{c}{clock}" for a, mark, b, c, clock in cells]
    return Texts(codes, np.array(words, "T"))


def _from_day_of_year(table: Table, year: int, number: int) -> Stamps:
    years = (_whole(table, year, 0, 9999) - 1970).astype("datetime64[Y]")
    days = years.astype("datetime64[D]") + (_whole(table, number, 1, 366) - 1)
    if (beyond := days.astype("datetime64[Y]") != years).any():
        raise table.fault(beyond.argmax(), "this year has no day 366")
    month, day, clock, precision = _split(days)
    return Stamps(month, day, clock, precision, [year, number])


def _split(times: Array) -> Array:
    """(4, time): month, day, clock and precision."""
    months, days = times.astype("datetime64[M]"), times.astype("datetime64[D]")
    clock = (times - days).astype("timedelta64[s]").astype(int)
    parts = [months.astype(int) + 12 * 1970, (days - months).astype(int) + 1, clock, 0 * clock + 3]
    return np.array(parts, dtype=np.int32)


def _from_digits(numbers: Array) -> Array:
    """As _split, for 20010131, 2001013112 and so on. The precision is 0 where it is no date."""
    whole = np.where((numbers % 1 == 0) & (numbers >= 1e7) & (numbers < 1e14), numbers, 0)
    full = whole.astype(np.int64)
    for _ in range(3):
        full[full < 10**12] *= 100
    year, month, day, hour, minute, second = (full // 100**n for n in range(5, -1, -1))
    month, day, hour, minute, second = (n % 100 for n in (month, day, hour, minute, second))
    sound = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    sound &= (hour <= 24) & (minute < 60) & (second < 60)
    parts = [12 * year + month - 1, day, HOUR * hour + 60 * minute + second, 3 * sound]
    return np.array(parts, dtype=np.int32)


def _from_text(table: Table, column: int, day_first: bool | None) -> Stamps:
    values = table.columns[column]
    if not isinstance(values, Texts):
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        if (parts := _from_digits(np.nan_to_num(distinct, posinf=0, neginf=0)))[3].all():
            month, day, clock, precision = parts[:, codes]
            return Stamps(month, day, clock, precision, [column])
        if _SINCE_1970.search(table.names[column]) and (distinct > 1e8).all():
            seconds = (distinct / (1000 if distinct.max() > 1e11 else 1)).astype("datetime64[s]")
            month, day, clock, precision = _split(seconds)[:, codes]
            return Stamps(month, day, clock, precision, [column])
        if re.match("(?i)dat[eu]|fecha", table.names[column]) and _are_serial(distinct):
            minutes = np.rint(distinct.astype(float) * 1440).astype("timedelta64[m]")
            month, day, clock, precision = _split(np.datetime64("1899-12-30") + minutes)[:, codes]
            return Stamps(month, day, clock, precision, [column], _SERIAL)
    longer = _with_centuries(texts := table.coded(column))
    texts = longer or texts
    parts = _by_pandas(texts.words)
    used = np.bincount(texts.codes, minlength=len(texts.words)) > 0
    if (rest := np.flatnonzero(used & (parts[3] == 0))).size:
        day_first = _day_first(texts.words[rest]) if day_first is None else day_first
        *own, offset = np.transpose(table.parse(texts, partial(_parse, day_first=day_first), rest))
        parts[:, rest] = own
        if parts[2].any():  # days that start at local midnight keep their dates
            parts[2, rest] -= offset
    month, day, clock, precision = parts[:, texts.codes]
    return Stamps(month, day, clock, precision, [column], _CENTURY if longer else "")


def _are_serial(days: Array) -> bool:
    """Whether they are a spreadsheet's day numbers, and could not be YYMMDD or YYDDD."""
    if not (366 < days.min() < days.max() and 20_000 < days.max() < 73_051):  # until 2100
        return False
    return bool(((days % 100 >= 32) | (days % 10_000 >= 1232)).any() and (days % 1000 >= 367).any())


def _by_pandas(words: Array) -> Array:
    parts = np.zeros((4, len(words)), dtype=np.int32)
    form = next((f for look, f in _FORMATS.items() if re.fullmatch(look, words[0])), None)
    for start in range(0, len(words) if form else 0, BATCH):
        batch = words[start : start + BATCH]
        times = pd.to_datetime(batch.astype(object), format=form, errors="coerce", utc=True)
        read = np.flatnonzero(times.notna() & (np.strings.str_len(batch) == len(words[0])))
        parts[:, start + read] = _split(times.tz_localize(None).to_numpy()[read])
    return parts


def _parse(text: str, day_first: bool | None) -> tuple[int, ...]:
    offset = 0
    if zone := OFFSET.search(text):
        offset = int(f"{zone[1]}1") * (HOUR * int(zone[2]) + 60 * int(zone[3] or 0))
    elif zone := ZONE.search(text):
        if zone[1] not in ZONES:
            raise ValueError(f"the time zone {zone[1]} is not known; write it as +01:00")
        offset = ZONES[zone[1]]
    try:
        date = parse_date(text[: zone.start()] if zone else text, day_first=day_first)
    except AmbiguousDateError as error:
        raise ValueError(f"{error}, or for an archive set input.table.day_first") from error
    year, month, day, hour, minute, second = date + (0, 1, 1, 0, 0, 0)[len(date) :]
    clock = HOUR * hour + 60 * minute + second
    return 12 * year + month - 1, day, clock, min(len(date), 3), offset


def _day_first(texts: Array) -> bool | None:
    for match in filter(None, map(_DAY_AND_MONTH.match, texts)):
        if max(int(match[1]), int(match[2])) > 12:
            return int(match[1]) > 12
    return None


def _add_clock(table: Table, stamps: Stamps, keys: Array | None, *, in_parts: bool) -> None:
    """Adds the time of day, if other columns hold it. Hour 24 ends its day."""

    def repeats() -> bool:
        time = (stamps.month.astype(np.int64) * 32 + stamps.day) * 2 * DAY + stamps.clock
        return pd.Index(time if keys is None else time * (keys.max() + 1) + keys).has_duplicates

    def unused(candidates: tuple[str, ...]) -> int | None:
        found = (i for i, name in enumerate(table.names) if names.plain_name(name) in candidates)
        return next((i for i in found if i not in stamps.columns), None)

    first = table.header.sample[0].cells
    clocks = [i for i, cell in enumerate(first) if _CLOCK.fullmatch(OFFSET.sub("", cell))]
    if (
        clocks
        and _is_time_of_peak(stamps.day, table.coded(clocks[0]).codes, keys)
        and not repeats()
    ):
        return
    if clocks and (len(stamps.columns) == 1 or repeats()):
        texts = table.coded(clocks[0])
        parsed = np.array(table.parse(texts, _time_of_day))
        stamps.clock[:] = parsed[texts.codes]
        stamps.columns.append(clocks[0])
        return
    hour = unused(names.HOUR)
    hour = unused(names.OTHER_HOUR) if hour is None else hour
    following = max(stamps.columns) + 1
    if hour is None and not table.header.line and following < len(table.names) - 1:
        cells = {"".join(row.cells[following:][:1]) for row in table.header.sample}
        hour = following if all(cell.isdigit() and int(cell) <= 24 for cell in cells) else None
    if hour is None or not ((in_parts and hour == unused(names.HOUR)) or repeats()):
        return
    if _is_time_of_peak(stamps.day, table.coded(hour).codes, keys) and not repeats():
        return
    stamps.columns.append(hour)
    if (hours := _whole(table, hour, 0, 2400)).max() >= 100:  # as 1230
        stamps.clock[:] = HOUR * (hours // 100) + 60 * (hours % 100)
        return
    stamps.clock[:] = HOUR * _whole(table, hour, 0, 24)
    minute = unused(names.MINUTE)
    label = "" if minute is None else table.names[minute].casefold()
    follows = minute == hour + 1 and label != "min" and len(stamps.columns) > 2
    if minute is not None and (
        label == "minute" or (follows and minute < len(first) - 1) or repeats()
    ):
        stamps.clock[:] += 60 * _whole(table, minute, 0, 60)
        stamps.columns.append(minute)


def _is_time_of_peak(day: Array, clock: Array, keys: Array | None) -> bool:
    """Among daily rows, a time that keeps changing is that of the day's gust or highest tide."""
    if keys is not None:
        order = np.argsort(keys, kind="stable")
        day, clock = day[order], clock[order]
    return bool(2 * np.sum((abs(np.diff(day)) == 1) & (clock[1:] != clock[:-1])) > len(clock))


def _time_of_day(text: str) -> int:
    if not text:
        return 0
    try:
        _, _, clock, _, offset = _parse(f"2000-01-01 {text}", None)
    except ValueError as error:
        raise ValueError(f"{text!r} is not a time of day; write it as 18:00") from error
    return clock - offset
