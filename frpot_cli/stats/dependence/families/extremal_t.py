"""Extremal-t: ratios of Y^(1 / power) are Student. The parameter `dof` is that power."""

from typing import ClassVar

import numpy as np
from scipy.special import gammaincinv, gammaln, stdtr

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.families.links import Link, SoftStudentLink, StudentLink
from frpot_cli.stats.dependence.families.protocol import Family
from frpot_cli.stats.dependence.variograms import UNIT_SILL, Parameter
from frpot_cli.stats.dependence.whitening import Whitening


class ExtremalT(Family):
    parameters: ClassVar = {"kappa": UNIT_SILL, "dof": Parameter(4.0, 0.2, 100.0)}
    log_gaussian, unit_variance, reaches_zero = False, True, True

    def __init__(self, values: dict[str, float]) -> None:
        self.power, self.dof = values["dof"], values["dof"] + 1.0

    def link(self, variance: Array, *, soft: bool) -> Link:
        return (SoftStudentLink if soft else StudentLink)(self.power)

    def extremogram(self, gamma: Array) -> Array:
        return 2 * stdtr(self.dof, -np.sqrt(self.dof * gamma / (2 - gamma)))

    def covariance(self, gamma: Array) -> Array:
        return 1 - gamma

    def scale(self, gamma: Array, first: Array, second: Array) -> Array:
        return (first[:, None] + second - gamma - np.outer(first, second)) / self.dof

    def centred(self, rise: Array, to_anchor: Array) -> tuple[Array, Array]:
        return np.expm1(rise / self.power) + to_anchor, rise / self.power - np.log(self.power)

    def rise(self, centred: Array, to_anchor: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.power * np.log(np.maximum(1 - to_anchor + centred, 0))

    def anchored(self, field: Array, at_anchor: Array, to_anchor: Array) -> Array:
        return (field - (1 - to_anchor) * at_anchor) / np.sqrt(self.dof)

    def divisors(self, rng: np.random.Generator, count: int) -> Array:
        return np.sqrt(rng.chisquare(self.dof, count) / self.dof)

    def divisor_quantiles(self, levels: Array) -> Array:
        return np.sqrt(2 * gammaincinv(self.dof / 2, levels) / self.dof)

    def log_intensity(self, whitening: Whitening, z: Array) -> Array:
        power, size, top = self.power, z.shape[1], z.max(axis=1)
        rise = (z - top[:, None]) / power
        squares = np.square(whitening.innovations(np.exp(rise))).sum(axis=1)
        constant = gammaln((power + size) / 2) - gammaln(self.dof / 2) - whitening.log_sd.sum()
        constant += (1 - size) * np.log(power * np.sqrt(np.pi))
        return constant + rise.sum(axis=1) - (power + size) / 2 * np.log(squares) - top

    def log_intensity_derivatives(self, whitening: Whitening, z: Array) -> tuple[Array, Array]:
        power, size = self.power, z.shape[1]
        field = np.exp((z - z.max(axis=1, keepdims=True)) / power)
        innovations = whitening.innovations(field)
        squares = np.square(innovations).sum(axis=1, keepdims=True)
        share = field * (innovations @ whitening.matrix) / squares
        second = share + field**2 * whitening.precision_diagonal / squares - 2 * share**2
        return (1 - (power + size) * share) / power, -(power + size) / power**2 * second
