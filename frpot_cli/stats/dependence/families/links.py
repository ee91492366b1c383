"""How a storm's log Y arises from the Gaussian field G and a log radius v.

Under the limiting measure, log Y = shape(G) + v, where v has density exp(-v) whatever G is.
A link works with a `level`, an increasing function of log Y that stays informative where Y is 0.
Arrays are (point, draw).
"""

from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from frpot_cli.stats.arrays import Array

SOFTNESS = 4.0
SLICE_WIDTH = 4.0  # in v / dof


class Link:
    """Brown-Resnick: log Y = G - variance / 2 + v, which is also the level."""

    direct: ClassVar[bool] = True  # a new radius does not depend on the old one

    def __init__(self, variance: Array) -> None:
        self.half_variance = variance[:, None] / 2

    def shape(self, gaussian: Array, points: Array | slice) -> Array:
        """It overwrites `gaussian`."""
        gaussian -= self.half_variance[points].astype(np.float32)
        return gaussian

    def tilt(self, rng: np.random.Generator, normals: Array, shift: Array, damping: float) -> None:
        """Weight the law of the normals by Y at a centre whose loadings are `shift`, in place.

        The noise of G at the centre shrinks by the share `damping`.
        """
        if damping:
            shift *= 1 - damping * (_dot(shift, normals) / np.square(shift).sum(axis=0))
        normals += shift

    def log_tilt(self, gaussian: Array, shape: Array, damping: float) -> Array:
        """The log factor by which `tilt` changes the law of G, for each first point as centre."""
        half = self.half_variance[: len(gaussian)]
        if not damping:
            return shape
        return (gaussian**2 - ((gaussian - 2 * half) / (1 - damping)) ** 2) / (4 * half)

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

    def __init__(self, dof: float) -> None:
        self.dof = dof

    def shape(self, gaussian: Array, points: Array | slice) -> Array:
        with np.errstate(divide="ignore"):
            np.log(np.maximum(gaussian, 0, out=gaussian), out=gaussian)
        gaussian *= self.dof
        return gaussian

    def tilt(self, rng: np.random.Generator, normals: Array, shift: Array, damping: float) -> None:
        # Tilting by the power of one Gaussian value turns it into a chi variable.
        shift /= np.sqrt(np.square(shift).sum(axis=0))
        chi = np.sqrt(rng.chisquare(self.dof + 1, normals.shape[1])).astype(np.float32)
        normals += shift * (chi - _dot(shift, normals))

    def log_tilt(self, gaussian: Array, shape: Array, damping: float) -> Array:
        return self.dof * np.log(np.maximum(gaussian, 0))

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

    def shape(self, gaussian: Array, points: Array | slice) -> Array:
        return super().shape(np.logaddexp(0, SOFTNESS * gaussian, out=gaussian), points)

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


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("pd,pd->d", first, second)


def _energy(white: csr_array, gaussian: Array) -> Array:
    return np.square(white @ gaussian).sum(axis=0)
