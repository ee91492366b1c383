"""The curves of every point, fitted to the full generator's own output."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration.knots import latent_ranks, match_curves, observed_ranks
from frpot_cli.stats.calibration.misfit import PASSES
from frpot_cli.stats.sample import Sample
from frpot_cli.stats.simulation.calibrated import CalibratedGenerator, shape_tilt
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw
from frpot_cli.stats.simulation.shapes import Heads, Shapes

DRAWN_VALUES = 3e8
HELD_VALUES = 1e7
LEAST_EVENTS, EVENTS, MOST_EVENTS = 600, 4000, 20_000


@dataclass
class CurveFit:
    """`floor` and `curvature` have one value a cell."""

    sample: Sample
    shapes: Shapes
    law: ParetoLaw
    floor: Array
    curvature: Array
    rng: np.random.Generator

    def run(self) -> KnotCurves:
        """Curves in the order of a flattened (lag, cell) array."""
        shapes = self.shapes
        self._observed = observed_ranks(self.sample.values.reshape(len(self.sample), -1))
        curves = self._match(self._plain_ranks())
        for _ in range(PASSES):
            curves = self._match(self._generated_ranks(curves, shapes.watched))
        return self._match(self._generated_ranks(curves, shapes.size)).take(
            np.argsort(shapes.order)
        )

    def _batches(self, points: int) -> list[int]:
        """Sizes, each a whole number of samples, that together give enough events."""
        size = self._observed.shape[1]
        wanted = np.clip(10 * len(self.sample), EVENTS, MOST_EVENTS)
        events = max(LEAST_EVENTS, min(wanted, DRAWN_VALUES / points))
        batch = size * max(1, int(min(events, HELD_VALUES / points) // size))
        return [batch] * round(events / batch)

    def _match(self, latent: Array) -> KnotCurves:
        points = self.shapes.order[: len(latent)]
        cells, points_first = points % len(self.floor), slice(len(latent))
        return match_curves(
            self._observed[points],
            latent,
            self.floor[cells],
            self.curvature[cells] * self.shapes.tie[points_first],
        )

    def _plain_ranks(self) -> Array:
        """The start: unit Pareto radii, and the peak judged on the latent scale."""
        shapes, size, ranks = self.shapes, self._observed.shape[1], []
        tilt = shape_tilt(self.sample.selection.risk, shapes.dependence.model)
        for count in self._batches(shapes.head):
            heads = shapes.propose(self.rng, tilt, count)
            by_lag = heads.latent.reshape(-1, shapes.cells, count)
            sizes = np.array([tilt.size(latent) for latent in by_lag])
            lead = sizes[0] - sizes.max(axis=0)
            kept = np.sort(np.argsort(-lead)[: max(size, (lead == 0).sum())])
            heads.offset += self.rng.standard_exponential(count, dtype=np.float32)
            ranks.append(latent_ranks((heads.latent + heads.offset)[:, kept], size))
        return np.mean(ranks, axis=0)

    def _generated_ranks(self, curves: KnotCurves, points: int) -> Array:
        generator = CalibratedGenerator(self.sample.selection, self.shapes, curves, self.law)
        size, batches = self._observed.shape[1], self._batches(max(points, self.shapes.head))
        total = np.zeros((points, size), dtype=np.float32)
        for count in batches:
            heads: Heads = generator.accept(self.rng, count, None).heads
            latent = heads.latent
            if points > len(latent):
                latent = np.hstack([part for _, part in generator.completed(self.rng, heads)])
            latent += heads.offset
            total += latent_ranks(latent, size)
        return total / len(batches)
