"""How far the generator's rank extremogram lies from the observed one, on common random numbers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration.knots import latent_ranks, match_curves, observed_ranks
from frpot_cli.stats.calibration.sketch import Sketch
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.simulation.calibrated import shape_tilt
from frpot_cli.stats.simulation.curves import Curves
from frpot_cli.stats.simulation.radius import Gauge
from frpot_cli.stats.simulation.shapes import Heads, Shapes

LEVELS = (0.65, 0.75, 0.85)
EVENTS = 2000
MOST_PROPOSALS = 14_000
PASSES = 2  # of the curves and the radii, each adjusted to the other
MEAN_WEIGHT = 3.0
GAIN_WEIGHT = 0.15


@dataclass(frozen=True)
class Trial:
    """Generated events on the sketch."""

    latent: Array  # (point, event), on the scale of the undivided Gaussian field
    gain: float  # how fast the radius grows with -log P(risk); 1 in an r-Pareto process
    acceptance: float


class Rehearsal:
    """The calibrated generator on a sketch, as a nearly smooth function of its parameters."""

    def __init__(self, sketch: Sketch, floor: Array, given: Curves | None, seed: int) -> None:
        self.sketch, self._floor, self._given, self._seed = sketch, floor, given, seed
        self._ranks = observed_ranks(sketch.values[:, : sketch.watched.size])
        self._risks = np.sort(sketch.observed_risk)
        self.resize(1.0 if len(sketch.watched) == 1 else 0.5)

    def resize(self, acceptance: float) -> None:
        """Draw enough random numbers for this share of shapes to peak at lag 0."""
        rng = np.random.default_rng(self._seed)
        count = int(min(MOST_PROPOSALS, EVENTS / max(acceptance, 1e-3)))
        self._normals = normal(rng, len(self.sketch.points), count)
        self._rarity = -np.log(rng.permutation(np.arange(count) + 0.5) / count).astype(np.float32)

    def run(self, dependence: Dependence, release: float) -> Trial:
        sketch, rarity = self.sketch, self._rarity
        shapes = Shapes(dependence, sketch.points, sketch.watched, factor="dense", soft=True)
        tilt = shape_tilt(sketch.risk, dependence.model)
        shapes.release(tilt, release)
        first = self._normals[: shapes.head].copy()
        heads = shapes.tilted(first, np.random.default_rng(self._seed), tilt)
        boundary, offset = heads.offset, heads.offset + rarity
        if self._given is None:
            sizes = [tilt.size(lag) for lag in heads.latent.reshape(*sketch.watched.shape, -1)]
            kept = self._peaked(np.array(sizes))
            for _ in range(PASSES):
                kept, offset = self._adjust(heads, kept, offset)
        else:
            gauge = Gauge(sketch.risk, self._given)
            kept = self._peaked(gauge.by_lag(self._given(heads.latent, offset)))
        latent = shapes.complete(heads.take(kept), self._normals.take(kept, axis=1)) + offset[kept]
        gain = np.polyfit(rarity[kept], (offset - boundary)[kept], 1)[0]
        latent *= shapes.tie[:, None].astype(np.float32)
        return Trial(latent, max(float(gain), 0.05), len(kept) / len(rarity))

    def _adjust(self, heads: Heads, kept: Array, offset: Array) -> tuple[Array, Array]:
        """Fit the region's curves to the events so far, then give every shape its risk again."""
        ranks = latent_ranks(heads.latent.take(kept, axis=1) + offset[kept], self._ranks.shape[1])
        floor = self._floor[: len(ranks)]
        curves = match_curves(self._ranks, ranks, floor, np.zeros(len(ranks)))
        gauge = Gauge(self.sketch.risk, curves)
        # Stand-in cells do not give the true risk, so they aim at their own observed one. Ranking
        # among the kept shapes undoes the peak test's preference for high risks.
        share = np.searchsorted(np.sort(self._rarity[kept]), self._rarity) / len(kept)
        target = np.interp(share * len(self._risks) - 0.5, range(len(self._risks)), self._risks)
        solved = gauge.solve(heads.latent, offset, target, 500 * gauge.precision(target))
        offset = np.where(np.isfinite(solved), solved, offset)
        return self._peaked(gauge.by_lag(curves(heads.latent, offset))), offset

    def _peaked(self, risks: Array) -> Array:
        """The shapes that peak at lag 0 or, when they are too few, come nearest to it."""
        lead = risks[0] - risks.max(axis=0)
        least = 2 * self._ranks.shape[1]
        return np.flatnonzero(lead >= min(0, np.partition(lead, -least)[-least]))


class Misfit:
    """Residuals whose sum of squares the search lowers."""

    def __init__(self, sketch: Sketch) -> None:
        points = np.union1d(sketch.probes, sketch.twins)
        values = sketch.values[:, points].T
        above = values[:, None] > np.quantile(values, LEVELS, axis=1).T[:, :, None]
        varies = above.any(axis=(1, 2))
        self._points, above = points[varies], above[varies]
        # Dry and rounded values make ties; the generator is cut at the same shares as the record.
        self._shares = above.mean(axis=2)
        self._pairs = np.triu_indices(len(self._points), 1)
        self._observed = self._extremogram(above.sum(axis=1))
        uniform = np.isin(self._points, sketch.probes)
        self._uniform = uniform[self._pairs[0]] & uniform[self._pairs[1]]
        self._weights = _pair_weights(sketch.points[self._points])

    @property
    def pairs(self) -> int:
        return len(self._observed)

    def errors(self, trial: Trial) -> Array:
        """Generated less observed, for each pair of points."""
        latent = trial.latent[self._points]
        rank = ((1 - self._shares) * (latent.shape[1] - 1)).round().astype(int)
        cuts = np.take_along_axis(np.sort(latent), rank, axis=1)
        passed = sum((latent > cut[:, None]).view(np.uint8) for cut in cuts.T)
        return self._extremogram(passed) - self._observed

    def bias(self, errors: Array) -> float:
        return float(errors[self._uniform].mean()) if self._uniform.any() else 0.0

    def residuals(self, trial: Trial) -> Array:
        errors = self.errors(trial)
        summaries = MEAN_WEIGHT * self.bias(errors), GAIN_WEIGHT * np.log(trial.gain)
        return np.append(self._weights * errors, summaries)

    def _extremogram(self, passed: Array) -> Array:
        """P(both above | one above), blended over the levels, from how many each value passes."""
        counts = passed.astype(np.float32)
        joint = counts @ counts.T
        joint /= np.maximum(np.diag(joint), 1)[:, None]
        return (joint + joint.T)[self._pairs].astype(float) / 2


def _pair_weights(points: Array) -> Array:
    """Root weights that lift the rare classes of distance and lag; their squares sum to one."""
    distance, lag = pdist(points[:, :2]), pdist(points[:, 2:3])
    octave = np.floor(np.log2(np.maximum(distance / (distance.max(initial=0) or 1), 2**-8)))
    _, label, count = np.unique(octave + 1j * lag, return_inverse=True, return_counts=True)
    weights = (count[label] + 10.0) ** -0.5
    return np.sqrt(weights / weights.sum())
