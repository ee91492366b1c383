"""Compiled kernels for partly censored Gaussian and Student vectors.

Probabilities come from Genz's (1992) separation of variables on shifted Sobol points. With the
seed and the order held, they are smooth functions of the parameters. Plain loops are used
throughout because array expressions take several times longer to compile.
"""

import math

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
FAR_TAIL = -25.0
# Acklam's rational approximations to the normal quantile, with relative error 1.2e-9.
CENTRE_TOP = (
    *(-39.69683028665376, 220.9460984245205, -275.9285104469687),
    *(138.3577518672690, -30.66479806614716, 2.506628277459239),
)
CENTRE_BOTTOM = (
    *(-54.47609879822406, 161.5858368580409, -155.6989798598866),
    *(66.80131188771972, -13.28068155288572, 1.0),
)
TAIL_TOP = (
    *(-7.784894002430293e-3, -0.3223964580411365, -2.400758277161838),
    *(-2.549732539343734, 4.374664141464968, 2.938163982698783),
)
TAIL_BOTTOM = (
    *(0.0, 7.784695709041462e-3, 0.3224671290700398),
    *(2.445134137142996, 3.754408661907416, 1.0),
)


@compiled
def _polynomial(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@compiled
def _quantile(p: float) -> float:
    q = p - 0.5
    if abs(q) < 0.47575:
        return q * _polynomial(CENTRE_TOP, q * q) / _polynomial(CENTRE_BOTTOM, q * q)
    r = math.sqrt(-2 * math.log(min(p, 1 - p)))
    return math.copysign(_polynomial(TAIL_TOP, r) / _polynomial(TAIL_BOTTOM, r), q)


@compiled
def _cdf(x: float) -> float:
    return 1.0 if x > 8.3 else 0.5 * math.erfc(-x / math.sqrt(2))


@compiled
def _uniform(digits: int, shift: int) -> float:
    return ((digits ^ shift) + 0.5) / 2**32


@compiled
def _log_mean(logs: Array) -> float:
    largest, total = -np.inf, 0.0
    for value in logs:
        largest = max(largest, value)
    for value in logs:
        total += math.exp(value - largest)
    return largest + math.log(total / len(logs))


@compiled
def _squared_distance(lower: Array, limits: Array) -> float:
    """From the origin to a near point of the set {lower @ t <= limits}."""
    point, total = np.empty(len(limits)), 0.0
    for i in range(len(limits)):
        room = limits[i]
        for j in range(i):
            room -= lower[i, j] * point[j]
        point[i] = min(room / lower[i, i], 0.0)
        total += point[i] ** 2
    return total


@compiled
def _draw_radii(
    dof: float, distance: float, digits: Array, shift: int, radii: Array, log_weights: Array
) -> None:
    """sqrt(chi-square / dof) by Wilson and Hilferty's cube, with weights that make it exact.

    The radii are shrunk by the squared `distance`, since small ones alone reach a far set.
    """
    d, shrink = dof / 2 - 1 / 3, dof / (dof + distance)
    outside = _cdf(-3 * math.sqrt(d))
    for k in range(len(digits)):
        x = _quantile(outside + (1 - outside) * _uniform(digits[k], shift))
        cube = max(1 + x / (3 * math.sqrt(d)), 1e-12) ** 3
        radii[k] = math.sqrt(shrink * 2 * d * cube / dof)
        log_weights[k] = x * x / 2 + d * (1 - cube + math.log(cube))
    constant = dof / 2 * math.log(shrink) - _log_mean(log_weights)
    for k in range(len(digits)):
        log_weights[k] += constant + distance * radii[k] ** 2 / 2


@compiled
def _log_probability(lower: Array, limits: Array, dof: float, digits: Array, shift: Array) -> float:
    """log P(lower @ T <= limits) for a standard Gaussian or Student vector T."""
    size, count, first = len(limits), digits.shape[1], 0 if math.isinf(dof) else 1
    radii, weights, log_weights = np.ones(count), np.ones(count), np.zeros(count)
    if first:
        _draw_radii(dof, _squared_distance(lower, limits), digits[0], shift[0], radii, log_weights)
    tops, masses, draws = np.empty(count), np.empty(count), np.empty((size, count))
    for i in range(size):
        limit = limits[i] / lower[i, i]
        for k in range(count):
            tops[k] = limit * radii[k]
        for j in range(i):
            slope = lower[i, j] / lower[i, i]
            for k in range(count):
                tops[k] -= slope * draws[j, k]
        for k in range(count):
            masses[k] = _cdf(tops[k])
        for k in range(count):
            top, uniform = tops[k], _uniform(digits[i + first, k], shift[i + first])
            if top < FAR_TAIL:
                log_weights[k] -= top * top / 2 + math.log(-top - 1 / top) + LOG_ROOT_TWO_PI
                draws[i, k] = -math.sqrt(top * top - 2 * math.log(uniform))
                continue
            draws[i, k] = _quantile(uniform * masses[k])
            weights[k] *= masses[k]
            if weights[k] < 1e-150:
                log_weights[k] += math.log(weights[k])
                weights[k] = 1.0
    for k in range(count):
        log_weights[k] += math.log(weights[k])
    return _log_mean(log_weights)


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
            for i in range(known, size):
                rest[i] *= math.sqrt((1 + known / dof) / (1 + squares / dof))
            result[row] += _log_probability(
                lower[known:, known:], rest[known:], dof + known, digits, shifts[row]
            )
    return result


@compiled
def put_tightest_first(scale: Array, values: Array, order: Array, seen: int) -> None:
    """Arrange the censored part of `order` after Genz and Bretz, which cuts the variance."""
    size, lower = len(order), _factor(scale, order)
    limits, variance = _given_seen(lower, values, order, seen), np.empty(size)
    for i in range(seen, size):
        variance[i] = scale[order[i], order[i]] - _inner(lower[i], lower[i], seen)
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
        mean = top if top < FAR_TAIL else -math.exp(-top * top / 2 - LOG_ROOT_TWO_PI) / _cdf(top)
        for i in range(step + 1, size):
            lower[i, step] = (
                scale[order[i], order[step]] - _inner(lower[i], lower[step], step)
            ) / sd
            variance[i] -= lower[i, step] ** 2
            limits[i] -= lower[i, step] * mean


@compiled
def _inner(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += first[j] * second[j]
    return total
