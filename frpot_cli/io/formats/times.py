"""Finding and decoding the time of each record in a file."""

import re
from dataclasses import dataclass

import cftime
import numpy as np
import xarray as xr

from frpot_cli.config.spelling import SECONDS, parse_date
from frpot_cli.errors import InputError
from frpot_cli.io.dates import HOUR, TIME_UNITS, month_starts, to_seconds
from frpot_cli.io.formats.calendars import cf_calendar
from frpot_cli.io.formats.packing import unpacked
from frpot_cli.stats.arrays import Array

TIME_NAMES = ("valid_time", "time", "reference_ts", "t", "date", "datetime", "times")
STEP_NAMES = ("step", "forecast_period", "leadtime", "lead_time", "lead")
UNIT_SECONDS = SECONDS | {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
MONTHS = {"month": 1, "months": 1, "year": 12, "years": 12, "common_years": 12}
ORIGIN = re.compile(
    r"(?:(?P<date>-?\d+(?:-\d\d?){1,2}|\d{4}(?:/\d\d?){2}|\d{8}|\d{1,4}))"
    r"(?:[T_\s]+(?P<clock>\d\d?(?::\d\d?){1,2}|\d{6}|\d{4}|\d\d?)(?P<part>\.\d*)?)?"
    r"\s*(?P<rest>.*)"
)
ZONE = re.compile(r"(?:UTC|GMT|Z)?\s*([+-]?)(\d\d??)(?::0|:?(\d\d))?(?::00)? ?(?:UTC|GMT)?", re.I)
NAMED_ZONES = {"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "JST": 9, "AEST": 10}
NAMED_ZONES |= {"NZST": 12, "EST": -5, "MST": -7, "PST": -8}
# Global attributes that time a file of one step: its start, and its end.
COVERAGE = (
    ("time_coverage_start", "time_coverage_end"),
    ("RangeBeginningDate RangeBeginningTime", "RangeEndingDate RangeEndingTime"),
    ("BeginDate BeginTime", "EndDate EndTime"),
    ("start_date start_time", "stop_date stop_time"),
    ("start_time", "end_time"),
    ("nominal_product_time", ""),
    ("valid_time", ""),
    ("time_coverage_end", ""),
)


@dataclass(frozen=True)
class Times:
    valid: xr.Variable  # seconds since 1970, on the dimensions that count records
    start: xr.Variable | None  # of each record's forecast
    step_name: str | None
    calendar: str | None  # None for a field without time, whose one record is at 0
    bounds: tuple[xr.Variable, xr.Variable] | None = None  # of the interval that each value covers
    quirks: tuple[str, ...] = ()


def find_times(data: xr.Dataset, dims: list[str], label: str, calendar: str | None = None) -> Times:
    """The times of a variable on `dims`. `calendar` overrides the file's."""
    usable = {
        str(name): variable
        for name, variable in data.variables.items()
        if set(variable.dims) <= set(dims) and variable.ndim <= 2
    }
    names = [name for name, variable in usable.items() if is_time(name, variable)]
    if not names:
        found = _years(usable, calendar) or _from_attributes(data, calendar)
        return found or Times(xr.Variable((), np.int64(0)), None, None, None)
    names.sort(
        key=lambda name: (
            name not in data.dims and usable[name].ndim < 2,
            -usable[name].ndim,
            _rank(name),
        )
    )
    fullest = [name for name in names if usable[name].size >= usable[names[0]].size]
    name = next((name for name in fullest if name.lower() == "valid_time"), names[0])
    stamps = usable[name]
    if not {"calendar", "calendar_type"} & set(stamps.attrs):
        calendar = calendar or data.attrs.get("calendar")
    valid, calendar = decode_times(stamps, f"{label}: the time variable {name}", calendar)
    step_name = next((n for n, v in usable.items() if _is_lead(n, v)), None)
    step = _step_seconds(usable[step_name]) if step_name else None
    if step is None or step_name is None:
        return Times(valid, None, None, calendar, *_bounds(data, name, valid, calendar))
    is_start = stamps.attrs.get("standard_name") == "forecast_reference_time"
    bounds, quirks = None, tuple[str, ...]()
    if name.lower() != "valid_time" and (is_start or not set(step.dims) <= set(valid.dims)):
        valid = valid + step
    else:
        bounds, quirks = _bounds(data, name, valid, calendar)
    if bounds is None and (leads := stated_bounds(data, step_name)) is not None:
        leads = xr.Variable(leads.dims, leads.values, usable[step_name].attrs | leads.attrs)
        if (ends := _step_seconds(leads)) is not None:
            bounds = valid - step + ends[..., 0], valid - step + ends[..., 1]
    return Times(valid, valid - step, step_name, calendar, bounds, quirks)


def _years(usable: dict[str, xr.Variable], calendar: str | None) -> Times | None:
    """An axis of years, as grouping by year leaves it."""
    for name, axis in usable.items():
        if name.lower() in ("year", "years", "water_year") and axis.ndim == 1 and _are_years(axis):
            valid, calendar = decode_times(axis, name, calendar)
            return Times(valid, None, None, calendar)
    return None


def _are_years(axis: xr.Variable) -> bool:
    if axis.dtype.kind not in "fiu" or " since " in str(axis.attrs.get("units", "")).lower():
        return False
    return bool(axis.size and np.isin(axis.values, np.arange(1500, 2501)).all())


def _from_attributes(data: xr.Dataset, calendar: str | None) -> Times | None:
    if any(is_time(str(name), variable) for name, variable in data.variables.items()):
        return None  # this variable is a fixed field among others
    attrs = {str(key).lower(): str(value).strip() for key, value in data.attrs.items()}
    calendar = cf_calendar(calendar or "")
    for pair in COVERAGE:
        texts = (" ".join(attrs.get(key, "") for key in keys.lower().split()) for keys in pair)
        start, end = (_minute_of(text, calendar) for text in texts)
        if start is not None:
            # A scan that takes part of a step has no round length, and is a moment.
            whole = end is not None and end > start and (end - start) % 300 == 0
            bounds = (xr.Variable((), start), xr.Variable((), end)) if whole else None
            quirk = f"each file's time is its global attribute {pair[0]}"
            return Times(xr.Variable((), start), None, None, calendar, bounds, (quirk,))
    return None


def _minute_of(text: str, calendar: str) -> int | None:
    try:
        seconds = _origin(re.sub(r"^(\d{8})(\d{4})", r"\1 \2", text), calendar)
    except ValueError:
        return None
    return 60 * round(seconds / 60) if len(text) > 7 else None


def _origin(text: str, calendar: str) -> float:
    """Seconds since 1970, as UDUNITS reads them. cftime drops a lone hour, and a zone of -6:00."""
    text = re.sub(r"(?<=-\d\d)[ T:]00([-.:]00)+$", "", text.strip())  # midnight, however written
    if not (match := ORIGIN.fullmatch(text)) or re.match(r"[/.]|-[a-zA-Z]", match["rest"]):
        return to_seconds(parse_date(text), calendar)
    date = re.findall(r"^-?\d{1,4}(?=\d{4}$)|^-?\d+|\d\d?", match["date"])
    clock = re.findall(r"\d\d?", match["clock"] or "")
    year, month, day = [*map(int, date), 1, 1][:3]
    start = cftime.num2date(0, f"seconds since {year:04}-{month}-{day}", calendar)
    seconds = float(cftime.date2num(start, TIME_UNITS, calendar))
    sizes = (HOUR, 60, 1)[: len(clock)]
    seconds += sum(int(number) * size for number, size in zip(clock, sizes, strict=True))
    seconds += float(f"0{match['part']}") * sizes[-1] if match["part"] else 0
    if zone := ZONE.fullmatch(match["rest"]):
        return seconds - int(f"{zone[1]}1") * (int(zone[2]) * HOUR + int(zone[3] or 0) * 60)
    if re.match(r"[\d:+-]", match["rest"]):
        raise ValueError(f"{match['rest']!r} is no time of day or zone")
    return seconds - HOUR * NAMED_ZONES.get(match["rest"].strip("()").upper(), 0)


def stated_bounds(data: xr.Dataset, name: str) -> xr.Variable | None:
    """The CF bounds of a coordinate, with the two ends last. Some tools lose the attribute."""
    own = data.variables[name]
    for key in (own.attrs.get("bounds"), f"{name}_bnds", f"{name}_bounds"):
        if (found := data.variables.get(key)) is not None and set(own.dims) < set(found.dims):
            found = found.transpose(*own.dims, ...)
            if found.shape == (*own.shape, 2):
                return found
    return None


def _bounds(
    data: xr.Dataset, name: str, valid: xr.Variable, calendar: str
) -> tuple[tuple[xr.Variable, xr.Variable] | None, tuple[str, ...]]:
    if (stated := stated_bounds(data, name)) is None or not stated.size:
        return None, ()
    units = str(stated.attrs.get("units", ""))
    units = units if " since " in units else str(data.variables[name].attrs.get("units", ""))
    ignored = "warning: the time bounds {}, and are ignored; input.interval can stand for them"
    try:
        ends = np.sort(_seconds(stated, units.strip(), calendar).reshape(stated.shape))
    except (ValueError, OverflowError, TypeError):
        return None, (ignored.format("cannot be read"),)
    lower, upper = ends[..., 0], ends[..., 1]
    if (lower == upper).all() and lower.size > 1:
        return None, ()
    if (np.maximum(lower - valid.values, valid.values - upper) > upper - lower).any():
        return None, (ignored.format("lie far from their times"),)
    return (xr.Variable(valid.dims, lower), xr.Variable(valid.dims, upper)), ()


def _rank(name: str) -> int:
    return [*TIME_NAMES, name.lower()].index(name.lower())


def is_time(name: str, variable: xr.Variable) -> bool:
    dated = " since " in str(variable.attrs.get("units", "")).lower()
    spelled = variable.dtype.kind in "SUOT" and variable.ndim == 1 and len(name) > 1
    return dated or (name.lower() in TIME_NAMES and (variable.dims == (name,) or spelled))


def _is_lead(name: str, variable: xr.Variable) -> bool:
    return name.lower() in STEP_NAMES or variable.attrs.get("standard_name") == "forecast_period"


def _step_seconds(step: xr.Variable) -> xr.Variable | None:
    unit = UNIT_SECONDS.get(str(step.attrs.get("units", "hours")).lower())
    if unit is None or step.dtype.kind not in "fiu":
        return None
    return xr.Variable(step.dims, np.rint(step.values * float(unit)).astype(np.int64))


def decode_times(
    variable: xr.Variable, label: str, calendar: str | None
) -> tuple[xr.Variable, str]:
    """Seconds since 1970, and CF's name for the calendar: that given, or else the variable's."""
    stated = variable.attrs.get("calendar", variable.attrs.get("calendar_type", ""))
    try:
        calendar = cf_calendar(str(calendar or stated))
    except ValueError as error:
        raise InputError(f"{label}: {error}.") from error
    units = str(variable.attrs.get("units", "")).strip()
    try:
        seconds = _seconds(variable, units, calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{label} (units {units!r}, calendar {calendar!r}) cannot be read: {error}. "
            "It needs units such as 'hours since 1900-01-01'."
        ) from error
    return xr.Variable(variable.dims, seconds.reshape(variable.shape)), calendar


def _seconds(variable: xr.Variable, units: str, calendar: str) -> Array:
    if variable.dtype.kind in "SUOT":
        return _from_dates(np.ravel(variable.values).astype(str).tolist(), calendar)
    values = unpacked(variable).ravel()
    if not np.isfinite(values).all() or (values == float(np.iinfo(np.int64).min)).any():
        raise ValueError("some times are missing")
    if "%Y%m%d" in units or (values.size and " since " not in units.lower() and values.min() > 1e7):
        days = _from_dates([str(int(value)) for value in values], calendar)
        return days + 60 * np.rint(values % 1 * 1440).astype(np.int64)
    if _are_years(variable) and units.lower() in ("", "1", "year", "years", "yr"):
        return month_starts(12 * values.astype(np.int64), calendar)
    match = re.fullmatch(r"(\w+)\s+since\s+(.+)", units, re.I)
    if not match:
        raise ValueError("it has no origin")
    unit = match[1].lower()
    origin = _origin(match[2], calendar)
    if unit in MONTHS:
        first = cftime.num2date(origin, TIME_UNITS, calendar)
        months = np.floor(MONTHS[unit] * values + 0.01).astype(np.int64)
        return month_starts(12 * first.year + first.month - 1 + months, calendar)
    if unit not in UNIT_SECONDS:
        raise ValueError(f"{unit} is not a unit of fixed length")
    seconds = values * UNIT_SECONDS[unit] + origin
    if values.size and np.abs(seconds).max() > 3e12:
        raise ValueError("it runs beyond the year 90,000")
    grain = _grain(variable, UNIT_SECONDS[unit])
    return grain * np.rint(seconds / grain).astype(np.int64)


def _from_dates(texts: list[str], calendar: str) -> Array:
    distinct, which = np.unique(texts, return_inverse=True)
    dates = [parse_date(text.replace("_", " ")) for text in distinct.tolist()]  # WRF writes _
    return np.array([to_seconds(date, calendar) for date in dates], dtype=np.int64)[which]


def _grain(variable: xr.Variable, unit: float) -> int:
    """The seconds to round to, so that fractions of a day in float32 give regular steps."""
    if variable.dtype.kind != "f" or not variable.size:
        return 1
    error = float(np.spacing(np.abs(variable.values).max())) * unit
    grains = (60, 300, 900, 1800) if unit >= HOUR else (1, 60, 300, 900, 1800)
    return next((grain for grain in grains if grain >= error), HOUR)
