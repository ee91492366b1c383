"""Starting values from the events' rank correlations, which need no margins.

An event selected on a regional mean is, on the log-Pareto scale, close to E + G - mean(G) with E
unit exponential and G the Gaussian field. Its correlations have a closed form, and matching them
gives the range, anisotropy and advection without mistaking the selection for dependence.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample

POINTS = 200
MOST_LAGS = 5
REGION_POINTS = 24
# A weak pull to the defaults keeps what the data do not determine away from its bounds.
# Correlations say least about the sill, so it is pulled hardest.
PULL, SILL_PULL = 0.005, 0.03


def starting_values(sample: Sample, space: ParameterSpace) -> Dependence:
    """A rough fit that takes under a second on any grid."""
    default = space.start()
    if not space.free:
        return default
    target = _observed_correlations(sample)
    if len(target.points) < 2:
        return default
    centre = space.to_vector(default)
    pull = np.where(np.isin(space.free, ("kappa", "dof")), SILL_PULL, PULL)

    def residuals(vector: Array) -> Array:
        return np.append(target.misfit(space.from_vector(vector)), pull * (vector - centre))

    best = default
    for guesses in _scans(space):
        tried = (space.start(**(best.parameters | guess)) for guess in guesses)
        best = min(tried, key=lambda candidate: np.square(target.misfit(candidate)).sum())
    found = least_squares(
        residuals, space.to_vector(best), bounds=space.bounds, ftol=1e-3, max_nfev=25
    )
    return space.canonical(space.from_vector(found.x))


@dataclass(frozen=True)
class _Correlations:
    points: Array
    region: Array  # points of the risk region at the peak, drawn by weight
    observed: Array

    def misfit(self, dependence: Dependence) -> Array:
        """Fitted less observed for each pair, scaled so that the squares sum to their mean."""
        to_region = dependence.between(self.points, self.region).mean(axis=1)
        shared = to_region[:, None] + to_region - dependence.between(self.region).mean()
        covariance = 1 + dependence.family.power * (shared - dependence.between(self.points))
        sd = np.sqrt(np.diag(covariance))
        error = (covariance / np.outer(sd, sd) - self.observed)[np.triu_indices(len(sd), 1)]
        return error / np.sqrt(len(error))


def _observed_correlations(sample: Sample) -> _Correlations:
    selection, rng = sample.selection, np.random.default_rng(0)
    lag_count, _ = selection.shape
    spread = np.linspace(0, lag_count - 1, min(lag_count, MOST_LAGS))
    lags = np.unique(np.append(spread.round().astype(int), selection.peak_index))
    cells = _near_and_far_cells(selection.geometry.xy, POINTS // max(len(lags), 2), rng)
    points = selection.points().reshape(*selection.shape, 4)
    values = sample.values[:, lags[:, None], cells].reshape(len(sample), -1)
    varies = np.ptp(values, axis=0) > 0
    ranks = _mid_ranks(values[:, varies])
    ranks = (ranks - ranks.mean(axis=0)) / ranks.std(axis=0)
    spearman = ranks.T @ ranks / len(sample)
    weight = np.cumsum(np.abs(selection.risk.weights))
    region = np.searchsorted(weight, (np.arange(REGION_POINTS) + 0.5) / REGION_POINTS * weight[-1])
    return _Correlations(
        points[lags[:, None], cells].reshape(-1, 4)[varies],
        points[selection.peak_index, region],
        2 * np.sin(np.pi * spearman / 6),
    )


def _mid_ranks(values: Array) -> Array:
    """Twice the rank in each column; ties, such as dry days, share theirs."""
    ranks = np.empty(values.shape)
    for column, ordered in enumerate(np.sort(values, axis=0).T):
        below = np.searchsorted(ordered, values[:, column], "left")
        ranks[:, column] = below + np.searchsorted(ordered, values[:, column], "right")
    return ranks


def _near_and_far_cells(xy: Array, count: int, rng: np.random.Generator) -> Array:
    """Random cells, each with a companion at a log-uniform rank of distance."""
    if len(xy) <= count:
        return np.arange(len(xy))
    cells = list(rng.choice(len(xy), count // 2, replace=False))
    for cell in tuple(cells):
        rank = int(len(xy) ** rng.random())
        cells.append(np.argpartition(np.square(xy - xy[cell]).sum(axis=1), rank)[rank])
    return np.unique(cells)


def _scans(space: ParameterSpace) -> list[list[dict[str, float]]]:
    """Coarse searches, one after another, that lead the optimiser to the right basin."""
    scans = [[{"tau_s": space.extent * share} for share in (0.01, 0.03, 0.1, 0.3, 1)]]
    if space.duration:
        speeds = np.array([0, -0.4, 0.4, -1.2, 1.2]) * space.extent / space.duration
        scans.append([{"velocity_x": x, "velocity_y": y} for x, y in product(speeds, speeds)])
    # At anisotropy 1 the angle has no gradient, so the search never starts there.
    scans.append([{"anisotropy": a, "angle": angle} for a, angle in product((0.8, 1.25), (0, 44))])
    return scans
