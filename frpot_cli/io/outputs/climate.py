"""The effect of the climate covariate, as every file of a study carries it."""

import numpy as np
import xarray as xr

from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.climate.effect import ClimateEffect

SLOPE, ERROR = "climate_slope", "climate_slope_error"
KEYS = ("kind", "covariate", "reference", "first", "lowest", "highest", "degrees")


def climate_variables(effect: ClimateEffect, layout: Layout, units: str) -> dict[str, xr.Variable]:
    what, units = ("log of the value", "1") if effect.kind == "scale" else ("value", units)
    attrs = layout.variable(np.zeros(len(layout.cells)), units=units).attrs
    about = {key: getattr(effect, key) for key in KEYS}
    about["long_name"] = f"change in the {what} for a unit of {effect.covariate}"
    error = {"long_name": f"standard error of {SLOPE}"}
    return {
        SLOPE: xr.Variable(layout.dims, effect.slope.reshape(layout.shape), attrs | about),
        ERROR: xr.Variable(layout.dims, effect.error.reshape(layout.shape), attrs | error),
    }


def read_climate(data: xr.Dataset, layout: Layout) -> ClimateEffect | None:
    if SLOPE not in data:
        return None
    slope, error = (data[name].transpose(*layout.dims).values.ravel() for name in (SLOPE, ERROR))
    about = {key: np.asarray(data[SLOPE].attrs[key]).item() for key in KEYS}
    return ClimateEffect(slope=slope, error=error, **about)
