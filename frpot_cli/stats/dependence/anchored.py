"""The law of an event given its value at one point, the anchor.

For Brown-Resnick, differences of z = log y are Gaussian. For extremal-t, ratios of y^(1 / dof) are
Student. The intensity in z is exp(-z at the anchor) times their density.
"""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import EXTREMAL_T, Dependence


class GaussianDifferences:
    dof = np.inf

    def scale(self, gamma: Array, first: Array, second: Array) -> Array:
        """The scale matrix, from gamma between two sets of points and from each to the anchor."""
        return first[:, None] + second - gamma

    def centred(self, rise: Array, to_anchor: Array) -> Array:
        """The centred variable, from z less z at the anchor."""
        return rise + to_anchor

    def log_jacobian(self, rise: Array) -> Array:
        return np.zeros(rise.shape)


class StudentRatios(GaussianDifferences):
    def __init__(self, power: float) -> None:
        self.power, self.dof = power, power + 1.0

    def scale(self, gamma: Array, first: Array, second: Array) -> Array:
        return (super().scale(gamma, first, second) - np.outer(first, second)) / self.dof

    def centred(self, rise: Array, to_anchor: Array) -> Array:
        return np.expm1(rise / self.power) + to_anchor

    def log_jacobian(self, rise: Array) -> Array:
        return rise / self.power - np.log(self.power)


def anchored_law(dependence: Dependence) -> GaussianDifferences:
    if dependence.model == EXTREMAL_T:
        return StudentRatios(dependence.parameters["dof"])
    return GaussianDifferences()
