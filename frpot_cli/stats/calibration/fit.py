"""The calibrated fit: dependence, tail index and curves, in that order."""

from dataclasses import replace

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration import tails
from frpot_cli.stats.calibration.curve_fit import CurveFit
from frpot_cli.stats.calibration.dependence import Match, match_dependence
from frpot_cli.stats.calibration.maps import Calibration
from frpot_cli.stats.calibration.peaks import centre_weights
from frpot_cli.stats.calibration.rehearsal import Rehearsal, Trial
from frpot_cli.stats.calibration.sketch import Sketch
from frpot_cli.stats.dependence.model import DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.dependence.start import starting_values
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.model import Model
from frpot_cli.stats.sample import Sample
from frpot_cli.stats.simulation.calibrated import calibrated_shapes, shape_tilt
from frpot_cli.stats.simulation.curves import Curves, ParetoCurves

LEAST_EVENTS = 10
ATOM_SHARE = 0.02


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
    match, centred = _best_match(sample, sketch, floor[cells], given, space, seed, start)
    dependence, gain = match.fit.dependence, match.trial.gain
    if given is not None:
        return Model(selection, margins, dependence, sample.events_per_year), match.fit

    xi, cell_xi, own_xi = margins.xi, margins.xi, margins_method != "all-steps"
    if own_xi:
        xi, cell_xi = _tail_indices(sample, sketch, match.trial, floor[cells], excess)
    risk_xi = np.average(np.broadcast_to(xi, floor.shape), weights=np.abs(selection.risk.weights))
    law = tails.fit_risk_law(excess, selection.threshold, float(risk_xi))
    peaks = sample.values[:, selection.peak_index]
    centres = centre_weights(selection.risk, peaks) if centred else None
    tilt = shape_tilt(selection.risk, dependence.model, centres)
    shapes = calibrated_shapes(selection, dependence, tilt, match.release)
    fit = CurveFit(sample, shapes, tilt, floor, np.broadcast_to(cell_xi, floor.shape) / gain, seed)
    curves = fit.run(law, bendable=own_xi)
    margins = tails.tail_margins(curves, shapes.tie[np.argsort(shapes.order)], selection, law, xi)
    calibration = Calibration(curves, law, match.release, centres)
    details = match.fit.details | {
        "release": match.release,
        "radius_gain": gain,
        "risk_scale": law.scale,
        "risk_xi_alone": tails.risk_xi(excess),
        "cell_xi": float(np.mean(cell_xi)) + fit.bend * gain,
    }
    model = Model(selection, margins, dependence, sample.events_per_year, calibration)
    return model, replace(match.fit, details=details, warnings=notes)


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


def _best_match(
    sample: Sample,
    sketch: Sketch,
    floor: Array,
    given: Curves | None,
    space: ParameterSpace,
    seed: int,
    start: Model | None,
) -> tuple[Match, bool]:
    """Also says whether storms have centres. Under a maximum, the data choose between the two."""
    guess = starting_values(sample, space) if start is None else start.dependence
    choices, release = [False], 0.0
    if start is not None and start.calibration is not None:
        choices, release = [start.calibration.centres is not None], start.calibration.release
    elif sketch.risk.localised:
        choices = [True] if given is not None else [False, True]
    matches = []
    for centred in choices:
        peaks = sketch.values[:, sketch.watched[0]]
        tilt = shape_tilt(
            sketch.risk, space.model, centre_weights(sketch.risk, peaks) if centred else None
        )
        rehearsal = Rehearsal(sketch, tilt, floor, given, seed)
        matches.append((match_dependence(rehearsal, space, guess, release), centred))
    return min(matches, key=lambda pair: pair[0].misfit)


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
