"""The paper's exceedance set {r((x - b) / r(a)) >= 0}, found by its appendix's iteration."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import (
    MaxOf,
    MeanSquare,
    Min,
    Risk,
    Standardised,
    Widespread,
    standardise,
)
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.fit import MarginFit, MarginRecipe, fit_margins
from frpot_cli.stats.margins.record import MIN_EVENTS
from frpot_cli.stats.margins.transform import Margins

MAX_ITERATIONS = 30
WEAKEST_SHARE = 0.1


@dataclass(frozen=True)
class Iteration:
    """How the search for the set ended."""

    iterations: int
    converged: bool
    candidates: int
    complete: bool  # no sign that the set reaches below the threshold of the candidates


def check_standardisable(risk: Risk) -> None:
    reasons = {
        MeanSquare: "a square is never negative, so every field would be an exceedance",
        Widespread: "it needs values that are never negative, and standardised ones often are",
        MaxOf: "its parts have thresholds of their own, in the units of the data",
    }
    for kind, reason in reasons.items():
        if isinstance(risk, kind):
            raise InputError(
                f"margins.exceedances: standardised has no meaning for the {risk.name} risk: "
                f"{reason}. Remove the key."
            )


def reselect(sample: Sample, selection: Selection) -> Sample:
    """The events that a model with this selection describes: all, unless it is standardised."""
    same_level = selection.threshold == sample.selection.threshold
    if same_level and not isinstance(selection.risk, Standardised):
        return sample
    kept = sample.take(np.flatnonzero(passes(sample, selection)), years=sample.years)
    return replace(kept, selection=selection)


def fit_standardised(
    candidates: Sample, recipe: MarginRecipe, threshold: float
) -> tuple[MarginFit, Selection, Iteration]:
    """Fit the margins and reselect among `candidates` in turn, until the set repeats."""
    plain = replace(candidates.selection, threshold=threshold)
    chosen = passes(candidates, plain)
    seen: list[Array] = []
    while len(seen) < MAX_ITERATIONS and not any((chosen == past).all() for past in seen):
        seen.append(chosen)
        _require_events(chosen, recipe)
        sample = replace(candidates.take(np.flatnonzero(chosen)), selection=plain)
        fit = fit_margins(sample, recipe, local=True)
        selection = _standardised(plain, fit.margins)
        chosen = passes(candidates, selection)
    _require_events(chosen, recipe)
    # The events were centred on the peak of the plain risk, which need not be this one's.
    risk = selection.risk.of_field(candidates.values[chosen])
    peaked = bool((risk[:, selection.peak_index] >= risk.max(axis=1)).all())
    converged = bool((chosen == seen[-1]).all())
    complete = _complete(candidates, chosen, fit.margins.location)
    outcome = Iteration(len(seen), converged, len(candidates), complete)
    return fit, replace(selection, peak_centred=selection.peak_centred and peaked), outcome


def passes(sample: Sample, selection: Selection) -> Array:
    return selection.risk.of_field(sample.values[:, selection.peak_index]) >= selection.threshold


def _standardised(plain: Selection, margins: Margins) -> Selection:
    if plain.risk.linear:
        # The same set as r(x) >= r(b), and a linear risk keeps its closed forms.
        level = float(plain.risk.of_field(margins.location))
        if np.isclose(level, plain.threshold, rtol=1e-9):
            return plain
    scale = float(plain.risk.of_field(margins.scale))
    if not scale > 0:
        raise InputError(
            f"The standardised set needs r(a) > 0, and it is {scale:g} for this {plain.risk.name} "
            "risk. Remove margins.exceedances."
        )
    return replace(plain, risk=standardise(plain.risk, margins.location, scale, plain.threshold))


def _require_events(chosen: Array, recipe: MarginRecipe) -> None:
    needed = MIN_EVENTS if recipe.method == "independence" else 1
    if chosen.sum() < needed:
        raise InputError(
            f"Only {chosen.sum()} of the {len(chosen)} events lie in the standardised set. Lower "
            "margins.threshold or the threshold in the exceed section."
        )


def _complete(candidates: Sample, chosen: Array, location: Array) -> bool:
    risk, lowest = candidates.selection.risk, candidates.selection.threshold
    if risk.linear or isinstance(risk, Min):
        # No field of the set has a lower risk than b.
        level = float(risk.of_field(location))
        return level >= lowest or bool(np.isclose(level, lowest, rtol=1e-9))
    # If even the weakest candidates are in the set, it goes on below them.
    return not chosen[candidates.risk <= np.quantile(candidates.risk, WEAKEST_SHARE)].any()
