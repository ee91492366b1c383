"""The generalized Pareto likelihood of many groups of excesses at once.

An excess x adds w {log a + (1 + 1/xi) log(1 + xi x / a)} to the negative log-likelihood. Each
group's scale a is profiled out, which leaves a search in xi alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.margins.transform import log_from_gp

# The likelihood is unbounded below -1.
XI_BOUNDS = (-0.95, 3.0)
XI_STEP = 0.1
BLOCK = 2**16  # excesses worked on together, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Excesses:
    """Positive values with weights, ordered by group. No group is empty."""

    values: Array
    weights: Array
    counts: Array  # (group,)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def total_weight(self) -> Array:
        return self.sum(1.0)

    @cached_property
    def mean(self) -> Array:
        return self.sum(self.values) / self.total_weight

    @cached_property
    def largest(self) -> Array:
        return np.maximum.reduceat(self.values, self.starts)

    def sum(self, terms: Array | float) -> Array:
        return np.add.reduceat(self.weights * terms, self.starts)

    def each(self, by_group: Array | float) -> Array | float:
        """One value a group, or one in all, as one value an excess."""
        return np.repeat(by_group, self.counts) if np.ndim(by_group) else by_group

    def blocks(self) -> Iterator["Excesses"]:
        _, firsts = np.unique(self.starts // BLOCK, return_index=True)
        for first, last in pairwise([*firsts, len(self.counts)]):
            counts = self.counts[first:last]
            rows = slice(self.starts[first], self.starts[first] + counts.sum())
            yield Excesses(self.values[rows], self.weights[rows], counts)


@dataclass(frozen=True)
class GpdFit:
    """Standard errors are from the observed information; NaN where xi is on a bound."""

    scale: float
    xi: float
    nll: float
    se_scale: float
    se_xi: float


def xi_on_bound(xi: Array | float) -> bool:
    return bool(np.isin(xi, XI_BOUNDS).any())


def negative_log_likelihood(excesses: Excesses, xi: float, scale: Array) -> Array:
    """By group."""
    log_pareto = log_from_gp(excesses.values / excesses.each(scale), xi)
    return excesses.total_weight * np.log(scale) + (1 + xi) * excesses.sum(np.abs(log_pareto))


def scale_equation(excesses: Excesses, xi: Array | float, scale: Array) -> tuple[Array, Array]:
    """f(a) = (1 + xi) sum w x / (a + xi x), which is sum w at the best scale, and -f'(a)."""
    inverse = 1 / (excesses.each(scale) + excesses.each(xi) * excesses.values)
    ratio = excesses.values * inverse
    return (1 + xi) * excesses.sum(ratio), (1 + xi) * excesses.sum(ratio * inverse)


def best_scale(excesses: Excesses, xi: Array | float, start: Array | None = None) -> Array:
    """Each group's maximum-likelihood scale for a given xi."""
    # 1 / f is concave and rising, so Newton's method on it converges from any point below the
    # root, and a step from above the root lands below it. `floor` is always below it.
    total, largest = excesses.total_weight, excesses.largest
    lightest = np.minimum.reduceat(excesses.weights, excesses.starts)
    floor = np.maximum(largest * ((1 + xi) * lightest / total - xi), largest * 1e-12)
    scale = np.maximum(excesses.mean * (1 - xi) if start is None else start, floor)
    for _ in range(100):
        value, fall = scale_equation(excesses, xi, scale)
        scale = np.maximum(scale + value * (value - total) / (total * fall), floor)
        # Convergence is quadratic: the step just taken leaves an error near 1e-12.
        if np.all(np.abs(value - total) < 1e-6 * total):
            break
    return scale


def xi_slope(excesses: Excesses, xi: Array | float, scale: Array) -> Array:
    """The derivative in xi of each group's negative log-likelihood."""
    z = excesses.values / excesses.each(scale)
    t = excesses.each(xi) * z
    inverse = 1 / (1 + t)
    with np.errstate(invalid="ignore", divide="ignore"):
        curve = (t * inverse - np.log1p(t)) / (t * t)
    small = np.abs(t) < 1e-4
    curve[small] = -1 / 2 + t[small] * (2 / 3 - 3 / 4 * t[small])
    return excesses.sum(z * (inverse + z * curve))


def search_xi(slope: Callable[[float], float]) -> float:
    """The first minimum downhill from xi = 0, or the bound reached.

    Small samples have a second, spurious one at -1, which a global search would find.
    """
    slope = cache(slope)
    xi, direction = 0.0, -1 if slope(0.0) > 0 else 1
    while xi not in XI_BOUNDS:
        further = float(np.clip(xi + direction * XI_STEP * (1 + max(xi, 0)), *XI_BOUNDS))
        if slope(further) * direction >= 0:
            return brentq(slope, xi, further, xtol=1e-9)
        xi = further
    return xi


def fit_common_xi(excesses: Excesses) -> tuple[float, Array]:
    """One xi for all groups, and each group's scale."""
    blocks = list(excesses.blocks())
    scales = [block.mean for block in blocks]

    def slope(xi: float) -> float:
        scales[:] = [best_scale(block, xi, a) for block, a in zip(blocks, scales, strict=True)]
        return sum(xi_slope(block, xi, a).sum() for block, a in zip(blocks, scales, strict=True))

    xi = search_xi(slope)
    slope(xi)
    return xi, np.concatenate(scales)


def fit_local_xi(excesses: Excesses) -> Array:
    """Each group's own xi, by bisection to within 0.002."""
    estimates = []
    for block in excesses.blocks():
        xi, scale = np.full(len(block.counts), np.mean(XI_BOUNDS)), None
        for step in np.ptp(XI_BOUNDS) / 2.0 ** np.arange(2, 12):
            scale = best_scale(block, xi, scale)
            xi = xi - step * np.sign(xi_slope(block, xi, scale))
        estimates.append(xi)
    return np.concatenate(estimates)


def fit_gpd(excesses: Array) -> GpdFit:
    """The maximum-likelihood fit to excesses over a threshold."""
    values = np.asarray(excesses, dtype=float).ravel()
    if len(values) < 2 or not np.isfinite(values).all() or values.min() < 0 or values.max() == 0:
        raise InputError(
            f"A generalized Pareto fit needs two or more excesses, none negative and not all 0; "
            f"there are {len(values)}. Lower the threshold."
        )
    group = Excesses(values, np.ones(len(values)), np.array([len(values)]))
    xi, scale = fit_common_xi(group)
    errors = np.full(2, np.nan) if xi in XI_BOUNDS else _standard_errors(group, xi, scale)
    nll = negative_log_likelihood(group, xi, scale)
    return GpdFit(float(scale[0]), xi, float(nll[0]), float(errors[0]), float(errors[1]))


def _standard_errors(group: Excesses, xi: float, scale: Array) -> Array:
    step = 1e-6

    def gradient(shift: Array) -> Array:
        a, index = scale * np.exp(shift[0]), xi + shift[1]
        by_log_scale = group.total_weight - scale_equation(group, index, a)[0]
        return np.concatenate([by_log_scale, xi_slope(group, index, a)])

    hessian = np.array([gradient(shift) - gradient(-shift) for shift in step * np.eye(2)])
    return np.sqrt(np.diag(np.linalg.inv(hessian / (2 * step)))) * [scale[0], 1]
