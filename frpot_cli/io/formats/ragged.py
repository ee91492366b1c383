"""CF's station series of unequal lengths, restated as arrays of (time, station).

CF 1.11, section 9.3: contiguous ragged, indexed ragged and incomplete multidimensional arrays of
time series, and of time series of profiles; and points that recur at the same places.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.dates import TIME_UNITS, format_time
from frpot_cli.io.formats.axes import role_of, text_of
from frpot_cli.io.formats.flags import numbered
from frpot_cli.io.formats.packing import PACKING_ATTRS, unpacked
from frpot_cli.io.formats.times import decode_times, is_time, stated_bounds
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stats.arrays import Array

MOST_LEVELS = 500


@dataclass(frozen=True)
class StationTable:
    """One variable by time, station and any levels, to index by slices."""

    readings: xr.Variable
    used: Array  # the readings that have a time and a station
    place: Array  # of each of those in the flattened table
    times: Array
    stations: list[str]
    calendar: str
    label: str
    levels: tuple[int, ...]  # the sizes of its further dimensions

    @cached_property
    def values(self) -> Array:
        shape = len(self.times), len(self.stations), math.prod(self.levels)
        remedy = "Split the file by station or by year."
        require_memory(8.0 * math.prod(shape), purpose=f"Reading {self.label}", remedy=remedy)
        readings = unpacked(self.readings).reshape(-1, shape[2])[self.used].astype(np.float32)
        place = shape[2] * self.place[:, None] + np.arange(shape[2])
        readings, place = readings[known := ~np.isnan(readings)], place[known]
        table = np.full(shape, np.nan, dtype=np.float32)
        table.flat[place] = readings
        if (differ := np.flatnonzero(table.flat[place] != readings)).size:
            step, station, _ = map(int, np.unravel_index(at := place[differ[0]], shape))
            raise InputError(
                f"Duplicate time {format_time(self.times[step], self.calendar)} with different "
                f"values ({readings[differ[0]]:.7g} and {table.flat[at]:.7g}) at station "
                f"{self.stations[station]} in {self.label}. Keep only one of them."
            )
        return table.reshape(*shape[:2], *self.levels)

    def __getitem__(self, key: Any) -> Array:
        return self.values[key]


def tabulate_stations(data: xr.Dataset, label: str, calendar: str | None = None) -> xr.Dataset:
    """The dataset itself, unless each station has times of its own."""
    data = _gather_points(_stack_profiles(data, label), label)
    if not (found := _owners(data, label)):
        return _without_padding(data)
    dim, owner = found
    times = [str(n) for n, v in data.variables.items() if is_time(str(n), v)]
    name = next((n for n in times if set(data.variables[n].dims) == set(owner.dims)), None)
    if name is None:
        raise InputError(f"{label} holds ragged series with no time on {owner.dims[-1]}.")
    stamps, obs = data.variables[name].transpose(*owner.dims), set(owner.dims) - {dim}
    used = np.flatnonzero((owner.values >= 0) & _present(stamps))
    valid, calendar = decode_times(
        _flat(stamps, used), f"{label}: the time variable {name}", calendar
    )
    seconds, first, step = np.unique(valid.values, return_index=True, return_inverse=True)
    place = step * data.sizes[dim] + owner.values.ravel()[used]
    table = data.drop_dims(obs).drop_vars(_counts(data), errors="ignore")
    attrs = {"units": TIME_UNITS, "calendar": calendar}
    if (bounds := stated_bounds(data, name)) is not None:
        every = bounds.transpose(*owner.dims, ...).values.reshape(-1, 2)[used]
        ends = every[first]
        if (differ := np.abs(every - ends[step]).max(axis=1) > 0).any():
            row = differ.argmax()
            pair = owner.values.ravel()[used[[first[step[row]], row]]]
            raise InputError(
                f"{label}: the values of stations "
                f"{' and '.join(_station_names(data, dim)[n] for n in pair)} at "
                f"{format_time(seconds[step[row]], calendar)} cover different intervals, so they "
                "cannot be compared. Write the stations of each kind to a file of their own."
            )
        units = {"units": stamps.attrs["units"]} | bounds.attrs
        table["time_bnds"] = xr.Variable(("time", "ends"), ends, units)
    table = table.assign_coords(time=("time", seconds, attrs))
    arrays, stations = {}, _station_names(data, dim)
    skipped = {*times, *data.dims, stamps.attrs.get("bounds"), f"{name}_bnds", f"{name}_bounds"}
    for key, variable in data.variables.items():
        numeric = variable.dtype.kind in "fiu" or "flag_values" in variable.attrs
        if set(variable.dims) >= set(owner.dims) and numeric:
            if key in skipped or "instance_dimension" in variable.attrs:
                continue
            readings = variable.transpose(*owner.dims, ...)
            further, levels = readings.dims[owner.ndim :], readings.shape[owner.ndim :]
            arrays[key] = StationTable(
                readings, used, place, seconds, stations, calendar, label, levels
            )
            blank = np.broadcast_to(np.float32(0), (len(seconds), len(stations), *levels))
            own = {k: v for k, v in numbered(variable).items() if k not in PACKING_ATTRS}
            table[key] = xr.Variable(("time", dim, *further), blank, own)
    table.encoding = {"arrays": dict(table.variables) | arrays}
    return table


def _without_padding(data: xr.Dataset) -> xr.Dataset:
    """One station's series, without the places at its end that have no time (CF 9.6)."""
    for name, axis in data.variables.items() if "featureType" in data.attrs else ():
        if axis.ndim == 1 and is_time(str(name), axis):
            used = _present(axis)
            if 0 < used.sum() < len(used) and used[: used.sum()].all():
                return data.isel({axis.dims[0]: slice(used.sum())})
    return data


