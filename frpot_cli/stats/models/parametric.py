"""What the models with a Brown-Resnick or an extremal-t dependence share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.interface import Estimate, EventModel, Fit, Recipe, StoredArray
from frpot_cli.stats.simulation.existence import check_simulable

PREFIX = "dependence_"
UNDETERMINED = "Hold it in dependence.fixed, or try another dependence.variogram."
JOINT = dict.fromkeys(("xi", "scale"), "Fit without dependence.joint.")


@dataclass(frozen=True)
class ParametricModel(EventModel):
    units: ClassVar = {"tau_s": "km", "tau_t": "h", "angle": "degree"} | dict.fromkeys(
        ("velocity_x", "velocity_y"), "km h-1"
    )

    dependence: Dependence

    @classmethod
    def check(cls, recipe: Recipe, selection: Selection, margins: Margins) -> None:
        check_simulable(selection, parameter_space(recipe.settings, selection).model, margins.xi)

    def store(self) -> dict[str, StoredArray]:
        return {
            PREFIX + name: StoredArray(
                float(value), (), f"dependence parameter {name}", self.units.get(name, "1")
            )
            for name, value in self.dependence.parameters.items()
        }

    @property
    def labels(self) -> dict[str, str]:
        return {"dependence_model": self.dependence.model, "variogram": self.dependence.variogram}

    def describe(self) -> dict[str, Any]:
        dependence = self.dependence
        section: dict[str, Any] = {
            "model": dependence.model,
            "variogram": dependence.variogram,
            "parameters": {name: float(value) for name, value in dependence.parameters.items()},
        }
        if "velocity_x" in dependence.parameters:
            velocity = dependence.ground_velocity.tolist()
            section["ground_velocity"] = dict(zip("xy", velocity, strict=True))
        return section

    def estimates(self, recipe: Recipe) -> dict[str, Estimate]:
        space, found = parameter_space(recipe.settings, self.selection), {}
        for name in space.free:
            value, own = self.dependence.parameters[name], space.parameters[name]
            found[name] = Estimate(value, 0.0 if own.logarithmic else None, (own.lower, own.upper))
        if space.duration and space.free:
            velocity = zip("xy", self.dependence.ground_velocity.tolist(), strict=True)
            found |= {f"ground_velocity_{axis}": Estimate(value) for axis, value in velocity}
        return found

    def aligned_with(self, estimate: Self, recipe: Recipe) -> Self:
        space = parameter_space(recipe.settings, self.selection)
        return replace(self, dependence=facing(self.dependence, estimate.dependence, space))

    def conditional_generator(self: Any, known: Array, *, selected: bool = True) -> Any:
        from frpot_cli.stats.simulation.conditional import conditional_generator

        return conditional_generator(self, known, selected=selected)

    def as_fit(self, outcome: DependenceFit, space: ParameterSpace, method: str) -> Fit:
        advice = JOINT | outcome.advice
        bounds = (
            f"The fit ended on a bound of {name}. {advice.get(name, UNDETERMINED)}"
            for name in outcome.on_bound
        )
        warnings = (*outcome.warnings, *bounds, *self._doubts(outcome, space))
        ending = outcome.objective, outcome.converged, outcome.on_bound, outcome.details
        return Fit(self, method, space.free, *ending, warnings)

    def _doubts(self, outcome: DependenceFit, space: ParameterSpace) -> Iterator[str]:
        if not outcome.converged:
            yield (
                "The dependence fit did not converge; the model holds its last values. Hold some "
                "parameters in dependence.fixed, or lower the threshold for more events."
            )
        if {"velocity_x", "velocity_y"} & set(space.free):
            step = np.hypot(*self.dependence.ground_velocity) * np.diff(self.selection.lags).min()
            if step > 0.75 * space.extent:
                yield (
                    "The fitted storms cross most of the domain in one time step, so the events "
                    "can hardly show their velocity. Set dependence.fixed: {velocity_x: 0, "
                    "velocity_y: 0}."
                )


def parameter_space(settings: Mapping[str, Any], selection: Selection) -> ParameterSpace:
    model, variogram, fixed = (settings[name] for name in ("model", "variogram", "fixed"))
    return ParameterSpace.for_points(model, variogram, fixed, selection.points())


def estimator_options(settings: Mapping[str, Any]) -> EstimatorOptions:
    names = (field.name for field in fields(EstimatorOptions))
    return EstimatorOptions(**{name: settings[name] for name in names if name in settings})


def stored_dependence(arrays: Mapping[str, Array], labels: Mapping[str, str]) -> Dependence:
    names = [name for name in arrays if name.startswith(PREFIX)]
    parameters = {name.removeprefix(PREFIX): float(arrays[name]) for name in names}
    return Dependence(labels["dependence_model"], labels["variogram"], parameters)


def facing(dependence: Dependence, estimate: Dependence, space: ParameterSpace) -> Dependence:
    """The same model, with its angle written as near as can be to the estimate's."""
    near = estimate.parameters["angle"]
    dependence = space.canonical(dependence, near=near)
    # Fixed values may forbid quarter turns. A half turn only reverses V, and a whole one nothing.
    velocity = {n: v for n, v in dependence.parameters.items() if n.startswith("velocity") and v}
    period = 180 if set(velocity) <= set(space.free) else 360
    turn = period * round((dependence.parameters["angle"] - near) / period)
    reversal = {name: -value for name, value in velocity.items()} if turn % 360 else {}
    return dependence.with_values(angle=dependence.parameters["angle"] - turn, **reversal)
