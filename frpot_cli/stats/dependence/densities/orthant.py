"""The probability that a Gaussian or Student vector lies below given limits.

This is Genz's (1992) separation of variables, with Botev's (2017) minimax tilt, on shifted Sobol
points. With those held, it is a smooth function of its arguments. Plain loops are used throughout,
because array expressions take several times longer to compile.
"""

import math

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.dependence.densities.normal import (
    FAR_TAIL,
    LOG_ROOT_TWO_PI,
    cdf,
    mean_below,
    probabilities,
    quantiles,
)

# Points taken together; few enough for their draws to stay in the cache.
BLOCK = 256
# Above the probability of FAR_TAIL, and far enough above underflow to be multiplied by it.
TINY = 1e-130
MOST_NEWTON_STEPS, NEWTON_TOLERANCE = 40, 1e-9


@compiled
def log_probability(unit: Array, limits: Array, dof: float, digits: Array, shift: Array) -> float:
    """log P(unit @ T <= limits) for a standard vector T and a lower triangle with unit diagonal.

    Infinite `dof` is Gaussian. `digits` (dimension, point) are Sobol points as 32-bit integers.
    """
    count, first, typical_radius = digits.shape[1], 0, 1.0
    radii, log_weights = np.ones(count), np.zeros(count)
    if not math.isinf(dof):
        distance = _squared_distance(unit, limits)
        _draw_radii(dof, distance, digits[0], shift[0], radii, log_weights)
        first, typical_radius = 1, math.sqrt(dof / (dof + distance))
    tilt = _minimax_tilt(unit, limits, typical_radius)
    draws = np.empty((len(limits), min(count, BLOCK)))
    for start in range(0, count, BLOCK):
        _sweep(unit, limits, tilt, digits[first:], shift[first:], start, radii, draws, log_weights)
    return _log_mean(log_weights)


