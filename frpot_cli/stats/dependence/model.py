"""A dependence model with its parameter values."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.families import FAMILIES
from frpot_cli.stats.dependence.families.protocol import Family
from frpot_cli.stats.dependence.variograms import VARIOGRAMS


@dataclass(frozen=True)
class Dependence:
    """The family named by `model`, on a Gaussian field with the semi-variogram gamma.

    Points are rows (x km, y km, hours, component), as from `Geometry.points`. A geometric
    parameter that is absent has no effect.
    """

    model: str
    variogram: str
    parameters: dict[str, float]

    @cached_property
    def family(self) -> Family:
        return FAMILIES[self.model](self.parameters)

    @property
    def bounded(self) -> bool:
        return VARIOGRAMS[self.variogram].bounded

    @property
    def kappa(self) -> float:
        return 1.0 if self.family.unit_variance else self.parameters.get("kappa", 1.0)

    @cached_property
    def anisotropy_matrix(self) -> Array:
        """The paper's Omega."""
        angle = np.radians(self.parameters.get("angle", 0.0))
        cos, sin, stretch = np.cos(angle), np.sin(angle), self.parameters.get("anisotropy", 1.0)
        return np.array([[cos, -sin], [stretch * sin, stretch * cos]])

    @property
    def velocity(self) -> Array:
        """The paper's V, which acts after Omega."""
        return np.array([self.parameters.get(f"velocity_{axis}", 0.0) for axis in "xy"])

    @property
    def ground_velocity(self) -> Array:
        """Omega^-1 V: how fast storms travel east and north, in km/h."""
        return np.linalg.solve(self.anisotropy_matrix, self.velocity)

    def with_values(self, **values: float) -> "Dependence":
        return replace(self, parameters={**self.parameters, **values})

    def scaled(self, points: Array) -> Array:
        """Coordinates in which the model's distance h is Euclidean (the paper's section 6.6)."""
        hours = points[:, 2:3]
        space = points[:, :2] @ self.anisotropy_matrix.T - hours * self.velocity
        columns = [space / self.parameters["tau_s"]]
        if "tau_t" in self.parameters:
            columns.append(hours / self.parameters["tau_t"])
        if "cross_distance" in self.parameters:
            columns.append(points[:, 3:4] * self.parameters["cross_distance"])
        return np.hstack(columns)

    def semivariance(self, h: Array) -> Array:
        """gamma at scaled distances."""
        return self.kappa * VARIOGRAMS[self.variogram].shape(h, self.parameters)

    def between(self, points: Array, others: Array | None = None) -> Array:
        """The matrix of gamma between two sets of points, or within one."""
        first = self.scaled(points)
        if others is None:
            return squareform(self.semivariance(pdist(first)))
        return self.semivariance(cdist(first, self.scaled(others)))

    def extremogram(self, gamma: Array) -> Array:
        return self.family.extremogram(gamma)


@dataclass(frozen=True)
class DependenceFit:
    """An estimate, and how the search for it ended."""

    dependence: Dependence
    objective: float | None = None  # None when nothing was optimised
    converged: bool = True
    on_bound: tuple[str, ...] = ()
    details: dict[str, float | int | str] = field(default_factory=dict)  # for model.yaml
    warnings: tuple[str, ...] = ()
    advice: dict[str, str] = field(default_factory=dict)  # on those bounds that have their own
