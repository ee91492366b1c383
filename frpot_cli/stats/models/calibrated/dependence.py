"""The dependence parameters at which generated events look most like the observed ones."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import BOUND_TOLERANCE, ParameterSpace
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.models.calibrated.misfit import Misfit
from frpot_cli.stats.models.calibrated.pilot import PilotEvents, PilotSimulation
from frpot_cli.stats.models.calibrated.search import minimise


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
    dependence, converged, details, on_bound = guess, True, {}, tuple[str, ...]()
    if count:
        size = count + (pilot.given is None and guess.bounded and guess.family.log_gaussian)
        first = np.append(space.to_vector(guess), release)[:size]
        lower, upper = np.column_stack([space.bounds, (0, tuning.MOST_RELEASE)])[:, :size]

        def residuals(vector: Array) -> Array:
            trial = pilot.run(space.from_vector(vector[:count]), vector[count:].sum())
            return np.append(misfit.residuals(trial), tuning.PULL * (vector - first))

        found = minimise(residuals, first, lower, upper)
        dependence = space.canonical(space.from_vector(found.vector[:count]))
        release, converged = float(found.vector[count:].sum()), found.converged
        details["rounds"] = found.rounds
        # The canonical form moves values off their bounds. A release of 0 is the plain model.
        on_bound = space.on_bound(space.from_vector(found.vector[:count]))
        on_bound += ("release",) * (release > tuning.MOST_RELEASE - BOUND_TOLERANCE)
    trial = pilot.run(dependence, release)
    errors, total = misfit.errors(trial), float(np.square(misfit.residuals(trial)).sum())
    fit = DependenceFit(
        dependence,
        total if count else None,
        converged and abs(trial.drift) < tuning.MOST_DRIFT,
        on_bound,
        {**details, "extremogram_rmse": float(np.sqrt(np.mean(errors**2)))},
    )
    return Match(fit, release, trial, total)
