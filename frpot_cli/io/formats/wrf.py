"""Output of the WRF model, restated as a CF dataset."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.formats.times import decode_times
from frpot_cli.stats.arrays import Array

MOVED = 1e-3  # degrees


@dataclass(frozen=True)
class BucketTotal:
    """To keep its precision, WRF can empty a running total into a count of full buckets."""

    rest: Any
    buckets: Any
    size: float

    def __getitem__(self, key: Any) -> Array:
        return self.rest[key] + self.size * np.asarray(self.buckets[key], dtype=float)


def restate_wrf(data: xr.Dataset, label: str) -> xr.Dataset:
    """The dataset itself, unless it has WRF's names."""
    positions = [str(name) for name in data.variables if str(name).startswith(("XLAT", "XLONG"))]
    if not positions:
        return data
    arrays, fixed = dict(data.encoding.get("arrays", data.variables)), {}
    for name in positions:
        variable = data.variables[name]
        if variable.ndim == 3 and variable.size:
            if np.abs(variable[0].values - variable[-1].values).max() > MOVED:
                raise InputError(f"{label} is of a moving nest ({name} changes). Use its parent.")
            variable = variable[0]
        units = "degrees_north" if name.startswith("XLAT") else "degrees_east"
        fixed[name] = xr.Variable(variable.dims, variable.values, {"units": units})
    data = data.drop_vars(positions).assign_coords(fixed)
    if "Times" in data.variables:
        # XTIME is float32, which loses the minute after 32 years, and may have no origin.
        data = data.drop_vars("XTIME", errors="ignore")
        if began := data.attrs.get("SIMULATION_START_DATE"):
            now, start = (
                decode_times(times, f"{label}: Times", None)[0]
                for times in (data.variables["Times"], xr.Variable((), str(began)))
            )
            if (now >= start).all():
                lead = xr.Variable(now.dims, (now - start).values, {"units": "s"})
                data = data.assign_coords(forecast_period=lead)
    size = float(data.attrs.get("BUCKET_MM", -1))
    for key, variable in data.variables.items():
        name = str(key)
        if "description" in variable.attrs:
            variable.attrs.setdefault("long_name", str(variable.attrs["description"]).lower())
        if size > 0 and name in ("RAINC", "RAINNC") and f"I_{name}" in arrays:
            arrays[name] = BucketTotal(arrays[name], arrays[f"I_{name}"], size)
    data.encoding = {"arrays": arrays}
    return data