def _stack_profiles(data: xr.Dataset, label: str) -> xr.Dataset:
    """Ragged profiles at stations (CF H.5.3) as arrays of (profile, level)."""
    indexed = [n for n, v in data.variables.items() if "instance_dimension" in v.attrs]
    if not (indexed and _counts(data) and (found := _owners(data.drop_vars(indexed), label))):
        return data
    profile, owner = found
    on_obs = {str(n): v for n, v in data.variables.items() if v.dims == owner.dims}
    vertical = [n for n, v in on_obs.items() if "positive" in v.attrs or v.attrs.get("axis") == "Z"]
    heights = unpacked(on_obs[vertical[0]]) if vertical else np.full(owner.size, np.nan)
    used = (owner.values >= 0) & ~np.isnan(heights)
    levels, level = np.unique(heights[used].astype("f4"), return_inverse=True)
    if not 0 < len(levels) <= MOST_LEVELS:
        raise InputError(
            f"{label} holds profiles that share no levels. Write the one that you study as a "
            "time series."
        )
    stacked = data.drop_dims(owner.dims).drop_vars(_counts(data))
    for name, variable in on_obs.items():
        if name not in (vertical[0], *data.dims) and variable.dtype.kind in "fiu":
            values = np.full((data.sizes[profile], len(levels)), np.nan, dtype=np.float32)
            values[owner.values[used], level] = unpacked(variable)[used]
            own = {k: v for k, v in variable.attrs.items() if k not in PACKING_ATTRS}
            stacked[name] = xr.Variable((profile, vertical[0]), values, own)
    return stacked.assign_coords({vertical[0]: levels})


