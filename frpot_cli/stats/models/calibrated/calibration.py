"""What a calibrated model adds to its dependence parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.models.interface import StoredArray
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


@dataclass(frozen=True)
class Calibration:
    curves: KnotCurves  # from log Y to the data, in the order of a flattened (lag, cell) array
    law: ParetoLaw  # of the risk
    release: float  # how far distant cells are freed from the risk region, from 0 to 1
    centres: Array | None = None  # (cell,) how often a local storm centres there

    def store(self, cells: int) -> dict[str, StoredArray]:
        stored, law = {}, self.law
        for name, long_name in CURVES.items():
            array = getattr(self.curves, name).T
            by_cell = np.where(np.isinf(array), np.nan, array).reshape(*array.shape[:-1], -1, cells)
            dims = ("knot", "lag", "cell")[-by_cell.ndim :]
            stored[f"curve_{name}"] = StoredArray(by_cell, dims, long_name)
        stored["centres"] = StoredArray(
            np.zeros(cells) if self.centres is None else self.centres,
            ("cell",),
            "share of storms centred on the cell; all 0 for regional storms",
        )
        values = zip(SCALARS, (law.threshold, law.scale, law.xi, self.release), strict=True)
        return stored | {name: StoredArray(float(x), (), SCALARS[name]) for name, x in values}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> "Calibration":
        by_cell = {name: arrays[f"curve_{name}"] for name in CURVES}
        curves = {name: array.reshape(*array.shape[:-2], -1).T for name, array in by_cell.items()}
        curves["floor"] = np.where(np.isnan(curves["floor"]), -np.inf, curves["floor"])
        threshold, scale, xi, release = (float(arrays[name]) for name in SCALARS)
        centres, law = arrays["centres"], ParetoLaw(threshold, scale, xi)
        return cls(KnotCurves(**curves), law, release, centres if centres.any() else None)
