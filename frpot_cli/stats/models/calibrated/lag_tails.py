"""Keeping the peak at lag 0 far beyond the record.

Each lag has its own curves. If chance has made another lag's tails steeper than the peak's, that
lag overtakes it in the rarest events, and no shape can pass the test of the peak.
"""

from dataclasses import replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.radius import RadiusSolver
from frpot_cli.stats.simulation.risk_law import ParetoLaw
from frpot_cli.stats.simulation.shapes import Shapes, Tilt

PROBABILITIES, SHAPES_EACH = (1e-4, 1e-8), 100
EASING, STEPS = 0.97, 100


class LagTails:
    """Flattens the tails of a lag until it seldom overtakes. Curves follow the order of shapes."""

    def __init__(self, selection: Selection, shapes: Shapes, tilt: Tilt, seed: int) -> None:
        self._selection, self._lag = selection, shapes.order // selection.shape[1]
        self._watched_lags = self._lag[: shapes.watched : shapes.cells]
        self._chance = np.repeat(PROBABILITIES, SHAPES_EACH)
        self.on_bound = False  # whether the latest call gave up
        if len(self._watched_lags) > 1:
            drawn = shapes.propose(np.random.default_rng(seed), tilt, len(self._chance))
            self._latent, self._start = drawn.latent, drawn.offset - np.log(self._chance)

    def __call__(self, curves: KnotCurves, law: ParetoLaw) -> KnotCurves:
        if len(self._watched_lags) == 1:
            return curves
        watched, factor = curves.take(slice(len(self._latent))), np.ones(self._selection.shape[0])
        solver, target = RadiusSolver(self._selection.risk, watched), law.level(self._chance)
        offset = solver.solve(self._latent, self._start, target, solver.precision(target))
        offset = np.where(np.isfinite(offset), offset, self._start)
        for _ in range(STEPS):
            risks = solver.by_lag(self._eased(watched, factor)(self._latent, offset))
            share = (risks > risks[0]).reshape(len(risks), -1, SHAPES_EACH).mean(axis=2)
            if not (steep := share.max(axis=1) > tuning.MOST_OVERTAKEN).any():
                break
            factor[self._watched_lags[steep]] *= EASING
        self.on_bound = bool(steep.any())
        return self._eased(curves, factor)

    def _eased(self, curves: KnotCurves, factor: Array) -> KnotCurves:
        slope = curves.tail_slope
        return replace(curves, tail_slope=slope * factor[self._lag[: len(slope)]])
