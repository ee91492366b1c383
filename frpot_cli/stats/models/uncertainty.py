"""Refitting the whole model to resamples, and the standard errors and intervals that follow."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frpot_cli.errors import FrpotError
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.resampling import Design, Resample, level_growth
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.fit import xi_by_variable
from frpot_cli.stats.margins.gpd import xi_on_bound
from frpot_cli.stats.models.fitting import Recipe, fit_model
from frpot_cli.stats.models.generator import risk_law
from frpot_cli.stats.models.model import Model

RETURN_PERIODS = (10, 50, 100, 200, 1000)
RISK_LEVEL = "risk_level_"


@dataclass(frozen=True)
class Replicate:
    model: Model
    quantities: dict[str, float]
    converged: bool
    on_bound: bool


@dataclass(frozen=True)
class Refits:
    """The replicates that succeeded, and why the others did not."""

    design: Design
    replicates: tuple[Replicate, ...]
    failures: tuple[str, ...]

    @classmethod
    def gather(cls, design: Design, outcomes: Sequence[Replicate | str]) -> "Refits":
        replicates = tuple(each for each in outcomes if isinstance(each, Replicate))
        return cls(design, replicates, tuple(each for each in outcomes if isinstance(each, str)))

    @property
    def usable(self) -> bool:
        """When most refits fail, those left are no fair picture of the spread."""
        return len(self.replicates) >= max(2, self.design.replicates / 2)

    def counts(self) -> dict[str, Any]:
        return {
            "failed": len(self.failures),
            "failures": dict(Counter(self.failures).most_common(3)),
            "not_converged": sum(not each.converged for each in self.replicates),
            "on_bound": sum(each.on_bound for each in self.replicates),
        }


def refit(shared: tuple[Sample, Recipe, Model], resample: Resample) -> Replicate | str:
    """One replicate, or the reason that it failed."""
    sample, recipe, estimate = shared
    if not len(resample.events):
        return "The resample holds no event."
    try:
        events = sample.take(resample.events, years=resample.years)
        fit = fit_model(events, recipe, seasons=resample.seasons, start=estimate)
        dependence = facing(fit.model.dependence, estimate.dependence, recipe.space)
        model = replace(fit.model, dependence=dependence, selection=estimate.selection)
        values = quantities(model, recipe.space)
    except (FrpotError, np.linalg.LinAlgError, FloatingPointError) as error:
        return str(error)
    on_bound = bool(fit.dependence.on_bound) or xi_on_bound(model.margins.xi)
    return Replicate(model, values, fit.dependence.converged, on_bound)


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


def quantities(model: Model, space: ParameterSpace) -> dict[str, float]:
    """What is given an interval, by name. A level is NaN if events are rarer than its period."""
    xi, dependence = xi_by_variable(model.margins, model.selection), model.dependence
    values = {"xi": xi} if isinstance(xi, float) else {f"xi_{n}": x for n, x in enumerate(xi, 1)}
    values |= {name: dependence.parameters[name] for name in space.free}
    if space.duration and space.free:
        names = ("ground_velocity_x", "ground_velocity_y")
        values |= dict(zip(names, dependence.ground_velocity.tolist(), strict=True))
    chance = 1 / (model.events_per_year * np.array(RETURN_PERIODS))
    levels = np.where(chance < 1, risk_law(model).level(np.minimum(chance, 1)), np.nan)
    values["events_per_year"] = model.events_per_year
    return values | {
        f"{RISK_LEVEL}{period}": float(level)
        for period, level in zip(RETURN_PERIODS, levels, strict=True)
    }


def summarise(
    model: Model, space: ParameterSpace, refits: Refits, events: int
) -> dict[str, dict[str, float]]:
    """Each quantity's estimate, standard error and interval. `events` were observed."""
    table = {}
    growths = {
        f"{RISK_LEVEL}{period}": level_growth(period * model.events_per_year, events)
        for period in RETURN_PERIODS
    }
    for name, estimate in quantities(model, space).items():
        values = np.array([each.quantities[name] for each in refits.replicates])
        if not np.isfinite(estimate):
            continue
        ends = refits.design.interval(
            estimate, values, floor=_floor(name, model, space), growth=growths.get(name, 0.0)
        )
        if name in space.free:
            limits = space.parameters[name]
            ends = tuple(np.clip(ends, min(limits.lower, estimate), max(limits.upper, estimate)))
        table[name] = {
            "estimate": estimate,
            "standard_error": float(refits.design.standard_error(values)),
            "lower": float(ends[0]),
            "upper": float(ends[1]),
        }
    return table


def _floor(name: str, model: Model, space: ParameterSpace) -> float | None:
    """The least that a quantity can be. Estimates are near normal on the log of the excess."""
    if name.startswith(RISK_LEVEL):
        return model.selection.threshold
    positive = name == "events_per_year" or (
        name in space.free and space.parameters[name].logarithmic
    )
    return 0.0 if positive else None
