"""The normal distribution for compiled loops.

The functions of arrays neither branch nor call the C library, so they take several values at once.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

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
CENTRE = 0.47575
LOG_TWO = math.log(2)
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
ATANH_SERIES = tuple(2 / n for n in range(11, 0, -2))
# P(Z > x) exp(x^2 / 2) / t as a polynomial in t = 4 / (4 + x), with relative error under 1e-8.
_MILLS = Chebyshev.interpolate(lambda t: erfcx((4 / t - 4) / math.sqrt(2)) / 2 / t, 11, (0.13, 1))
MILLS = tuple(_MILLS.convert(kind=Polynomial).coef[::-1])


@compiled
def _quintic(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@compiled
def _degree_eleven(c: tuple[float, ...], x: float) -> float:
    return _quintic(c[:6], x) * x**6 + _quintic(c[6:], x)


@compiled
def _exp(x: float) -> float:
    """For x from -700 to 0."""
    halvings = np.int32(0.5 - x / LOG_TWO)
    power = np.int64((1023 - halvings) << 52).view(np.float64)
    return power * _degree_eleven(EXP_SERIES, x + halvings * LOG_TWO)


@compiled
def _log(x: float) -> float:
    """For positive x of normal size."""
    exponent = (np.float64(x * math.sqrt(2)).view(np.int64) >> 52) - 1023
    mantissa = np.int64(np.float64(x).view(np.int64) - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) * LOG_TWO + ratio * _quintic(ATANH_SERIES, ratio * ratio)


@compiled
def probabilities(tops: Array, result: Array) -> None:
    """P(Z < top), where a top beyond FAR_TAIL counts as FAR_TAIL."""
    for k in range(len(tops)):
        size = min(abs(tops[k]), -FAR_TAIL)
        t = 4 / (4 + size)
        tail = _exp(-size * size / 2) * t * _degree_eleven(MILLS, t)
        result[k] = tail if tops[k] < 0 else 1 - tail


@compiled
def quantiles(levels: Array, result: Array) -> None:
    for k in range(len(levels)):
        q = levels[k] - 0.5
        r = math.sqrt(-2 * _log(min(levels[k], 1 - levels[k])))
        centre = q * _quintic(CENTRE_TOP, q * q) / _quintic(CENTRE_BOTTOM, q * q)
        tail = math.copysign(_quintic(TAIL_TOP, r) / _quintic(TAIL_BOTTOM, r), q)
        result[k] = centre if abs(q) < CENTRE else tail


@compiled
def cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


@compiled
def mean_below(top: float) -> float:
    """The mean of a standard normal variable that lies below `top`."""
    if top < FAR_TAIL:
        return top + 1 / top - 2 / top**3
    return -math.exp(-top * top / 2 - LOG_ROOT_TWO_PI) / cdf(top)
