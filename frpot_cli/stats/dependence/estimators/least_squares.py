"""Least squares on the empirical space-time extremogram (the paper's section 4)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.triggers import trigger_levels
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import Margins

BIAS_WARNING = (
    "Least squares compares the events with an extremogram that ignores how they were selected, "
    "so it overstates dependence. dependence.method: calibrated allows for the selection."
)


@dataclass(frozen=True)
class PairExtremogram:
    """The empirical extremogram of pairs of points, averaged over their two orders."""

    offsets: Array  # (pair, 4) from one point to the other
    observed: Array
    weights: Array  # sum to one

    def residuals(self, dependence: Dependence) -> Array:
        gamma = dependence.semivariance(np.linalg.norm(dependence.scaled(self.offsets), axis=1))
        return np.sqrt(self.weights) * (dependence.extremogram(gamma) - self.observed)


def fit_least_squares(
    sample: Sample,
    margins: Margins,
    space: ParameterSpace,
    start: Dependence,
    options: EstimatorOptions,
) -> DependenceFit:
    """The objective is the weighted mean squared error of the extremogram."""
    pairs = pair_extremogram(sample, margins, options)

    def residuals(vector: Array) -> Array:
        return pairs.residuals(space.from_vector(vector))

    dependence, converged = start, True
    if space.free:
        search = partial(least_squares, bounds=space.bounds, ftol=1e-7, gtol=1e-10, max_nfev=200)
        # The extremogram is flat far from the fit, so one start can stall on a plateau.
        searches = (search(residuals, space.to_vector(first)) for first in (start, space.start()))
        found = min(searches, key=lambda each: each.cost)
        dependence, converged = space.from_vector(found.x), bool(found.success)
    return DependenceFit(
        space.canonical(dependence),
        float(np.square(pairs.residuals(dependence)).sum()),
        converged,
        space.on_bound(dependence),
        {"pairs": len(pairs.observed)},
        () if _free_of_selection(sample, margins) else (BIAS_WARNING,),
    )


def pair_extremogram(
    sample: Sample, margins: Margins, options: EstimatorOptions
) -> PairExtremogram:
    """How often one point reaches its location b among the events in which the other does."""
    high = sample.values >= margins.location
    if sample.selection.lower_bound is not None:
        high &= sample.values > sample.selection.lower_bound
    bits = np.packbits(high.reshape(len(sample), -1).T, axis=1)
    totals = np.bitwise_count(bits).sum(axis=1)
    first, second = _pairs(len(bits), options.pairs, np.random.default_rng(options.seed))
    both = np.bitwise_count(bits[first] & bits[second]).sum(axis=1)
    given = np.stack([totals[first], totals[second]])
    orders = np.count_nonzero(given, axis=0)
    points = sample.selection.points()
    offsets = points[second] - points[first]
    weights = orders.astype(float)
    if options.distance_scale is not None:
        weights *= np.exp(-np.hypot(offsets[:, 0], offsets[:, 1]) / options.distance_scale)
    used = weights > 0
    if not used.any():
        raise InputError(
            "Least squares has no pair of points to fit: it needs two points, values that reach "
            "the margins' location, and a dependence.distance_scale (km) above the grid spacing."
        )
    observed = (both / np.maximum(given, 1)).sum(axis=0)[used] / orders[used]
    return PairExtremogram(offsets[used], observed, weights[used] / weights.sum())


def _pairs(count: int, most: int, rng: np.random.Generator) -> tuple[Array, Array]:
    if count * (count - 1) // 2 <= most:
        first, second = np.triu_indices(count, 1)
        return first, second
    first = rng.integers(count, size=most)
    return first, (first + rng.integers(1, count, size=most)) % count


def _free_of_selection(sample: Sample, margins: Margins) -> bool:
    """Whether reaching b at any one point is enough to make an event."""
    levels = trigger_levels(sample.selection)
    return levels is not None and bool(np.all(levels <= margins.location + 1e-6 * margins.scale))
