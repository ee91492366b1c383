"""Semi-variograms of a scaled distance h. Each owns its formula, start values and bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.matern import matern_shape


@dataclass(frozen=True)
class Parameter:
    """A start value and the interval searched. A `held` parameter is never estimated."""

    start: float
    lower: float
    upper: float
    logarithmic: bool = True
    held: bool = False


SILL = Parameter(3.0, 1e-3, 1e4)
EXPONENT = Parameter(1.2, 0.1, 2.0)
GROWTH = Parameter(0.5, -10.0, 2.0, logarithmic=False)
# The range alone sets the size of an unbounded power law.
UNIT_SILL = Parameter(1.0, 1e-3, 1e4, held=True)


@dataclass(frozen=True)
class Variogram:
    """gamma(h) = kappa * shape(h, parameter values). A bounded shape rises to 1."""

    shape: Callable[[Array, dict[str, float]], Array]
    parameters: dict[str, Parameter]
    bounded: bool


def _matern(h: Array, values: dict[str, float]) -> Array:
    return matern_shape(h, values["nu"])


def _power(h: Array, values: dict[str, float]) -> Array:
    return h ** values["alpha"]


def _power_exponential(h: Array, values: dict[str, float]) -> Array:
    return -np.expm1(-(h ** values["alpha"]))


def _bernstein(h: Array, values: dict[str, float]) -> Array:
    """{(1 + h^alpha)^(beta / alpha) - 1} / (2^(beta / alpha) - 1), after Schlather and Moreva.

    It has a sill when beta < 0, but is treated as intrinsic, which is valid for every beta.
    """
    power, growth = values["beta"] / values["alpha"], np.log1p(h ** values["alpha"])
    at_one = np.log(2) * special.exprel(power * np.log(2))
    return growth * special.exprel(power * growth) / at_one


VARIOGRAMS = {
    "matern": Variogram(_matern, {"kappa": SILL, "nu": Parameter(1.0, 0.1, 4.0)}, True),
    "power": Variogram(_power, {"kappa": UNIT_SILL, "alpha": EXPONENT}, False),
    "power-exponential": Variogram(_power_exponential, {"kappa": SILL, "alpha": EXPONENT}, True),
    "bernstein": Variogram(_bernstein, {"kappa": SILL, "alpha": EXPONENT, "beta": GROWTH}, False),
}
