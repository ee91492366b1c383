"""A Gaussian field times a constant at each point."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.gaussian.field import GaussianField


class ScaledField(GaussianField):
    def __init__(self, field: GaussianField, scale: Array) -> None:
        self.kind, self.batch = field.kind, field.batch
        self._field, self._scale = field, scale.astype(np.float32)[:, None]
        self.variance = field.variance * scale**2

    def colour(self, normals: Array, values: Array, start: int, stop: int) -> None:
        values[:start] /= self._scale[:start]
        self._field.colour(normals, values, start, stop)
        values[:stop] *= self._scale[:stop]

    def loadings(self, weights: Array) -> Array:
        return self._field.loadings(weights * self._scale[: len(weights)])

    def extremogram_error(self) -> float:
        return self._field.extremogram_error()