@compiled
def inner(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += first[j] * second[j]
    return total


@compiled
def _sweep(
    unit: Array,
    limits: Array,
    tilt: Array,
    digits: Array,
    shift: Array,
    start: int,
    radii: Array,
    draws: Array,
    log_weights: Array,
) -> None:
    """Draw each variable in turn below its limit, for the block of points from `start`."""
    count = draws.shape[1]
    radius, logs = radii[start : start + count], log_weights[start : start + count]
    tops, levels, masses = np.empty(count), np.empty(count), np.empty(count)
    weights = np.ones(count)
    for i in range(len(limits)):
        limit, mean, draw, own = limits[i], tilt[i], draws[i], digits[i][start : start + count]
        for k in range(count):
            tops[k] = limit * radius[k] - mean
        _subtract_earlier(unit[i], i, draws, tops)
        _uniforms(own, shift[i], levels)
        probabilities(tops, masses)
        extreme = False
        for k in range(count):
            levels[k] *= masses[k]
            weights[k] *= masses[k]
            extreme |= weights[k] < TINY
        quantiles(levels, draw)
        if extreme:
            _move_to_logs(tops, draw, weights, logs)
        for k in range(count):
            logs[k] -= mean * (draw[k] + mean / 2)
            draw[k] += mean
    for k in range(count):
        logs[k] += math.log(weights[k])


@compiled
def _move_to_logs(tops: Array, draw: Array, weights: Array, logs: Array) -> None:
    """Keep tiny weights from underflow, and put right what was drawn at FAR_TAIL for farther."""
    for k in range(len(tops)):
        logs[k] += math.log(weights[k])
        weights[k] = 1.0
        if tops[k] < FAR_TAIL:
            logs[k] += _log_far_mass(tops[k]) - _log_far_mass(FAR_TAIL)
            draw[k] = tops[k] + (draw[k] - FAR_TAIL) * FAR_TAIL / tops[k]


@compiled
def _subtract_earlier(slopes: Array, count: int, draws: Array, tops: Array) -> None:
    """Four rows at a time, which halves the traffic to memory."""
    for j in range(0, count - 3, 4):
        a, b, c, d = slopes[j], slopes[j + 1], slopes[j + 2], slopes[j + 3]
        w, x, y, z = draws[j], draws[j + 1], draws[j + 2], draws[j + 3]
        for k in range(len(tops)):
            tops[k] -= a * w[k] + b * x[k] + c * y[k] + d * z[k]
    for j in range(count - count % 4, count):
        a, w = slopes[j], draws[j]
        for k in range(len(tops)):
            tops[k] -= a * w[k]


@compiled
def _log_far_mass(top: float) -> float:
    return -top * top / 2 - math.log(-top - 1 / top) - LOG_ROOT_TWO_PI


@compiled
def _uniforms(digits: Array, shift: int, result: Array) -> None:
    for k in range(len(result)):
        result[k] = (np.uint32(digits[k] ^ shift) + 0.5) / 2**32


@compiled
def _log_mean(logs: Array) -> float:
    largest, total = -np.inf, 0.0
    for value in logs:
        largest = max(largest, value)
    for value in logs:
        total += math.exp(value - largest)
    return largest + math.log(total / len(logs))


@compiled
def _minimax_tilt(unit: Array, limits: Array, radius: float) -> Array:
    """The means (A' - I) m(t) of the draws, where t + (A A' - I) m(t) = limits, by Newton.

    A is `unit`, and m(t) the mean below t. Any tilt leaves the estimate unbiased.
    """
    size = len(limits)
    tops, tilt, means = np.empty(size), np.zeros(size), np.empty(size)
    roots, step = np.empty(size), np.empty(size)
    excess, matrix = np.empty((size, size)), np.empty((size, size))
    for i in range(size):
        tops[i] = limits[i] * radius
        for j in range(i + 1):
            excess[i, j] = excess[j, i] = inner(unit[i], unit[j], j + 1) - (i == j)
    for _ in range(MOST_NEWTON_STEPS):
        for i in range(size):
            means[i] = mean_below(tops[i])
            roots[i] = math.sqrt(min(max(means[i] * (means[i] - tops[i]), 0.0), 1 - 1e-9))
        for i in range(size):
            left = limits[i] * radius - inner(excess[i], means, size)
            step[i], tops[i] = roots[i] * (left - tops[i]), left
            for j in range(size):
                matrix[i, j] = roots[i] * excess[i, j] * roots[j] + (i == j)
        _solve(np.linalg.cholesky(matrix), step)
        for i in range(size):
            step[i] *= roots[i]
        for i in range(size):
            tops[i] -= inner(excess[i], step, size)
        if inner(step, step, size) < NEWTON_TOLERANCE:
            break
    for i in range(size):
        for j in range(i):
            tilt[j] += unit[i, j] * (means[i] + step[i])
    return tilt


@compiled
def _solve(lower: Array, values: Array) -> None:
    """Solve lower @ lower.T @ x = values, in place."""
    for i in range(len(values)):
        values[i] = (values[i] - inner(lower[i], values, i)) / lower[i, i]
    for i in range(len(values) - 1, -1, -1):
        values[i] /= lower[i, i]
        for j in range(i):
            values[j] -= lower[i, j] * values[i]


@compiled
def _squared_distance(unit: Array, limits: Array) -> float:
    """From the origin to a near point of the set {unit @ t <= limits}."""
    point = np.empty(len(limits))
    for i in range(len(limits)):
        point[i] = min(limits[i] - inner(unit[i], point, i), 0.0)
    return inner(point, point, len(point))


@compiled
def _draw_radii(
    dof: float, distance: float, digits: Array, shift: int, radii: Array, log_weights: Array
) -> None:
    """sqrt(chi-square / dof) by Wilson and Hilferty's cube, with weights that make it exact.

    The radii are shrunk by the squared `distance`, since small ones alone reach a far set.
    """
    d, shrink, levels = dof / 2 - 1 / 3, dof / (dof + distance), np.empty(len(radii))
    outside = cdf(-3 * math.sqrt(d))
    _uniforms(digits, shift, levels)
    for k in range(len(radii)):
        levels[k] = outside + (1 - outside) * levels[k]
    quantiles(levels, radii)
    for k in range(len(radii)):
        cube = max(1 + radii[k] / (3 * math.sqrt(d)), 1e-12) ** 3
        log_weights[k] = radii[k] ** 2 / 2 + d * (1 - cube + math.log(cube))
        radii[k] = math.sqrt(shrink * 2 * d * cube / dof)
    constant = dof / 2 * math.log(shrink) - _log_mean(log_weights)
    for k in range(len(radii)):
        log_weights[k] += constant + distance * radii[k] ** 2 / 2
