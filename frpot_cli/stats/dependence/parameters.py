"""Which dependence parameters a study has, and the vector of free ones that optimisers move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.families import FAMILIES
from frpot_cli.stats.dependence.families.protocol import Family
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.dependence.variograms import VARIOGRAMS, Parameter

TEMPORAL = ("tau_t", "velocity_x", "velocity_y")
SIGNED = ("angle", "velocity_x", "velocity_y", "beta")
DEGREES_PER_UNIT = 60.0
BOUND_TOLERANCE = 1e-3


@dataclass(frozen=True)
class ParameterSpace:
    """A family of models on given points. A unit step of the vector is a large change."""

    model: str
    variogram: str
    fixed: dict[str, float]
    extent: float  # km across the domain
    duration: float  # hours across the window; 0 for one step
    two_variables: bool = False

    @classmethod
    def for_points(
        cls, model: str, variogram: str, fixed: dict[str, float], points: Array
    ) -> "ParameterSpace":
        span = np.ptp(points, axis=0)
        extent = float(np.hypot(span[0], span[1])) or 1.0
        space = cls(model, variogram, dict(fixed), extent, float(span[2]), bool(span[3]))
        space._check()
        return space

    @property
    def family(self) -> type[Family]:
        return FAMILIES[self.model]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        table = VARIOGRAMS[self.variogram].parameters | self.family.parameters
        table["tau_s"] = Parameter(self.extent / 3, self.extent * 1e-4, self.extent * 100)
        table["anisotropy"] = Parameter(1.0, 0.05, 20.0)
        table["angle"] = Parameter(0.0, -360.0, 360.0, logarithmic=False)
        if self.duration:
            limit = 50 * self.extent / self.duration
            table["tau_t"] = Parameter(self.duration, self.duration * 1e-3, self.duration * 100)
            table["velocity_x"] = Parameter(0.0, -limit, limit, logarithmic=False)
            table["velocity_y"] = table["velocity_x"]
        if self.two_variables:
            table["cross_distance"] = Parameter(1.0, 1e-3, 100.0)
        if self.fixed.get("anisotropy") == 1:
            # A circle has no direction.
            table["angle"] = replace(table["angle"], held=True)
        return table

    @cached_property
    def free(self) -> list[str]:
        return [
            name
            for name, parameter in self.parameters.items()
            if name not in self.fixed and not parameter.held
        ]

    def start(self, **guesses: float) -> Dependence:
        """Default values, overridden by any guesses that apply and then by the fixed values."""
        values = {name: parameter.start for name, parameter in self.parameters.items()}
        for name in self.free:
            parameter = self.parameters[name]
            guess = guesses.get(name, parameter.start)
            values[name] = float(np.clip(guess, parameter.lower, parameter.upper))
        return Dependence(self.model, self.variogram, values | self.fixed)

    def to_vector(self, dependence: Dependence) -> Array:
        return np.array([self._encode(name, dependence.parameters[name]) for name in self.free])

    def from_vector(self, vector: Array) -> Dependence:
        values = {
            name: float(np.exp(x) if self.parameters[name].logarithmic else x * self._unit(name))
            for name, x in zip(self.free, vector, strict=True)
        }
        return self.start().with_values(**values)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """Lower and upper limits of the vector."""
        return (
            np.array([self._encode(name, self.parameters[name].lower) for name in self.free]),
            np.array([self._encode(name, self.parameters[name].upper) for name in self.free]),
        )

    def on_bound(self, dependence: Dependence) -> tuple[str, ...]:
        vector, (lower, upper) = self.to_vector(dependence), self.bounds
        near = np.minimum(vector - lower, upper - vector) < BOUND_TOLERANCE
        return tuple(name for name, hit in zip(self.free, near, strict=True) if hit)

    def canonical(self, dependence: Dependence, *, near: float = 0.0) -> Dependence:
        """The same model with its angle within 45 degrees of `near`, where fixed values allow."""
        moved = {"angle", "anisotropy", "tau_s", "velocity_x", "velocity_y"} & set(self.parameters)
        if not moved <= set(self.free):
            return dependence
        values = dependence.parameters
        turns = round((values["angle"] - near) / 90)
        turned = dependence.with_values(angle=values["angle"] - 90 * turns)
        if turns % 2:
            stretch = values["anisotropy"]
            turned = turned.with_values(anisotropy=1 / stretch, tau_s=values["tau_s"] / stretch)
        if self.duration:
            x, y = turned.anisotropy_matrix @ dependence.ground_velocity
            turned = turned.with_values(velocity_x=float(x), velocity_y=float(y))
        return turned

    def _unit(self, name: str) -> float:
        if name.startswith("velocity"):
            return self.extent / self.duration
        return DEGREES_PER_UNIT if name == "angle" else 1.0

    def _encode(self, name: str, value: float) -> float:
        if self.parameters[name].logarithmic:
            return float(np.log(value))
        return value / self._unit(name)

    def _check(self) -> None:
        if self.family.unit_variance and not VARIOGRAMS[self.variogram].bounded:
            raise InputError(
                f"The {self.model} model needs a correlation function, and the {self.variogram} "
                "semi-variogram has none. Set dependence.variogram to matern or power-exponential."
            )
        for name, value in self.fixed.items():
            if name not in self.parameters:
                where = (
                    "when the window is one step"
                    if name in TEMPORAL
                    else f"in the {self.model} model with the {self.variogram} semi-variogram"
                )
                raise InputError(
                    f"dependence.fixed.{name} does not exist {where}. Remove it; the parameters "
                    f"are {', '.join(self.parameters)}."
                )
            if name not in SIGNED and value <= 0:
                raise InputError(f"dependence.fixed.{name} is {value:g}; it must be above 0.")
            if name in ("alpha", "beta") and value > 2:
                raise InputError(f"dependence.fixed.{name} is {value:g}; it must be 2 or less.")
            if name == "kappa" and self.family.unit_variance and value != 1:
                raise InputError(
                    f"dependence.fixed.kappa has no meaning for the {self.model} model, whose "
                    "Gaussian field has unit variance. Remove it, and fix dof instead."
                )
