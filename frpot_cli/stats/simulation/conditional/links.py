"""How a storm's log Y arises from the Gaussian field G and a log radius v.

Under the limiting measure, log Y = shape(G) + v, where v has density exp(-v) whatever G is.
A link works with a `level`, an increasing function of log Y that stays informative where Y is 0.
Arrays are (point, draw).
"""

from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.simulation.shapes import SOFTNESS

SLICE_WIDTH = 4.0  # in v / dof


class Link:
    """Brown-Resnick: log Y = G - variance / 2 + v, which is also the level."""

    direct: ClassVar[bool] = True  # a new radius does not depend on the old one

    def __init__(self, variance: Array, dof: float) -> None:
        self.half_variance, self.dof = variance[:, None] / 2, dof

    def shape(self, gaussian: Array, points: Array | slice) -> Array:
        return gaussian - self.half_variance[points].astype(np.float32)

    def level_of(self, latent: Array) -> Array:
        return latent

    def to_level(self, gaussian: Array, radius: Array) -> Array:
        return gaussian - self.half_variance[: len(gaussian)] + radius

    def to_gaussian(self, level: Array, radius: Array) -> Array:
        return level + self.half_variance[: len(level)] - radius

    def radius(self, rng: np.random.Generator, level: Array, old: Array, white: csr_array) -> Array:
        """Draw v given the levels of the first points, whose G `white` makes independent."""
        score, sd = self.radius_score(self.to_gaussian(level, old), white)
        return old + sd * (rng.standard_normal(len(old)) - score)

    def radius_score(self, gaussian: Array, white: csr_array) -> tuple[Array, float]:
        """The normal number behind each v given the levels, and the spread that it stands for."""
        row_sums = white.sum(axis=1) @ white
        sd = 1 / np.sqrt(row_sums.sum())
        return sd * (1 - row_sums @ gaussian), sd


class StudentLink(Link):
    """Extremal-t: Y = max(G, 0)^dof exp(v). The level is G exp(v / dof)."""

    def shape(self, gaussian: Array, points: Array | slice) -> Array:
        with np.errstate(divide="ignore"):
            return self.dof * np.log(np.maximum(self.to_level(gaussian, np.zeros(1)), 0))

    def level_of(self, latent: Array) -> Array:
        return np.exp(latent / self.dof)

    def to_level(self, gaussian: Array, radius: Array) -> Array:
        return gaussian * np.exp(radius / self.dof)

    def to_gaussian(self, level: Array, radius: Array) -> Array:
        return level * np.exp(-radius / self.dof)

    def radius(self, rng: np.random.Generator, level: Array, old: Array, white: csr_array) -> Array:
        chi_squared = rng.chisquare(len(level) + self.dof, len(old))
        return self.dof / 2 * np.log(_energy(white, level) / chi_squared)

    def radius_score(self, gaussian: Array, white: csr_array) -> tuple[Array, float]:
        """This radius is not normal, so it is never steered."""
        return np.zeros(gaussian.shape[1]), 0.0


class SoftStudentLink(StudentLink):
    """Calibrated extremal-t, in which a softplus stands in for max(G, 0)."""

    direct = False

    def to_level(self, gaussian: Array, radius: Array) -> Array:
        return super().to_level(np.logaddexp(0, SOFTNESS * gaussian), radius)

    def to_gaussian(self, level: Array, radius: Array) -> Array:
        softplus = super().to_gaussian(level, radius)
        return (softplus + np.log(-np.expm1(-softplus))) / SOFTNESS

    def radius(self, rng: np.random.Generator, level: Array, old: Array, white: csr_array) -> Array:
        """One step of Neal's slice sampler, which shrinks an interval around the old value."""

        def log_density(draws: Array, radius: Array) -> Array:
            softplus = level[:, draws] * np.exp(-radius / self.dof)
            jacobian = -np.log(-np.expm1(-softplus)).sum(axis=0) - len(level) * radius / self.dof
            return jacobian - radius - _energy(white, self.to_gaussian(level[:, draws], radius)) / 2

        draws, new, width = np.arange(len(old)), old.copy(), SLICE_WIDTH * self.dof
        height = log_density(draws, old) - rng.standard_exponential(len(old))
        ends = old + width * (np.array([[-1], [0]]) + rng.random(len(old)))
        while len(draws):
            new[draws] = rng.uniform(*ends[:, draws])
            draws = draws[log_density(draws, new[draws]) < height[draws]]
            ends[(new > old)[draws].astype(int), draws] = new[draws]
        return new


def _energy(white: csr_array, gaussian: Array) -> Array:
    return np.square(white @ gaussian).sum(axis=0)
