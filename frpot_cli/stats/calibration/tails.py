"""The tail index that the risk and the cells share, and the tails as a, b and xi."""

import numpy as np
from scipy.optimize import brentq

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.calibration.knots import common_curvature, latent_ranks, observed_ranks
from frpot_cli.stats.calibration.rehearsal import Trial
from frpot_cli.stats.calibration.sketch import Sketch
from frpot_cli.stats.margins.gpd import Excesses, best_scale
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.sample import Selection
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

XI_LIMITS = (-0.8, 0.9)
# The cells' estimate counts as this many times the events of the risk's. Cells share their
# events and lean on the model, so it is far less than their number.
CELL_WEIGHT = 3.0
REACH = 200.0


def risk_xi(excess: Array) -> float:
    """Hosking and Wallis's estimate from unbiased L-moments; in short records it beats ML."""
    ordered = np.sort(excess)
    spread = np.mean(ordered * np.linspace(-1, 1, len(ordered)))
    return float(np.clip(2 - ordered.mean() / spread, *XI_LIMITS)) if spread > 0 else 0.0


def cell_xi(sketch: Sketch, trial: Trial, floor: Array, chosen: Array) -> float | None:
    """The tail index of the `chosen` points of the sketch, per unit of the risk's rarity."""
    observed = observed_ranks(sketch.values[:, chosen])
    latent = latent_ranks(trial.latent[chosen], observed.shape[1]) / trial.gain
    return common_curvature(observed, latent, floor[chosen])


def pool(from_risk: float, from_cells: float, events: int) -> tuple[float, float]:
    """The indices of the risk and of the cells, each moved towards their weighted mean.

    Neither moves by more than its own standard error (limited translation, after Efron and
    Morris). They meet when the process is r-Pareto; real rain has cells with heavier tails than
    its areal mean, and one index for both would misstate the risk's return levels.
    """
    common = (from_risk + CELL_WEIGHT * from_cells) / (1 + CELL_WEIGHT)
    error = 1.1 / np.sqrt(events * np.array([1, CELL_WEIGHT]))
    own = np.array([from_risk, from_cells])
    risk, cells = own + np.clip(common - own, -error, error)
    return float(risk), float(cells)


def fit_risk_law(excess: Array, threshold: float, xi: float) -> ParetoLaw:
    """The scale of highest likelihood, which puts any upper end above the record."""
    group = Excesses(excess, np.ones(len(excess)), np.array([len(excess)]))
    return ParetoLaw(threshold, float(best_scale(group, xi)[0]), xi)


def tail_margins(
    curves: KnotCurves, tie: Array, selection: Selection, law: ParetoLaw, xi: Array | float
) -> Margins:
    """A summary of the curves at lag 0: b is a field at the threshold, a its rise with log R."""
    cells = selection.shape[1]
    points = selection.peak_index * cells + np.arange(cells)
    peak, tie, risk = curves.take(points), tie[points], selection.risk

    def location(shift: float) -> Array:
        return peak((peak.latent[:, -1] + shift / tie)[:, None])[:, 0].astype(float)

    def gap(shift: float) -> float:
        return float(risk.of_field(location(shift))) - law.threshold

    shift = brentq(gap, -REACH, REACH) if gap(-REACH) < 0 < gap(REACH) else 0.0
    b = location(shift)
    slope = peak.tail_slope * np.exp(peak.curvature * max(shift, 0) / tie)
    slope = np.maximum(slope, 1e-6 * slope.max())
    rise = (risk.of_field(b + 1e-3 * slope) - risk.of_field(b)) / 1e-3
    return Margins(xi, slope * (law.scale / rise if rise > 0 else 1), b)
