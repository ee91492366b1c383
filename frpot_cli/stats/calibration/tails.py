"""The tail index that the risk and the cells share, and the tails as a, b and xi."""

import numpy as np
from scipy.optimize import brentq

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration.knots import common_curvature, latent_ranks, observed_ranks
from frpot_cli.stats.calibration.misfit import Trial
from frpot_cli.stats.calibration.sketch import Sketch
from frpot_cli.stats.margins.gpd import Excesses, best_scale
from frpot_cli.stats.margins.transform import Margins, gp_from_log
from frpot_cli.stats.sample import Selection
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

XI_LIMITS = (-0.8, 0.9)
# The cells' estimate counts as this many times the events of the risk's. Cells share their
# events and lean on the model, so it is far less than their number.
CELL_WEIGHT = 3.0


def risk_xi(excess: Array) -> float:
    """Hosking and Wallis's estimate from unbiased L-moments; in short records it beats ML."""
    ordered = np.sort(excess)
    spread = np.mean(ordered * np.linspace(-1, 1, len(ordered)))
    return float(np.clip(2 - ordered.mean() / spread, *XI_LIMITS)) if spread > 0 else 0.0


def cell_xi(sketch: Sketch, trial: Trial, floor: Array, chosen: Array) -> float | None:
    """The tail index of the `chosen` points of the sketch, per unit of the risk's rarity."""
    observed = observed_ranks(sketch.values[:, chosen])
    latent = latent_ranks(trial.latent[chosen], observed.shape[1]) / trial.gain
    return common_curvature(observed, latent, floor[chosen], np.ones(len(observed)))


def pooled_xi(from_risk: float, from_cells: float | None) -> float:
    if from_cells is None:
        return from_risk
    return (from_risk + CELL_WEIGHT * from_cells) / (1 + CELL_WEIGHT)


def fit_risk_law(excess: Array, threshold: float, xi: float) -> ParetoLaw:
    """The scale of highest likelihood, which puts any upper end above the record."""
    group = Excesses(excess, np.ones(len(excess)), np.array([len(excess)]))
    return ParetoLaw(threshold, float(best_scale(group, xi)[0]), xi)


def tail_margins(curves: KnotCurves, selection: Selection, xi: Array | float) -> Margins:
    """The tails of the curves at lag 0, written about the level where r(b) = u."""
    cells = selection.shape[1]
    peak = curves.take(selection.peak_index * cells + np.arange(cells))
    start, slope = peak.latent[:, -1].astype(float), peak.tail_slope.astype(float)

    def location(level: float) -> Array:
        tail = peak.value[:, -1] + slope * gp_from_log(level - start, peak.curvature)
        return np.maximum(tail, peak.floor)

    def gap(level: float) -> float:
        return float(selection.risk.of_field(location(level))) - selection.threshold

    middle = float(np.median(start[selection.risk.cells]))
    low, high = middle - 40, middle + 40
    level = brentq(gap, low, high) if gap(low) < 0 < gap(high) else middle
    return Margins(xi, slope * np.exp(peak.curvature * (level - start)), location(level))
