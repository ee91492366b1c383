"""The tail index that the risk and the cells share, and the tails as a, b and xi."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.gpd import XI_BOUNDS, Excesses, best_scale
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.models.calibrated.knots import common_curvature, latent_ranks, observed_ranks
from frpot_cli.stats.models.calibrated.subset import PointSubset
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

FAR = 200.0  # a bracket on log R


@dataclass(frozen=True)
class Tails:
    """Arrays have one value a cell; a single variable has one index."""

    law: ParetoLaw
    xi: float | Array  # of the risk
    cell_xi: Array
    on_bound: dict[str, bool]


def fit_tails(sample: Sample, xi: float | Array, cell_xi: float | Array, **on_bound: bool) -> Tails:
    """The risk's scale is that of highest likelihood, which puts any upper end above the record."""
    selection, excess = sample.selection, excesses(sample)
    weights = np.abs(selection.risk.weights)
    index = float(np.average(np.broadcast_to(xi, weights.shape), weights=weights))
    on_bound["xi_for_record"] = index < (least := least_xi(excess))
    if index < least:
        xi, index = xi + least - index, least
    scale = best_scale(Excesses(excess, np.ones(len(excess)), np.array([len(excess)])), index)
    law = ParetoLaw(selection.threshold, float(scale[0]), index)
    return Tails(law, xi, np.broadcast_to(cell_xi, weights.shape), on_bound)


def pooled_tails(sample: Sample, subset: PointSubset, latent: Array, floor: Array) -> Tails:
    """From the risk, and from generated `latent` (point of the subset, event) per unit of log R."""
    observed, from_risk = observed_ranks(subset.values), risk_xi(excesses(sample))
    ranks, component, pairs = latent_ranks(latent, observed.shape[1]), subset.points[:, 3], []
    on_bound = {"risk_xi_alone": from_risk in tuning.RISK_XI, "cell_xi_alone": False}
    for variable in range(int(component.max()) + 1):
        own = component == variable
        from_cells = common_curvature(observed[own], ranks[own], floor[own])
        on_bound["cell_xi_alone"] |= from_cells in tuning.CELL_XI
        pairs.append(pool(from_risk, from_risk if from_cells is None else from_cells, len(sample)))
    if len(pairs) == 1:
        return fit_tails(sample, *pairs[0], **on_bound)
    return fit_tails(sample, *np.array(pairs)[sample.selection.geometry.component].T, **on_bound)


def excesses(sample: Sample) -> Array:
    return np.maximum(sample.risk - sample.selection.threshold, 0)


def risk_xi(excess: Array) -> float:
    """Hosking and Wallis's estimate from unbiased L-moments; in short records it beats ML."""
    ordered = np.sort(excess)
    spread = np.mean(ordered * np.linspace(-1, 1, len(ordered)))
    return float(np.clip(2 - ordered.mean() / spread, *tuning.RISK_XI)) if spread > 0 else 0.0


def least_xi(excess: Array) -> float:
    """The index, up to 0, below which a law of the observed mean would hardly reach the record.

    Under a lower one, only an inflated scale keeps the record possible. Every simulated risk is
    then too high, and no shape of the cells' curves can reach it.
    """

    def gap(xi: float) -> float:
        law = ParetoLaw(0.0, excess.mean() * (1 - xi), xi)
        return float(len(excess) * law.survival(excess.max())) - tuning.RECORD_CHANCE

    lowest = XI_BOUNDS[0]
    return lowest if gap(lowest) >= 0 else 0.0 if gap(0.0) <= 0 else brentq(gap, lowest, 0.0)


def pool(from_risk: float, from_cells: float, events: int) -> tuple[float, float]:
    """The indices of the risk and of the cells, each moved towards their weighted mean.

    Neither moves by more than its own standard error (limited translation, after Efron and
    Morris). They meet when the process is r-Pareto; real rain has cells with heavier tails than
    its areal mean, and one index for both would misstate the risk's return levels.
    """
    common = (from_risk + tuning.CELL_WEIGHT * from_cells) / (1 + tuning.CELL_WEIGHT)
    error = 1.1 / np.sqrt(events * np.array([1, tuning.CELL_WEIGHT]))
    own = np.array([from_risk, from_cells])
    risk, cells = own + np.clip(common - own, -error, error)
    return float(risk), float(cells)


def tail_margins(
    curves: KnotCurves, response: Array, selection: Selection, tails: Tails
) -> Margins:
    """A summary of the curves at lag 0: b is a field at the threshold, a its rise with log R."""
    cells = selection.shape[1]
    points = selection.peak_index * cells + np.arange(cells)
    peak, response, risk = curves.take(points), response[points], selection.risk

    def location(shift: float) -> Array:
        return peak((peak.latent[:, -1] + shift / response)[:, None])[:, 0].astype(float)

    def gap(shift: float) -> float:
        return float(risk.of_field(location(shift))) - selection.threshold

    shift = brentq(gap, -FAR, FAR) if gap(-FAR) < 0 < gap(FAR) else 0.0
    b = location(shift)
    slope = peak.tail_slope * np.exp(peak.curvature * max(shift, 0) / response)
    slope = np.maximum(slope, 1e-6 * slope.max())
    rise = (risk.of_field(b + 1e-3 * slope) - risk.of_field(b)) / 1e-3
    return Margins(tails.xi, slope * (tails.law.scale / rise if rise > 0 else 1), b)
