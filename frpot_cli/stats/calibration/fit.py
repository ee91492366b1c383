"""The calibrated fit: dependence, tail index and curves, in that order."""

from dataclasses import replace

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration import tails
from frpot_cli.stats.calibration.curve_fit import CurveFit
from frpot_cli.stats.calibration.maps import Calibration
from frpot_cli.stats.calibration.misfit import Misfit, Rehearsal, Trial
from frpot_cli.stats.calibration.search import minimise
from frpot_cli.stats.calibration.sketch import Sketch
from frpot_cli.stats.dependence.model import BROWN_RESNICK, Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.dependence.start import starting_values
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.model import Model
from frpot_cli.stats.sample import Sample
from frpot_cli.stats.simulation.calibrated import calibrated_shapes
from frpot_cli.stats.simulation.curves import ParetoCurves

LEAST_EVENTS = 10
ATOM_SHARE = 0.02
MOST_RELEASE = 0.95
PULL = 0.004  # towards the start; it settles what the data leave open


def calibrate(
    sample: Sample,
    margins: Margins,
    space: ParameterSpace,
    *,
    margins_method: str,
    seed: int,
    start: Model | None = None,
) -> tuple[Model, DependenceFit]:
    """Given margins are kept as they are; those from all steps supply the tail index alone."""
    selection, rng = sample.selection, np.random.default_rng(seed)
    excess = np.maximum(sample.risk - selection.threshold, 0)
    if len(sample) < LEAST_EVENTS or not excess.any():
        raise InputError(
            f"The calibrated fit needs {LEAST_EVENTS} events above the threshold, and there are "
            f"{np.count_nonzero(excess)}. Lower exceed.threshold or exceed.quantile."
        )
    sketch, (floor, notes) = Sketch.of(sample, rng), _floor(sample)
    cells = sketch.index % len(floor)
    given = None
    if margins_method == "given":
        given = ParetoCurves.of(margins, selection.lower_bound, cells)
    rehearsal = Rehearsal(sketch, floor[cells], given, seed)
    guess = starting_values(sample, space) if start is None else start.dependence
    release = start.calibration.release if start is not None and start.calibration else 0.0
    outcome, release, trial = _fit_dependence(rehearsal, space, guess, release, given is None)
    dependence = outcome.dependence
    if given is not None:
        return Model(selection, margins, dependence, sample.events_per_year), outcome

    xi, cell_xi = margins.xi, margins.xi
    if margins_method != "all-steps":
        xi, cell_xi = _tail_indices(sample, sketch, trial, floor[cells], excess)
    risk_xi = np.average(np.broadcast_to(xi, floor.shape), weights=np.abs(selection.risk.weights))
    law = tails.fit_risk_law(excess, selection.threshold, float(risk_xi))
    shapes = calibrated_shapes(selection, dependence, release)
    curvature = np.broadcast_to(cell_xi, floor.shape) / trial.gain
    curves = CurveFit(sample, shapes, law, floor, curvature, rng).run()
    margins = tails.tail_margins(curves, shapes.tie[np.argsort(shapes.order)], selection, law, xi)
    calibration = Calibration(curves, law, release)
    details = {"release": release, "radius_gain": trial.gain, "cell_xi": float(np.mean(cell_xi))}
    details |= {"risk_xi_alone": tails.risk_xi(excess), "risk_scale": law.scale}
    return (
        Model(selection, margins, dependence, sample.events_per_year, calibration),
        replace(outcome, details=outcome.details | details, warnings=outcome.warnings + notes),
    )


def _floor(sample: Sample) -> tuple[Array, tuple[str, ...]]:
    """The level of dry values. Many values at the record's minimum are taken for one."""
    bound, lowest = sample.selection.lower_bound, float(sample.values.min())
    if bound is not None:
        return bound.astype(float), ()
    share = np.mean(sample.values == lowest)
    if share < ATOM_SHARE or share * sample.values.size < LEAST_EVENTS:
        return np.full(sample.selection.shape[1], -np.inf), ()
    note = (
        f"{share:.0%} of the events' values are exactly {lowest:g} and none is lower, so "
        f"simulations will not fall below it. Set input.lower_bound: {lowest:g} to say so."
    )
    return np.full(sample.selection.shape[1], lowest), (note,)


def _fit_dependence(
    rehearsal: Rehearsal, space: ParameterSpace, guess: Dependence, release: float, curved: bool
) -> tuple[DependenceFit, float, Trial]:
    sketch, count = rehearsal.sketch, len(space.free)
    misfit = Misfit(sketch)
    rehearsal.resize(rehearsal.run(guess, release).acceptance)
    dependence, converged, details = guess, True, {}
    if count and misfit.pairs:
        releasable = curved and guess.bounded and guess.model == BROWN_RESNICK
        size = count + releasable
        first = np.append(space.to_vector(guess), release)[:size]
        lower, upper = (
            np.append(limit, end)[:size]
            for end, limit in zip((0, MOST_RELEASE), space.bounds, strict=True)
        )

        def residuals(vector: Array) -> Array:
            trial = rehearsal.run(space.from_vector(vector[:count]), vector[count:].sum())
            return np.append(misfit.residuals(trial), PULL * (vector - first))

        found = minimise(residuals, first, lower, upper)
        dependence = space.canonical(space.from_vector(found.vector[:count]))
        release, converged = float(found.vector[count:].sum()), found.converged
        details = {"rounds": found.rounds}
    trial = rehearsal.run(dependence, release)
    if not misfit.pairs:
        return DependenceFit(dependence), release, trial
    errors = misfit.errors(trial)
    outcome = DependenceFit(
        dependence,
        float(np.square(misfit.residuals(trial)).sum()) if count else None,
        converged,
        space.on_bound(dependence),
        details
        | {
            "extremogram_bias": misfit.bias(errors),
            "extremogram_rmse": float(np.sqrt(np.mean(errors**2))),
        },
    )
    return outcome, release, trial


def _tail_indices(
    sample: Sample, sketch: Sketch, trial: Trial, floor: Array, excess: Array
) -> tuple[float | Array, float | Array]:
    """The index of the risk, and that of the cells. With two variables, each has one a cell."""
    component, from_risk = sample.selection.geometry.component, tails.risk_xi(excess)
    pairs = []
    for variable in range(1 if component is None else component.max() + 1):
        from_cells = tails.cell_xi(sketch, trial, floor, sketch.points[:, 3] == variable)
        from_cells = from_risk if from_cells is None else from_cells
        pairs.append(tails.pool(from_risk, from_cells, len(excess)))
    return pairs[0] if component is None else tuple(np.array(pairs)[component].T)
