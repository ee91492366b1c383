"""Semi-variograms of a scaled distance h. Each owns its formula, start values and bounds."""

from dataclasses import dataclass
from typing import ClassVar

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
# The range alone sets the size of an unbounded power law.
UNIT_SILL = Parameter(1.0, 1e-3, 1e4, held=True)


class Variogram:
    """gamma(h) = kappa * shape(h). A bounded shape rises to 1."""

    bounded: ClassVar[bool]
    parameters: ClassVar[dict[str, Parameter]]

    @staticmethod
    def shape(h: Array, values: dict[str, float]) -> Array:
        raise NotImplementedError


class Matern(Variogram):
    """1 - 2^(1 - nu) / Gamma(nu) h^nu K_nu(h)."""

    bounded = True
    parameters: ClassVar = {"kappa": SILL, "nu": Parameter(1.0, 0.1, 4.0)}

    @staticmethod
    def shape(h: Array, values: dict[str, float]) -> Array:
        return matern_shape(h, values["nu"])


class Power(Variogram):
    """h^alpha."""

    bounded = False
    parameters: ClassVar = {"kappa": UNIT_SILL, "alpha": EXPONENT}

    @staticmethod
    def shape(h: Array, values: dict[str, float]) -> Array:
        return h ** values["alpha"]


class PowerExponential(Variogram):
    """1 - exp(-h^alpha)."""

    bounded = True
    parameters: ClassVar = {"kappa": SILL, "alpha": EXPONENT}

    @staticmethod
    def shape(h: Array, values: dict[str, float]) -> Array:
        return -np.expm1(-(h ** values["alpha"]))


class Bernstein(Variogram):
    """{(1 + h^alpha)^(beta / alpha) - 1} / (2^(beta / alpha) - 1), after Schlather and Moreva.

    It has a sill when beta < 0, but is treated as intrinsic, which is valid for every beta.
    """

    bounded = False
    parameters: ClassVar = {
        "kappa": SILL,
        "alpha": EXPONENT,
        "beta": Parameter(0.5, -10.0, 2.0, logarithmic=False),
    }

    @staticmethod
    def shape(h: Array, values: dict[str, float]) -> Array:
        power, growth = values["beta"] / values["alpha"], np.log1p(h ** values["alpha"])
        at_one = np.log(2) * special.exprel(power * np.log(2))
        return growth * special.exprel(power * growth) / at_one


VARIOGRAMS: dict[str, type[Variogram]] = {
    "matern": Matern,
    "power": Power,
    "power-exponential": PowerExponential,
    "bernstein": Bernstein,
}
