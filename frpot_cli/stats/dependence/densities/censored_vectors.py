"""Compiled densities of partly censored Gaussian and Student vectors."""

import math

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.dependence.densities.normal import LOG_ROOT_TWO_PI, mean_below
from frpot_cli.stats.dependence.densities.orthant import inner, log_probability


@compiled
def _log_density(squares: float, size: int, dof: float) -> float:
    if math.isinf(dof):
        return -squares / 2 - size * LOG_ROOT_TWO_PI
    power = (dof + size) / 2
    constant = math.lgamma(power) - math.lgamma(dof / 2) - size / 2 * math.log(dof * math.pi)
    return constant - power * math.log1p(squares / dof)


@compiled
def _factor(scale: Array, order: Array) -> Array:
    ordered = np.empty((len(order), len(order)))
    for i in range(len(order)):
        for j in range(len(order)):
            ordered[i, j] = scale[order[i], order[j]]
    return np.linalg.cholesky(ordered)


@compiled
def _given_seen(lower: Array, values: Array, order: Array, seen: int) -> Array:
    """The innovations of the first `seen` values, then the others less their conditional mean."""
    rest = np.empty(len(order))
    for i in range(len(order)):
        left = values[order[i]]
        for j in range(min(i, seen)):
            left -= lower[i, j] * rest[j]
        rest[i] = left / lower[i, i] if i < seen else left
    return rest


@compiled
def log_censored(
    scale: Array,
    dof: float,
    values: Array,
    orders: Array,
    seen: Array,
    digits: Array,
    shifts: Array,
) -> Array:
    """For each row: the log density of its first `seen` values in `orders`, times the
    probability, given them, that the others lie below theirs. Infinite `dof` is Gaussian.
    """
    result, size = np.zeros(len(values)), orders.shape[1]
    lower = _factor(scale, orders[0])
    for row in range(len(values)):
        for i in range(size):
            if orders[row, i] != orders[max(row - 1, 0), i]:
                lower = _factor(scale, orders[row])
                break
        known, squares = seen[row], 0.0
        rest = _given_seen(lower, values[row], orders[row], known)
        for i in range(known):
            squares += rest[i] ** 2
            result[row] -= math.log(lower[i, i])
        result[row] += _log_density(squares, known, dof)
        if known < size:
            unit, limits = np.empty((size - known, size - known)), rest[known:]
            for i in range(known, size):
                rest[i] *= math.sqrt((1 + known / dof) / (1 + squares / dof)) / lower[i, i]
                for j in range(known, size):
                    unit[i - known, j - known] = lower[i, j] / lower[i, i]
            result[row] += log_probability(unit, limits, dof + known, digits, shifts[row])
    return result


@compiled
def put_tightest_first(scale: Array, values: Array, order: Array, seen: int) -> None:
    """Arrange the censored part of `order` after Genz and Bretz, which cuts the variance."""
    size, lower = len(order), _factor(scale, order)
    limits, variance = _given_seen(lower, values, order, seen), np.empty(size)
    for i in range(seen, size):
        variance[i] = scale[order[i], order[i]] - inner(lower[i], lower[i], seen)
    for step in range(seen, size - 1):
        best = step
        for i in range(step + 1, size):
            if limits[i] * math.sqrt(variance[best]) < limits[best] * math.sqrt(variance[i]):
                best = i
        sd = math.sqrt(variance[best])
        top = limits[best] / sd
        order[step], order[best] = order[best], order[step]
        limits[best], variance[best] = limits[step], variance[step]
        for j in range(step):
            lower[step, j], lower[best, j] = lower[best, j], lower[step, j]
        mean = mean_below(top)
        for i in range(step + 1, size):
            lower[i, step] = (
                scale[order[i], order[step]] - inner(lower[i], lower[step], step)
            ) / sd
            variance[i] -= lower[i, step] ** 2
            limits[i] -= lower[i, step] * mean
