"""How far the generator's rank extremogram lies from the observed one."""

import numpy as np
from scipy.spatial.distance import pdist

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.models.calibrated.pilot import PilotEvents
from frpot_cli.stats.models.calibrated.subset import PointSubset


class Misfit:
    """Residuals whose sum of squares the search lowers."""

    def __init__(self, subset: PointSubset) -> None:
        points = np.union1d(subset.sampled, subset.close)
        values = subset.values[:, points].T
        above = values[:, None] > np.quantile(values, tuning.LEVELS, axis=1).T[:, :, None]
        varies = above.any(axis=(1, 2))
        self._points, above = points[varies], above[varies]
        # Dry and rounded values make ties; the generator is cut at the same shares as the record.
        self._shares = above.mean(axis=2)
        self._pairs = np.triu_indices(len(self._points), 1)
        self._observed = self._extremogram(above.sum(axis=1))
        uniform = np.isin(self._points, subset.sampled)
        self._uniform = uniform[self._pairs[0]] & uniform[self._pairs[1]]
        self._weights = _pair_weights(subset.points[self._points])

    @property
    def pairs(self) -> int:
        return len(self._observed)

    def errors(self, trial: PilotEvents) -> Array:
        """Generated less observed, for each pair of points."""
        latent = trial.latent[self._points]
        rank = ((1 - self._shares) * (latent.shape[1] - 1)).round().astype(int)
        cuts = np.take_along_axis(np.sort(latent), rank, axis=1)
        passed = (latent > cuts.T[:, :, None]).sum(axis=0, dtype=np.uint8)
        return self._extremogram(passed) - self._observed

    def residuals(self, trial: PilotEvents) -> Array:
        errors = self.errors(trial)
        bias = errors[self._uniform].mean() if self._uniform.any() else 0.0
        summaries = tuning.MEAN_WEIGHT * bias, tuning.GAIN_WEIGHT * np.log(trial.gain)
        return np.append(self._weights * errors, [*summaries, tuning.DRIFT_WEIGHT * trial.drift])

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
