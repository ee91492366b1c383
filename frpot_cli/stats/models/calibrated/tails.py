"""The tail index that the risk and the cells share, and the tails as a, b and xi."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.gpd import XI_BOUNDS, Excesses, best_scale
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.calibrated.knots import common_curvature, latent_ranks, observed_ranks
from frpot_cli.stats.models.calibrated.subset import PointSubset
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

XI_LIMITS = (-0.8, 0.9)
# The cells' estimate counts as this many times the events of the risk's. Cells share their
# events and lean on the model, so it is far less than their number.
CELL_WEIGHT = 3.0
REACH = 200.0
RECORD_CHANCE = 0.05  # that a sample of the observed size reaches its largest risk


@dataclass(frozen=True)
class Tails:
    """Arrays have one value a cell; a single variable has one index."""

    law: ParetoLaw
    xi: float | Array  # of the risk
    cell_xi: Array


def fit_tails(sample: Sample, xi: float | Array, cell_xi: float | Array) -> Tails:
    """The risk's scale is that of highest likelihood, which puts any upper end above the record."""
    selection, excess = sample.selection, excesses(sample)
    weights = np.abs(selection.risk.weights)
    index = float(np.average(np.broadcast_to(xi, weights.shape), weights=weights))
    if index < (least := least_xi(excess)):
        xi, index = xi + least - index, least
    scale = best_scale(Excesses(excess, np.ones(len(excess)), np.array([len(excess)])), index)
    law = ParetoLaw(selection.threshold, float(scale[0]), index)
    return Tails(law, xi, np.broadcast_to(cell_xi, weights.shape))


def pooled_tails(sample: Sample, subset: PointSubset, latent: Array, floor: Array) -> Tails:
    """From the risk, and from generated `latent` (point of the subset, event) per unit of log R."""
    observed, from_risk = observed_ranks(subset.values), risk_xi(excesses(sample))
    ranks, component, pairs = latent_ranks(latent, observed.shape[1]), subset.points[:, 3], []
    for variable in range(int(component.max()) + 1):
        own = component == variable
        from_cells = common_curvature(observed[own], ranks[own], floor[own])
        pairs.append(pool(from_risk, from_risk if from_cells is None else from_cells, len(sample)))
    if len(pairs) == 1:
        return fit_tails(sample, *pairs[0])
    return fit_tails(sample, *np.array(pairs)[sample.selection.geometry.component].T)


def excesses(sample: Sample) -> Array:
    return np.maximum(sample.risk - sample.selection.threshold, 0)


def risk_xi(excess: Array) -> float:
    """Hosking and Wallis's estimate from unbiased L-moments; in short records it beats ML."""
    ordered = np.sort(excess)
    spread = np.mean(ordered * np.linspace(-1, 1, len(ordered)))
    return float(np.clip(2 - ordered.mean() / spread, *XI_LIMITS)) if spread > 0 else 0.0


def least_xi(excess: Array) -> float:
    """The index, up to 0, below which a law of the observed mean would hardly reach the record.

    Under a lower one, only an inflated scale keeps the record possible. Every simulated risk is
    then too high, and no shape of the cells' curves can reach it.
    """

    def gap(xi: float) -> float:
        law = ParetoLaw(0.0, excess.mean() * (1 - xi), xi)
        return float(len(excess) * law.survival(excess.max())) - RECORD_CHANCE

    lowest = XI_BOUNDS[0]
    return lowest if gap(lowest) >= 0 else 0.0 if gap(0.0) <= 0 else brentq(gap, lowest, 0.0)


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


def tail_margins(curves: KnotCurves, tie: Array, selection: Selection, tails: Tails) -> Margins:
    """A summary of the curves at lag 0: b is a field at the threshold, a its rise with log R."""
    cells = selection.shape[1]
    points = selection.peak_index * cells + np.arange(cells)
    peak, tie, risk = curves.take(points), tie[points], selection.risk

    def location(shift: float) -> Array:
        return peak((peak.latent[:, -1] + shift / tie)[:, None])[:, 0].astype(float)

    def gap(shift: float) -> float:
        return float(risk.of_field(location(shift))) - selection.threshold

    shift = brentq(gap, -REACH, REACH) if gap(-REACH) < 0 < gap(REACH) else 0.0
    b = location(shift)
    slope = peak.tail_slope * np.exp(peak.curvature * max(shift, 0) / tie)
    slope = np.maximum(slope, 1e-6 * slope.max())
    rise = (risk.of_field(b + 1e-3 * slope) - risk.of_field(b)) / 1e-3
    return Margins(tails.xi, slope * (tails.law.scale / rise if rise > 0 else 1), b)
