"""The calibrated generator: a shape, a risk from its law, and the radius that joins them."""

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.risk import Risk
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.simulation.curves import Curves
from frpot_cli.stats.simulation.risk_law import ParetoLaw
from frpot_cli.stats.simulation.sampler import Accepted, Generator
from frpot_cli.stats.simulation.shapes import RegionShapes, Shapes, Tilt, watched_points

LEAST_NET_WEIGHT = 0.25


def shape_tilt(risk: Risk, geometric: bool, centres: Array | None = None) -> Tilt:
    """Storms that are high across the region or, given how often each cell is one, at a centre."""
    if centres is not None:
        return Tilt(False, centres[risk.cells] / centres.sum())
    weights = risk.region_weights
    if weights.sum() < LEAST_NET_WEIGHT * np.abs(weights).sum():
        raise InputError(
            "The risk's positive and negative weights nearly cancel, so a stronger storm has no "
            "higher risk and the calibrated generator cannot set it. Use a pattern that is mostly "
            "positive, or another dependence.method with input.lower_bound."
        )
    weights = weights if geometric else np.maximum(weights, 0)
    return Tilt(geometric, weights / weights.sum())


def calibrated_shapes(
    selection: Selection,
    dependence: Dependence,
    tilt: Tilt,
    release: float,
    *,
    factor: str = "auto",
    neighbours: int | None = None,
) -> Shapes:
    points, watched = selection.points(), watched_points(selection)
    shapes = Shapes(dependence, points, watched, factor=factor, neighbours=neighbours, soft=True)
    shapes.release(tilt, release)
    return shapes


class CalibratedGenerator(Generator):
    def __init__(
        self, selection: Selection, shapes: Shapes, tilt: Tilt, curves: Curves, law: ParetoLaw
    ) -> None:
        super().__init__(selection, shapes, curves)
        self.tilt, self._law = tilt, law

    @property
    def law(self) -> ParetoLaw:
        return self._law

    def accept(self, rng: np.random.Generator, count: int, risk: Array | None) -> Accepted:
        # An event keeps its risk through its rejections, or they would distort the law.
        target = self.law.level(1 - rng.random(count)) if risk is None else risk
        tolerance = self.solver.precision(target)
        rarity = -np.log(np.maximum(self.law.survival(target), 1e-12))

        def propose(events: Array) -> tuple[RegionShapes, Array]:
            drawn = self.shapes.propose(rng, self.tilt, len(events))
            start = drawn.offset + rarity[events]
            drawn.offset = self.solver.solve(drawn.latent, start, target[events], tolerance[events])
            return drawn, np.isfinite(drawn.offset)

        return self._reject(count, propose)
