"""The curves of every point, fitted to the full generator's own output."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.calibrated import knots
from frpot_cli.stats.models.calibrated.generator import CalibratedGenerator
from frpot_cli.stats.models.calibrated.lag_tails import LagTails
from frpot_cli.stats.models.calibrated.peaks import FIELD_BEND, RISK_BEND, best_bend
from frpot_cli.stats.models.calibrated.pilot import PASSES, peaked
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw
from frpot_cli.stats.simulation.shapes import Shapes, Tilt

DRAWN_VALUES = 3e8
HELD_VALUES = 1e7
LEAST_EVENTS, EVENTS, MOST_EVENTS = 600, 4000, 20_000
PEAK_POINTS = 2000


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
        # The points whose largest value is matched.
        self._probes = np.arange(shapes.cells)
        if not sample.selection.risk.localised:
            self._probes = np.sort(self._rng.permutation(shapes.size)[:PEAK_POINTS])
        self._keep_peak = LagTails(sample.selection, shapes, tilt, seed)
        self.bend = 0.0

    def run(self, law: ParetoLaw, *, bendable: bool) -> KnotCurves:
        """Curves in the order of a flattened (lag, cell) array."""
        shapes, localised = self._shapes, self._sample.selection.risk.localised
        ranks = self._plain_ranks()
        for points in [shapes.watched] * (PASSES - 1 + localised) + [shapes.size]:
            curves = self._keep_peak(self._match(ranks[: shapes.watched]), law)
            ranks, probed = self._generate(curves, law, points)
            if points == shapes.size and len(self._sample.selection.lags) > 1:
                self._share_between_lags(ranks)
            if localised or (bendable and points == shapes.size):
                self._bend_to_peaks(ranks, probed)
        return self._keep_peak(self._match(ranks), law).take(shapes.position)

    def _match(
        self, ranks: Array, rows: Array | None = None, bend: float | None = None
    ) -> KnotCurves:
        chosen = slice(len(ranks)) if rows is None else rows
        curvature = self._curvature[chosen] + (self.bend if bend is None else bend)
        curvature = curvature * self._shapes.tie[chosen]
        return knots.match_curves(
            self._observed[chosen], ranks[chosen], self._floor[chosen], curvature
        )

    def _batches(self, points: int) -> list[int]:
        """Sizes, each a whole number of samples, that together give enough events."""
        size = self._observed.shape[1]
        wanted = np.clip(10 * len(self._sample), EVENTS, MOST_EVENTS)
        events = max(LEAST_EVENTS, min(wanted, DRAWN_VALUES / points))
        batch = size * max(1, int(min(events, HELD_VALUES / points) // size))
        return [batch] * round(events / batch)

    def _plain_ranks(self) -> Array:
        """The start: unit Pareto radii, and the peak judged on the latent scale."""
        shapes, size, ranks = self._shapes, self._observed.shape[1], []
        for count in self._batches(shapes.head):
            region_shapes = shapes.propose(self._rng, self._tilt, count)
            region_shapes.offset += self._rng.standard_exponential(count, dtype=np.float32)
            kept = peaked(shapes.sizes_by_lag(region_shapes, self._tilt), size)
            ranks.append(
                knots.latent_ranks((region_shapes.latent + region_shapes.offset)[:, kept], size)
            )
        return np.mean(ranks, axis=0)

    def _generate(self, curves: KnotCurves, law: ParetoLaw, points: int) -> tuple[Array, Array]:
        """Latent ranks of the first points, and some draws (probe, event) of those probed."""
        shapes, size = self._shapes, self._observed.shape[1]
        generator = CalibratedGenerator(self._sample.selection, shapes, self._tilt, curves, law)
        batches, probed = self._batches(max(points, shapes.head)), list[Array]()
        total = np.zeros((points, size), dtype=np.float32)
        for count in batches:
            region_shapes = generator.accept(self._rng, count, None).region_shapes
            latent = region_shapes.latent
            if points > len(latent):
                latent = np.hstack(
                    [part for _, part in generator.completed(self._rng, region_shapes)]
                )
            latent += region_shapes.offset
            total += knots.latent_ranks(latent, size)
            if sum(part.size for part in probed) < HELD_VALUES / 2:
                probed.append(latent[self._probes[self._probes < points]])
        return total / len(batches), np.hstack(probed)

    def _share_between_lags(self, ranks: Array) -> None:
        rows = self._shapes.position.reshape(self._sample.selection.shape)
        observed = knots.observed_ranks(self._values).reshape(*rows.shape, -1)
        self._observed[rows] = knots.share_between_lags(
            observed, ranks[rows], self._floor[rows[0]], len(self._sample)
        )

    def _bend_to_peaks(self, ranks: Array, probed: Array) -> None:
        risk, rows = self._sample.selection.risk, self._probes

        def largest(values: Array) -> Array:
            return risk(values) if risk.localised else values.max(axis=1)

        self.bend = best_bend(
            lambda bend: largest(self._match(ranks, rows, bend)(probed).T),
            largest(self._values[:, self._shapes.order[rows]]),
            float(np.mean(ranks[rows].std(axis=1) * self._shapes.tie[rows])),
            RISK_BEND if risk.localised else FIELD_BEND,
        )
