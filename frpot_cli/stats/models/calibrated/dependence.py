"""The dependence parameters at which generated events look most like the observed ones."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import BROWN_RESNICK, Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.models.calibrated.misfit import Misfit
from frpot_cli.stats.models.calibrated.pilot import PilotEvents, PilotSimulation
from frpot_cli.stats.models.calibrated.search import minimise

MOST_RELEASE = 0.95
MOST_DRIFT = 0.2  # beyond it, radii and curves are running away from each other
PULL = 0.004  # towards the start; it settles what the data leave open


@dataclass(frozen=True)
class Match:
    fit: DependenceFit
    release: float
    trial: PilotEvents
    misfit: float


def match_dependence(
    pilot: PilotSimulation, space: ParameterSpace, guess: Dependence, release: float
) -> Match:
    """Search from `guess` and `release`. With every parameter fixed, nothing is optimised."""
    misfit, count = Misfit(pilot.subset), len(space.free)
    if not misfit.pairs:
        return Match(DependenceFit(guess), release, pilot.run(guess, release), 0.0)
    dependence, converged, details = guess, True, {}
    if count:
        size = count + (pilot.given is None and guess.bounded and guess.model == BROWN_RESNICK)
        first = np.append(space.to_vector(guess), release)[:size]
        lower, upper = np.column_stack([space.bounds, (0, MOST_RELEASE)])[:, :size]

        def residuals(vector: Array) -> Array:
            trial = pilot.run(space.from_vector(vector[:count]), vector[count:].sum())
            return np.append(misfit.residuals(trial), PULL * (vector - first))

        found = minimise(residuals, first, lower, upper)
        dependence = space.canonical(space.from_vector(found.vector[:count]))
        release, converged = float(found.vector[count:].sum()), found.converged
        details["rounds"] = found.rounds
    trial = pilot.run(dependence, release)
    errors, total = misfit.errors(trial), float(np.square(misfit.residuals(trial)).sum())
    fit = DependenceFit(
        dependence,
        total if count else None,
        converged and abs(trial.drift) < MOST_DRIFT,
        space.on_bound(dependence),
        {**details, "extremogram_rmse": float(np.sqrt(np.mean(errors**2)))},
    )
    return Match(fit, release, trial, total)
