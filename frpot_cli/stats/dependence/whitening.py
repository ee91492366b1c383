"""The map from a Gaussian field to independent innovations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class Whitening:
    """`matrix` @ field + `shift` is standard normal; row i is the innovation at `owner[i]`.

    A log-Gaussian family has one row fewer than points: its `anchor` has no innovation.
    """

    matrix: Any  # (row, point), dense or sparse
    shift: Array
    log_sd: Array
    owner: Array
    anchor: int

    def innovations(self, field: Array) -> Array:
        return field @ self.matrix.T + self.shift

    @property
    def precision_diagonal(self) -> Array:
        return (self.matrix**2).sum(axis=0)

    def log_densities(self, innovations: Array) -> Array:
        return -(innovations**2 + np.log(2 * np.pi)) / 2 - self.log_sd
