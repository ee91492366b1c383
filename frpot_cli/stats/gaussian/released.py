"""A field whose distant points are partly released from the mean of a region."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.gaussian.field import GaussianField


class ReleasedField(GaussianField):
    """G + share (1 - beta) M, where M = weights' G and beta is the regression of G on M.

    A storm's shape is G - M, so every distant point carries -M and they all move together. With
    share 1 the shape is G - beta M, which leaves points that are far from the region alone.
    `weights` sum to one and lie on the first stage.
    """

    def __init__(self, field: GaussianField, weights: Array, share: float) -> None:
        self.kind, self.batch = field.kind, field.batch
        self._field, self._weights = field, weights.astype(np.float32)
        covariance = field.covariance(weights[:, None])[:, 0]
        spread = covariance[: len(weights)] @ weights
        self._gain = (share * (1 - covariance / spread)).astype(np.float32)[:, None]
        gain = self._gain[:, 0]
        self.variance = field.variance + 2 * gain * covariance + gain**2 * spread

    def colour(self, normals: Array, values: Array, start: int, stop: int) -> None:
        first = slice(len(self._weights))
        # weights' gain = 0, so the mean is the same before and after.
        if start:
            values[:start] -= self._gain[:start] * (self._weights @ values[first])
        self._field.colour(normals, values, start, stop)
        values[:stop] += self._gain[:stop] * (self._weights @ values[first])

    def loadings(self, weights: Array) -> Array:
        inner = weights.astype(np.float32)
        inner[: len(self._weights)] += self._weights[:, None] * (self._gain[: len(inner)].T @ inner)
        return self._field.loadings(inner)

    def extremogram_error(self) -> float:
        return self._field.extremogram_error()
