"""Fitting the empirical model, and what the user must be told about it."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.calibrated.fit import dry_level
from frpot_cli.stats.models.calibrated.tails import Tails, excesses, fit_tails, risk_xi
from frpot_cli.stats.models.empirical.preparation import (
    lift_profile,
    local_fading,
    local_risk_law,
    pooled_tails,
    standardise_events,
)
from frpot_cli.stats.models.empirical.shaping import LIMITS, Shaping, fixed_shaping
from frpot_cli.stats.models.empirical.tuning import choose_variation
from frpot_cli.stats.models.interface import Fit, Recipe
from frpot_cli.stats.simulation.risk_law import LAW_RARITY, TableLaw

REGIONAL_SHAPING = Shaping(move=0.0, noise=0.0, likeness=0.8, fading=0.0)
# Where one cell sets the risk, a storm that is lifted far from its own would be too wide.
LOCAL_SHAPING = Shaping(move=0.0, noise=0.0, likeness=0.95, fading=0.0)
LEAST_EVENTS = 10
ENOUGH_EVENTS = 50
REACH = 12.0  # of the search for the lift that meets the threshold


def fit_empirical(
    kind: Any, sample: Sample, margins: Margins, recipe: Recipe, earlier: Shaping | None
) -> Fit:
    """A refit keeps the `earlier` shaping: a resample repeats seasons, which spoils the choice."""
    _refuse_unfit(sample, recipe)
    selection, fixed = sample.selection, fixed_shaping(recipe.settings["fixed"])
    pools_xi = recipe.margins.method == "independence"
    floor, notes = dry_level(sample)
    floor = _positive_floor(sample, floor)
    tails = pooled_tails(sample, floor) if pools_xi else fit_tails(sample, margins.xi, margins.xi)
    curves, parents = standardise_events(sample, floor, tails.cell_xi)
    profile = lift_profile(selection, parents).ravel()
    if selection.risk.catches_local_extremes:
        law = local_risk_law(sample, float(tails.cell_xi.mean()))
    else:
        law = TableLaw(tails.law.level(np.exp(-LAW_RARITY)), LAW_RARITY)
    known = fixed if earlier is None else asdict(earlier)
    usual, estimated = REGIONAL_SHAPING, ["move", "noise"]
    if selection.risk.localised:
        usual = replace(LOCAL_SHAPING, fading=local_fading(selection, parents))
        estimated.append("fading")
    shaping = replace(usual, **known)
    common = selection, margins, sample.events_per_year
    model = kind(*common, parents, curves.reshape(len(profile), -1), floor, profile, law, shaping)
    details: dict[str, Any] = {"parents": len(parents), "risk_scale": tails.law.scale}
    on_bound: tuple[str, ...] = ()
    if not {"move", "noise"} <= set(known):
        choice = choose_variation(model, known, recipe.settings["seed"])
        shaping = replace(shaping, move=choice.move, noise=choice.noise)
        details |= choice.details
        notes, on_bound = notes + choice.warnings, choice.on_bound
    model = replace(model, shaping=shaping, margins=_tail_margins(model, tails))
    fit = Fit(model, "cross-validation", [name for name in estimated if name not in fixed])
    note = (
        "Long return levels depend on the tail index, which is pooled from the cells and the "
        f"risk. The risk alone gives {risk_xi(excesses(sample)):.2f}."
    )
    warnings = (*notes, *_doubts(sample, len(parents), recipe))
    return replace(
        fit,
        details=details,
        on_bound=on_bound,
        warnings=warnings,
        xi_note=note if pools_xi else None,
    )


def _positive_floor(sample: Sample, floor: Array) -> Array:
    """A variable that was never negative nears 0 below its lowest values, and does not pass it."""
    floor, lowest = floor.copy(), sample.values.min(axis=(0, 1))
    for cells in sample.selection.geometry.variable_cells():
        if lowest[cells].min() >= 0:
            floor[cells] = np.where(np.isfinite(floor[cells]), floor[cells], 0)
    return floor


def _refuse_unfit(sample: Sample, recipe: Recipe) -> None:
    if recipe.margins.method == "given":
        raise InputError(
            "The empirical model takes each cell's values from the events, so it cannot use "
            "margins.method: given. Remove that, or set dependence.model: brown-resnick."
        )
    if len(sample) < LEAST_EVENTS or not excesses(sample).any():
        raise InputError(
            f"The empirical model needs at least {LEAST_EVENTS} events above the threshold, and "
            f"{ENOUGH_EVENTS} to be trusted; there are {np.count_nonzero(excesses(sample))}. "
            "Lower exceed.threshold or exceed.quantile."
        )


def _doubts(sample: Sample, parents: int, recipe: Recipe) -> Iterator[str]:
    if len(sample) < ENOUGH_EVENTS:
        yield (
            f"Every simulated event is a variation on one of only {len(sample)} observed events, "
            f"so kinds of storm may be missing; at least {ENOUGH_EVENTS} are needed. Lower "
            "exceed.threshold or exceed.quantile, or set dependence.model: brown-resnick."
        )
    if parents < len(sample):
        yield (
            f"To bound its size, the model keeps the shapes of {parents:,} of the {len(sample):,} "
            "events: the strongest, and an even selection of the others."
        )
    if unused := [name for name in recipe.settings["fixed"] if name not in LIMITS]:
        yield f"dependence.fixed.{unused[0]} has no effect with the empirical model."


def _tail_margins(model: Any, tails: Tails) -> Margins:
    """A summary of the curves at lag 0: b is a field at the threshold, a its rise with log R."""
    selection, risk, cells = model.selection, model.selection.risk, model.selection.shape[1]
    lift = model.lift.take(selection.peak_index * cells + np.arange(cells))

    def location(shift: float) -> Array:
        level = np.zeros((1, cells), dtype=np.float32)
        return lift(level, level[:, 0], np.array([shift]))[0].astype(float)

    def gap(shift: float) -> float:
        return float(risk.of_field(location(shift))) - selection.threshold

    shift = brentq(gap, -REACH, REACH) if gap(-REACH) < 0 < gap(REACH) else 0.0
    b = location(shift)
    slope = np.abs(location(max(shift, 0) + 1.5) - location(max(shift, 0) + 0.5))
    slope = np.maximum(slope, 1e-6 * slope.max())
    rise = (risk.of_field(b + 1e-3 * slope) - risk.of_field(b)) / 1e-3
    return Margins(tails.xi, slope * (tails.law.scale / rise if rise > 0 else 1), b)
