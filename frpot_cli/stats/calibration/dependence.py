"""The dependence parameters at which generated events look most like the observed ones."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration.misfit import Misfit
from frpot_cli.stats.calibration.rehearsal import Rehearsal, Trial
from frpot_cli.stats.calibration.search import minimise
from frpot_cli.stats.dependence.model import BROWN_RESNICK, Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace

MOST_RELEASE = 0.95
MOST_DRIFT = 0.2  # beyond it, radii and curves are running away from each other
PULL = 0.004  # towards the start; it settles what the data leave open


@dataclass(frozen=True)
class Match:
    fit: DependenceFit
    release: float
    trial: Trial
    misfit: float


def match_dependence(
    rehearsal: Rehearsal, space: ParameterSpace, guess: Dependence, release: float
) -> Match:
    """Search from `guess` and `release`. With every parameter fixed, nothing is optimised."""
    misfit, count = Misfit(rehearsal.sketch), len(space.free)
    if not misfit.pairs:
        return Match(DependenceFit(guess), release, rehearsal.run(guess, release), 0.0)
    dependence, converged, details = guess, True, {}
    if count:
        size = count + (rehearsal.given is None and guess.bounded and guess.model == BROWN_RESNICK)
        first = np.append(space.to_vector(guess), release)[:size]
        lower, upper = np.column_stack([space.bounds, (0, MOST_RELEASE)])[:, :size]

        def residuals(vector: Array) -> Array:
            trial = rehearsal.run(space.from_vector(vector[:count]), vector[count:].sum())
            return np.append(misfit.residuals(trial), PULL * (vector - first))

        found = minimise(residuals, first, lower, upper)
        dependence = space.canonical(space.from_vector(found.vector[:count]))
        release, converged = float(found.vector[count:].sum()), found.converged
        details["rounds"] = found.rounds
    trial = rehearsal.run(dependence, release)
    errors, total = misfit.errors(trial), float(np.square(misfit.residuals(trial)).sum())
    fit = DependenceFit(
        dependence,
        total if count else None,
        converged and abs(trial.drift) < MOST_DRIFT,
        space.on_bound(dependence),
        {**details, "extremogram_rmse": float(np.sqrt(np.mean(errors**2)))},
    )
    return Match(fit, release, trial, total)
