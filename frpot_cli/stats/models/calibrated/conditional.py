"""What conditional ensembles need of a calibrated model."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.models.calibrated.generator import CalibratedGenerator
from frpot_cli.stats.simulation.conditional.known import DRY_SHARE, FAR
from frpot_cli.stats.simulation.curves import Curves

SLOPE_STEP = 0.02
RARITIES = np.array([0.05, 1.0, 2.5, 5.0])  # -log survival of the risks in the pilot run
PILOT_EVENTS = 512
BISECTIONS = 44


class CalibratedWeight:
    """The log density of a calibrated event against the limiting measure, up to a constant.

    The generator tilts the shape, takes the radius from the law of the risk, and redraws shapes
    until one peaks at lag 0. Each of the three gives a factor.
    """

    def __init__(self, generator: CalibratedGenerator) -> None:
        self._solver, self._law, shapes = generator.solver, generator.law, generator.shapes
        self._shapes, self._tilt = shapes, generator.tilt
        self._log_tries = np.zeros(len(RARITIES))
        if shapes.watched > shapes.cells:
            rng = np.random.default_rng(0)
            for place, risk in enumerate(self._law.level(np.exp(-RARITIES))):
                pilot = generator.accept(rng, PILOT_EVENTS, np.full(PILOT_EVENTS, risk))
                self._log_tries[place] = np.log(pilot.proposals)

    def __call__(self, gaussian: Array, shape: Array, radius: Array, risk: Array) -> Array:
        """`gaussian` and `shape` are (cell of the region, draw), at the peak."""
        low, high = (self._solver.at_peak(shape, radius + s) for s in (-SLOPE_STEP, SLOPE_STEP))
        law = self._law
        with np.errstate(divide="ignore", invalid="ignore"):
            tilt = self._tilt.size(
                self._shapes.link.log_tilt(gaussian, shape, self._shapes.damping)
            )
            rarity = -np.log(law.survival(risk))
            density = np.log(np.maximum(high - low, 0)) - (1 + law.xi) * rarity
        tries = np.interp(rarity, RARITIES, self._log_tries)
        return np.where(np.isinf(rarity), -np.inf, tilt + radius + density + tries)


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
