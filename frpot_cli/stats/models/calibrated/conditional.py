"""What conditional ensembles need of a calibrated model."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.simulation.conditional.known import DRY_SHARE, FAR
from frpot_cli.stats.simulation.curves import Curves

BISECTIONS = 44


def latent_values(
    curves: Curves, values: Array, floor: Array, scale: Array
) -> tuple[Array, Array, Array]:
    level = floor + DRY_SHARE * scale
    top = _inverse(curves, np.maximum(values, level), "right")
    latent = np.where(values <= level, top, (top + _inverse(curves, values, "left")) / 2)
    return latent, level, np.full(len(values), -np.inf)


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
