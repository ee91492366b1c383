"""A calibration as the variables that it adds to model.nc."""

import numpy as np
import xarray as xr

from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.models.calibrated.maps import Calibration
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

CURVES = {
    "floor": "lowest value of the curve; missing for none",
    "latent": "log-Pareto value at the knot",
    "value": "value of the field at the knot",
    "low_slope": "slope of the curve just below the first knot",
    "tail_slope": "slope of the curve just above the last knot",
    "curvature": "tail index of the curve on the log-Pareto scale",
}
SCALARS = {
    "risk_threshold": "lowest risk of an event",
    "risk_scale": "generalized Pareto scale of the risk",
    "risk_xi": "generalized Pareto tail index of the risk",
    "release": "how far distant cells are freed from the risk region",
}


def calibration_dataset(calibration: Calibration, layout: Layout) -> xr.Dataset:
    data, law = xr.Dataset(), calibration.law
    for name, long_name in CURVES.items():
        array = getattr(calibration.curves, name).T
        array = np.where(np.isinf(array), np.nan, array)
        by_cell = array.reshape(*array.shape[:-1], -1, len(layout.cells))
        lead = ("knot", "lag")[3 - by_cell.ndim :]
        data[f"curve_{name}"] = layout.variable(by_cell, *lead, long_name=long_name)
    centres = np.zeros(len(layout.cells))
    if calibration.centres is not None:
        centres = calibration.centres
    data["centres"] = layout.variable(
        centres, long_name="share of storms centred on the cell; all 0 for regional storms"
    )
    values = law.threshold, law.scale, law.xi, calibration.release
    for (name, long_name), value in zip(SCALARS.items(), values, strict=True):
        data[name] = xr.Variable((), float(value), {"long_name": long_name})
    return data


def calibration_from_dataset(data: xr.Dataset, layout: Layout) -> Calibration | None:
    if "curve_latent" not in data:
        return None
    by_cell = {name: layout.read(data[f"curve_{name}"]) for name in CURVES}
    arrays = {name: array.reshape(*array.shape[:-2], -1).T for name, array in by_cell.items()}
    arrays["floor"] = np.where(np.isnan(arrays["floor"]), -np.inf, arrays["floor"])
    threshold, scale, xi, release = (float(data[name]) for name in SCALARS)
    centres, law = layout.read(data["centres"]), ParetoLaw(threshold, scale, xi)
    return Calibration(KnotCurves(**arrays), law, release, centres if centres.any() else None)
