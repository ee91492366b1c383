"""Finding and decoding the time of each record in a file."""

import re
from dataclasses import dataclass

import cftime
import numpy as np
import xarray as xr

from frpot_cli.config.spelling import SECONDS, parse_date
from frpot_cli.errors import InputError
from frpot_cli.io.dates import HOUR, TIME_UNITS, month_starts, to_seconds
from frpot_cli.io.formats.packing import unpacked
from frpot_cli.stats.arrays import Array

TIME_NAMES = ("valid_time", "time", "reference_ts", "t", "date", "datetime", "times")
STEP_NAMES = ("step", "forecast_period", "leadtime", "lead_time")
UNIT_SECONDS = SECONDS | {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
CALENDARS = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap", "": "standard"}
GREGORIAN = {"standard", "proleptic_gregorian"}


@dataclass(frozen=True)
class Times:
    valid: xr.Variable  # seconds since 1970, on the dimensions that count records
    start: xr.Variable | None  # of each record's forecast
    step_name: str | None
    calendar: str | None  # None for a field without time, whose one record is at 0


def find_times(data: xr.Dataset, dims: list[str], label: str) -> Times:
    """The times of a variable on `dims`."""
    usable = {
        str(name): variable
        for name, variable in data.variables.items()
        if set(variable.dims) <= set(dims) and variable.ndim <= 2
    }
    names = [name for name, variable in usable.items() if _is_time(name, variable)]
    if not names:
        return Times(xr.Variable((), np.int64(0)), None, None, None)
    names.sort(
        key=lambda name: (
            name not in data.dims and usable[name].ndim < 2,
            -usable[name].ndim,
            _rank(name),
        )
    )
    fullest = [name for name in names if usable[name].size >= usable[names[0]].size]
    name = next((name for name in fullest if name.lower() == "valid_time"), names[0])
    valid, calendar = _decode(usable[name], f"{label}: the time variable {name}")
    step_name = next((n for n in usable if n.lower() in STEP_NAMES), None)
    step = _step_seconds(usable[step_name]) if step_name else None
    if step is None:
        return Times(valid, None, None, calendar)
    is_start = usable[name].attrs.get("standard_name") == "forecast_reference_time"
    if name.lower() != "valid_time" and (is_start or not set(step.dims) <= set(valid.dims)):
        valid = valid + step
    return Times(valid, valid - step, step_name, calendar)


def _rank(name: str) -> int:
    return [*TIME_NAMES, name.lower()].index(name.lower())


def _is_time(name: str, variable: xr.Variable) -> bool:
    dated = " since " in str(variable.attrs.get("units", "")).lower()
    return dated or (name.lower() in TIME_NAMES and variable.dims == (name,))


def _step_seconds(step: xr.Variable) -> xr.Variable | None:
    unit = UNIT_SECONDS.get(str(step.attrs.get("units", "hours")).lower())
    if unit is None or step.dtype.kind not in "fiu":
        return None
    return xr.Variable(step.dims, np.rint(step.values * float(unit)).astype(np.int64))


def _decode(variable: xr.Variable, label: str) -> tuple[xr.Variable, str]:
    calendar = str(variable.attrs.get("calendar", "")).strip().lower()
    calendar = CALENDARS.get(calendar, calendar)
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
    match = re.fullmatch(r"(\w+)\s+since\s+(.+)", units, re.I)
    if not match:
        raise ValueError("it has no origin")
    unit = match[1].lower()
    origin = cftime.num2date(0, f"seconds since {match[2]}", calendar)
    if unit in ("month", "months"):
        months = 12 * origin.year + origin.month - 1 + np.floor(values).astype(np.int64)
        return month_starts(months, calendar)
    if unit not in UNIT_SECONDS:
        raise ValueError(f"{unit} is not a unit of fixed length")
    seconds = values * UNIT_SECONDS[unit] + cftime.date2num(origin, TIME_UNITS, calendar)
    if values.size and np.abs(seconds).max() > 3e12:
        raise ValueError("it runs beyond the year 90,000")
    grain = _grain(variable, UNIT_SECONDS[unit])
    return grain * np.rint(seconds / grain).astype(np.int64)


def _from_dates(texts: list[str], calendar: str) -> Array:
    return np.array([to_seconds(parse_date(text), calendar) for text in texts], dtype=np.int64)


def _grain(variable: xr.Variable, unit: float) -> int:
    """The seconds to round to, so that fractions of a day in float32 give regular steps."""
    if variable.dtype.kind != "f" or not variable.size:
        return 1
    error = float(np.spacing(np.abs(variable.values).max())) * unit
    grains = (60, 300, 900, 1800) if unit >= HOUR else (1, 60, 300, 900, 1800)
    return next((grain for grain in grains if grain >= error), HOUR)
