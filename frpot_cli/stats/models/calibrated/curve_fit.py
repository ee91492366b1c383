"""The curves of every point, fitted to the full generator's own output."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.calibrated import knots, tuning
from frpot_cli.stats.models.calibrated.generator import CalibratedGenerator
from frpot_cli.stats.models.calibrated.lag_tails import LagTails
from frpot_cli.stats.models.calibrated.peaks import best_xi_shift
from frpot_cli.stats.models.calibrated.pilot import peaked
from frpot_cli.stats.resources import each_in_threads
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw
from frpot_cli.stats.simulation.shapes import RegionShapes, Shapes, Tilt

DRAWN_VALUES, HELD_VALUES = 3e8, 1e7  # in one pass, and in memory
LEAST_EVENTS, EVENTS = 600, 4000
MAXIMUM_POINTS = 2000


class CurveFit:
    """`floor` and `curvature` have one value a cell. Other arrays follow the order of `shapes`."""

    def __init__(
        self, sample: Sample, shapes: Shapes, tilt: Tilt, floor: Array, curvature: Array, seed: int
    ) -> None:
        self._sample, self._shapes, self._tilt = sample, shapes, tilt
        self._rng, cells = np.random.default_rng(seed), shapes.order % len(floor)
        self._floor, self._curvature = floor[cells], curvature[cells]
        self._values = sample.values.reshape(len(sample), -1)
        self._observed = knots.observed_ranks(self._values)[shapes.order]
        self._sampled = np.arange(shapes.cells)  # the points whose largest value is matched
        if not sample.selection.risk.localised:
            self._sampled = np.sort(self._rng.permutation(shapes.size)[:MAXIMUM_POINTS])
        self._lag_tails = LagTails(sample.selection, shapes, tilt, seed)
        self.xi_shift, self._shift_on_bound = 0.0, False

    @property
    def on_bound(self) -> dict[str, bool]:
        return {"xi_shift": self._shift_on_bound, "lag_tails": self._lag_tails.on_bound}

    def run(self, law: ParetoLaw, *, shift_xi: bool) -> KnotCurves:
        """Curves in the order of a flattened (lag, cell) array."""
        shapes, localised = self._shapes, self._sample.selection.risk.localised
        ranks = self._plain_ranks()
        for points in [shapes.watched] * (tuning.PASSES - 1 + localised) + [shapes.size]:
            curves = self._lag_tails(self._match(ranks[: shapes.watched]), law)
            ranks, draws = self._generate(curves, law, points)
            if points == shapes.size and len(self._sample.selection.lags) > 1:
                self._share_between_lags(ranks)
            if localised or (shift_xi and points == shapes.size):
                self._match_maxima(ranks, draws)
        return self._lag_tails(self._match(ranks), law).take(shapes.position)

    def _match(
        self, ranks: Array, rows: Array | None = None, shift: float | None = None
    ) -> KnotCurves:
        chosen = slice(len(ranks)) if rows is None else rows
        curvature = self._curvature[chosen] + (self.xi_shift if shift is None else shift)
        curvature = curvature * self._shapes.response[chosen]
        return knots.match_curves(
            self._observed[chosen], ranks[chosen], self._floor[chosen], curvature
        )

    def _batches(self, points: int) -> list[int]:
        """Sizes, each a whole number of samples, that together give enough events."""
        size = self._observed.shape[1]
        wanted = max(10 * len(self._sample), EVENTS)
        events = max(LEAST_EVENTS, min(wanted, DRAWN_VALUES / points))
        batch = size * max(1, int(min(events, HELD_VALUES / points) // size))
        return [batch] * round(events / batch)

    def _plain_ranks(self) -> Array:
        """The start: unit Pareto radii, and the peak judged on the latent scale."""
        shapes, size, ranks = self._shapes, self._observed.shape[1], []
        for count in self._batches(shapes.drawn_first):
            drawn = shapes.propose(self._rng, self._tilt, count)
            drawn.offset += self._rng.standard_exponential(count, dtype=np.float32)
            kept = peaked(shapes.sizes_by_lag(drawn, self._tilt), size)
            ranks.append(knots.latent_ranks((drawn.latent + drawn.offset)[:, kept], size))
        return np.mean(ranks, axis=0)

    def _generate(self, curves: KnotCurves, law: ParetoLaw, points: int) -> tuple[Array, Array]:
        """Latent ranks of the first points, and some draws (point, event) of those sampled."""
        shapes, size = self._shapes, self._observed.shape[1]
        generator = CalibratedGenerator(self._sample.selection, shapes, self._tilt, curves, law)
        batches, draws = self._batches(max(points, shapes.drawn_first)), list[Array]()
        total = np.zeros((points, size), dtype=np.float32)

        def begin(count: int) -> tuple[RegionShapes, list[tuple[slice, Array]]]:
            drawn = generator.accept(self._rng, count, None).region_shapes
            whole = points > shapes.watched
            return drawn, [*generator.later_normals(self._rng, count)] if whole else []

        def finish(begun: tuple[RegionShapes, list[tuple[slice, Array]]]) -> tuple[Array, Array]:
            drawn, later = begun
            parts = [shapes.complete(drawn.take(events), normals) for events, normals in later]
            latent = np.hstack(parts) if len(parts) > 1 else parts[0] if parts else drawn.latent
            latent += drawn.offset
            return knots.latent_ranks(latent, size), latent[self._sampled[self._sampled < points]]

        for ranks, sampled in each_in_threads(finish, map(begin, batches)):
            total += ranks
            if sum(part.size for part in draws) < HELD_VALUES / 2:
                draws.append(sampled)
        return total / len(batches), np.hstack(draws)

    def _share_between_lags(self, ranks: Array) -> None:
        rows = self._shapes.position.reshape(self._sample.selection.shape)
        observed = knots.observed_ranks(self._values).reshape(*rows.shape, -1)
        self._observed[rows] = knots.share_between_lags(
            observed, ranks[rows], self._floor[rows[0]], len(self._sample)
        )

    def _match_maxima(self, ranks: Array, draws: Array) -> None:
        risk, rows = self._sample.selection.risk, self._sampled

        def largest(values: Array) -> Array:
            return risk(values) if risk.localised else values.max(axis=1)

        self.xi_shift, self._shift_on_bound = best_xi_shift(
            lambda shift: largest(self._match(ranks, rows, shift)(draws).T),
            largest(self._values[:, self._shapes.order[rows]]),
            float(np.mean(ranks[rows].std(axis=1) * self._shapes.response[rows])),
            tuning.RISK_PENALTY if risk.localised else tuning.FIELD_PENALTY,
        )
