"""model.yaml, and what the user must be told about the fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from frpot_cli.config.sections.dependence import DENSITY_METHODS
from frpot_cli.io.outputs.model import UNITS, describe
from frpot_cli.runtime import messages
from frpot_cli.stages.fitting.margin_summary import format_xi
from frpot_cli.stats.dependence.model import DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.gpd import xi_on_bound
from frpot_cli.stats.models.fitting import Fit, Recipe
from frpot_cli.stats.models.model import Model


def summarise(
    sample: Sample, fit: Fit, recipe: Recipe, margins_summary: dict[str, Any]
) -> dict[str, Any]:
    model, outcome = fit.model, fit.dependence
    summary: dict[str, Any] = {
        "events": len(sample),
        "years": sample.years,
        "risk": model.selection.risk.name,
        "calibrated": model.calibration is not None,
        **describe(model),
    }
    on_bound = recipe.margins.given is None and xi_on_bound(model.margins.xi)
    summary["margins"] |= {
        "method": recipe.margins.method,
        "converged": recipe.calibrated or margins_summary["converged"],
        "on_bound": on_bound,
    }
    warnings = [*outcome.warnings, *_warnings(outcome, recipe)]
    if _leaves_in_a_step(model, recipe.space):
        warnings.append(
            "The fitted storms cross most of the domain in one time step, so the events can hardly "
            "show their velocity. Set dependence.fixed: {velocity_x: 0, velocity_y: 0}."
        )
    if on_bound:
        warnings.append(
            f"The model's tail index, {format_xi(summary['margins']['xi'])}, is on a bound of its "
            "search, so its return levels cannot be trusted."
        )
    summary["dependence"] |= {
        "method": recipe.options.method if recipe.calibrated or recipe.space.free else "fixed",
        "estimated": recipe.space.free,
        "objective": outcome.objective,
        "converged": outcome.converged,
        "on_bound": outcome.on_bound,
        "details": outcome.details,
        "warnings": warnings,
    }
    if model.calibration and recipe.margins.method == "independence":
        summary["dependence"]["xi_note"] = (
            "Long return levels depend on the tail index, which is pooled from the cells and the "
            f"risk. The risk alone gives {outcome.details['risk_xi_alone']:.2f}."
        )
    return summary


def _leaves_in_a_step(model: Model, space: ParameterSpace) -> bool:
    if not {"velocity_x", "velocity_y"} & set(space.free):
        return False
    step = np.diff(model.selection.lags).min()
    return bool(np.hypot(*model.dependence.ground_velocity) * step > 0.75 * space.extent)


def announce(summary: dict[str, Any]) -> None:
    dependence = summary["dependence"]
    for warning in dependence["warnings"]:
        messages.warn(warning)
    lines = [
        f"Model ({dependence['method']}): {dependence['model']}, {dependence['variogram']}, "
        f"xi {format_xi(summary['margins']['xi'])}, {summary['events_per_year']:.3g} events a year"
    ]
    lines += [
        f"  {name:<15}{value:>10.4g} {UNITS.get(name, '')}".rstrip()
        + "  (fixed)" * (name not in dependence["estimated"])
        for name, value in dependence["parameters"].items()
    ]
    if ground := dependence.get("ground_velocity"):
        lines.append(
            f"Over the ground, storms travel {ground['x']:z.3g} km/h east and "
            f"{ground['y']:z.3g} km/h north."
        )
    if note := dependence.get("xi_note"):
        lines.append(note)
    messages.result("\n".join(lines))


def _warnings(outcome: DependenceFit, recipe: Recipe) -> Iterator[str]:
    method = recipe.options.method
    if method in DENSITY_METHODS and recipe.space.free and recipe.margins.method == "independence":
        yield (
            f"Margins fitted to the events alone are biased by their selection, and the {method} "
            "fit inherits that. Set margins.method: all-steps."
        )
    if not outcome.converged:
        yield (
            "The dependence fit did not converge; the model holds its last values. Hold some "
            "parameters in dependence.fixed, or lower the threshold for more events."
        )
    if outcome.on_bound:
        yield (
            f"The dependence fit ended on a bound of {', '.join(outcome.on_bound)}. The events do "
            "not determine it: hold it in dependence.fixed, or try another dependence.variogram."
        )
