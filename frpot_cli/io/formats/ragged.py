"""CF's station series of unequal lengths, restated as arrays of (time, station).

CF 1.11, section 9.3: contiguous ragged, indexed ragged and incomplete multidimensional arrays.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.dates import TIME_UNITS, format_time
from frpot_cli.io.formats.axes import role_of
from frpot_cli.io.formats.packing import PACKING_ATTRS, unpacked
from frpot_cli.io.formats.times import decode_times, is_time, stated_bounds
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class StationTable:
    """One variable by time and station, to index by slices."""

    readings: xr.Variable
    used: Array  # the readings that have a time and a station
    place: Array  # of each of those in the flattened table
    times: Array
    stations: list[str]
    calendar: str
    label: str

    @cached_property
    def values(self) -> Array:
        shape = len(self.times), len(self.stations)
        remedy = "Split the file by station or by year."
        require_memory(8.0 * shape[0] * shape[1], purpose=f"Reading {self.label}", remedy=remedy)
        readings = unpacked(self.readings).ravel()[self.used].astype(np.float32)
        readings, place = readings[known := ~np.isnan(readings)], self.place[known]
        table = np.full(shape, np.nan, dtype=np.float32)
        table.flat[place] = readings
        if (differ := np.flatnonzero(table.flat[place] != readings)).size:
            step, station = divmod(place[differ[0]], shape[1])
            raise InputError(
                f"Duplicate time {format_time(self.times[step], self.calendar)} with different "
                f"values ({readings[differ[0]]:.7g} and {table[step, station]:.7g}) at station "
                f"{self.stations[station]} in {self.label}. Keep only one of them."
            )
        return table

    def __getitem__(self, key: Any) -> Array:
        return self.values[key]


def tabulate_stations(data: xr.Dataset, label: str, calendar: str | None = None) -> xr.Dataset:
    """The dataset itself, unless each station has times of its own."""
    if not (found := _owners(data, label)):
        return data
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
    for key, variable in data.variables.items():
        if set(variable.dims) == set(owner.dims) and variable.dtype.kind in "fiu":
            if key in (*times, *data.dims) or "instance_dimension" in variable.attrs:
                continue
            readings = variable.transpose(*owner.dims)
            arrays[key] = StationTable(readings, used, place, seconds, stations, calendar, label)
            blank = np.broadcast_to(np.float32(0), (len(seconds), len(stations)))
            own = {k: v for k, v in variable.attrs.items() if k not in PACKING_ATTRS}
            table[key] = xr.Variable(("time", dim), blank, own)
    table.encoding = {"arrays": dict(table.variables) | arrays}
    return table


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
    return (named[0] if named else data[dim]).values.astype(str).tolist()
