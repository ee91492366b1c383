"""Brown-Resnick: differences of log Y are Gaussian."""

from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.families.links import Link
from frpot_cli.stats.dependence.families.protocol import Family
from frpot_cli.stats.dependence.whitening import Whitening


class BrownResnick(Family):
    parameters: ClassVar = {}
    log_gaussian, unit_variance, reaches_zero = True, False, False

    def __init__(self, values: dict[str, float]) -> None:
        self.power, self.dof = 1.0, np.inf

    def link(self, variance: Array, *, soft: bool) -> Link:
        return Link(variance)

    def extremogram(self, gamma: Array) -> Array:
        return 2 * ndtr(-np.sqrt(gamma / 2))

    def covariance(self, gamma: Array) -> Array:
        # A common term makes the matrix regular, and cancels in the differences.
        return self.scale(gamma, gamma[0], gamma[0]) + 1

    def scale(self, gamma: Array, first: Array, second: Array) -> Array:
        return first[:, None] + second - gamma

    def centred(self, rise: Array, to_anchor: Array) -> tuple[Array, Array]:
        return rise + to_anchor, np.zeros(rise.shape)

    def rise(self, centred: Array, to_anchor: Array) -> Array:
        return centred - to_anchor

    def anchored(self, field: Array, at_anchor: Array, to_anchor: Array) -> Array:
        return field.astype(float) - at_anchor

    def divisors(self, rng: np.random.Generator, count: int) -> Array:
        return np.ones(count)

    def divisor_quantiles(self, levels: Array) -> Array:
        return np.ones(len(levels))

    def log_intensity(self, whitening: Whitening, z: Array) -> Array:
        return whitening.log_densities(whitening.innovations(z)).sum(1) - z[:, whitening.anchor]

    def log_intensity_derivatives(self, whitening: Whitening, z: Array) -> tuple[Array, Array]:
        slope = -whitening.innovations(z) @ whitening.matrix
        slope[:, whitening.anchor] -= 1
        return slope, -whitening.precision_diagonal
