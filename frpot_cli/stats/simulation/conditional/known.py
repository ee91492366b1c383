"""Known values on the latent scale."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import EXTREMAL_T
from frpot_cli.stats.models.model import Model
from frpot_cli.stats.simulation.curves import Curves

FAR, BISECTIONS = 1e6, 44  # far cells of a calibrated model lie thousands below 0
ROUNDING = 1e-6  # relative error of a value in single precision
DRY_SHARE = 1e-3  # of the scale: a calibrated curve this near its floor has reached it


@dataclass(frozen=True)
class Known:
    values: Array  # (known point,)
    latent: Array  # log Y, or its upper limit where dry
    dry: Array
    dry_level: Array  # values up to this are dry
    outside: int  # how many values the model cannot give


def on_latent_scale(model: Model, points: Array, values: Array) -> Known:
    """`points` index a flattened (lag, cell) array."""
    cells, bound = points % model.selection.shape[1], model.selection.lower_bound
    margins = model.margins.take(cells)
    floor = np.full(len(cells), -np.inf) if bound is None else bound[cells]
    _check_possible(values, floor, margins.scale)
    # An extremal-t storm is at its lower end wherever its Gaussian field is negative.
    atom = model.calibration is None and model.dependence.model == EXTREMAL_T
    end = margins.to_data(-np.inf) if atom else np.full(len(cells), -np.inf)
    slack = ROUNDING * (np.abs(values) + margins.scale)
    level = np.maximum(floor, end) + (DRY_SHARE * margins.scale if model.calibration else slack)
    dry = values <= level
    if model.calibration is None:
        latent = margins.to_log_pareto(np.where(dry, floor, values))
        latent[dry & (end >= floor)] = -np.inf
    else:
        curves = model.calibration.curves.take(points)
        top = _inverse(curves, np.maximum(values, level), "right")
        latent = np.where(dry, top, (top + _inverse(curves, values, "left")) / 2)
    inside = (np.abs(latent) < FAR / 2) | (dry & atom & (latent < 0))
    finite = latent[inside & np.isfinite(latent)]
    if not dry.all():
        if not (inside & ~dry).any():
            raise InputError(
                "Every known value lies outside the range that the model can give. Check their "
                "units, or refit with a lower threshold."
            )
        latent = np.where(inside, latent, np.clip(latent, finite.min(), finite.max()))
    return Known(values, latent, dry, level, int(np.sum(~inside | (values < end - slack))))


def _check_possible(values: Array, floor: Array, scale: Array) -> None:
    wrong = np.isinf(values) | (values < floor - DRY_SHARE * scale)
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} known values, such as {values[wrong][0]:g}, are infinite or below "
            "input.lower_bound. If they mark gaps, leave them out."
        )


def _inverse(curves: Curves, values: Array, side: str) -> Array:
    """One end of the latent interval that gives each value; a flat stretch makes it wide."""
    low, high = np.full(len(values), -FAR), np.full(len(values), FAR)
    values = values.astype(np.float32)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        reached = curves(middle[:, None])[:, 0]
        below = reached < values if side == "left" else reached <= values
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