def _gather_points(data: xr.Dataset, label: str) -> xr.Dataset:
    """Rows that each bear their position (CF H.1, and ERDDAP's tables) as an indexed array."""
    rows = {str(n): v for n, v in data.variables.items() if v.ndim == 1}
    time = next((v for n, v in rows.items() if is_time(n, v)), None)
    rows = {n: v for n, v in rows.items() if time is not None and v.dims == time.dims}
    places = [n for n, v in rows.items() if v.dtype.kind in "fiu" and role_of(n, v)]
    ragged = any("instance_dimension" in v.attrs for v in rows.values()) or _counts(data)
    if time is None or len(places) < 2 or ragged:
        return data
    ids = [n for n, v in rows.items() if v.attrs.get("cf_role") == "timeseries_id"][:1]
    if not ids and len(np.unique(time.values)) == time.size:
        return data  # one station, whose position may waver
    keys = [np.unique(rows[n].values, return_inverse=True)[1] for n in ids or places]
    _, first, owner = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    if len(first) == 1:
        return data
    if 2 * len(first) > time.size or "trajector" in str(data.attrs.get("featureType")).lower():
        raise InputError(
            f"{label} holds points that move, and frpot needs series at fixed places. Put them on "
            "a grid first."
        )
    fixed = {n: xr.Variable("site", rows[n].values[first], rows[n].attrs) for n in places + ids}
    index = xr.Variable(time.dims, owner.ravel(), {"instance_dimension": "site"})
    return data.drop_vars(list(fixed)).assign(fixed).assign(site_index=index)


def _counts(data: xr.Dataset) -> list[str]:
    return [str(n) for n, v in data.variables.items() if "sample_dimension" in v.attrs]


def _owners(data: xr.Dataset, label: str) -> tuple[str, xr.Variable] | None:
    """The dimension of stations, and each reading's position on it; -1 for an unused place."""
    for name, variable in data.variables.items():
        obs, dim = (variable.attrs.get(f"{kind}_dimension") for kind in ("sample", "instance"))
        if obs in data.dims and variable.ndim == 1:
            counts = np.nan_to_num(unpacked(variable)).astype(int)
            if counts.min() < 0 or counts.sum() > data.sizes[obs]:
                raise InputError(
                    f"{label}: {name} counts {counts.sum():,} readings, and {obs} holds "
                    f"{data.sizes[obs]:,}. Download or write the file again."
                )
            owner = np.repeat(np.arange(len(counts)), counts)
            spare = data.sizes[obs] - len(owner)
            return str(variable.dims[0]), xr.Variable(obs, np.append(owner, np.full(spare, -1)))
        if dim in data.dims and variable.ndim == 1:
            owner = np.nan_to_num(unpacked(variable), nan=-1).astype(int)
            if (owner >= data.sizes[dim]).any():
                raise InputError(
                    f"{label}: {name} reaches {owner.max()}, beyond the {data.sizes[dim]} of "
                    f"{dim}. In CF it counts from 0; subtract 1 if it counts from 1."
                )
            return str(dim), xr.Variable(variable.dims, owner)
    flat = [(str(n), v) for n, v in data.variables.items() if v.ndim == 2 and is_time(str(n), v)]
    placed = [
        v.dims[0] for n, v in data.variables.items() if flat and v.ndim == 1 and role_of(str(n), v)
    ]
    for _, variable in flat:
        if dim := next((str(d) for d in variable.dims if placed.count(d) > 1), None):
            return dim, xr.Variable(dim, np.arange(data.sizes[dim])).set_dims(variable.sizes)
    return None


def _present(stamps: xr.Variable) -> Array:
    if stamps.dtype.kind not in "fiu":
        return np.char.strip(stamps.values.astype(str)) != ""
    values = unpacked(stamps)
    return np.abs(values) < 9.2e18  # NaN is not, nor are the fill values of 64-bit integers


def _flat(variable: xr.Variable, used: Array) -> xr.Variable:
    return xr.Variable("reading", variable.values.ravel()[used], variable.attrs)


def _station_names(data: xr.Dataset, dim: str) -> list[str]:
    named = [v for v in data.variables.values() if v.dims == (dim,) and "cf_role" in v.attrs]
    return [*map(text_of, (named[0] if named else data[dim]).values)]
