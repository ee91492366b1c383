"""The number of events in a season: its law, and its dispersion (variance over mean)."""

import math

import numpy as np
from scipy.special import betaln, gammaln, pdtr, xlogy

from frpot_cli.stats.arrays import Array

# The estimate is weighed against this many Poisson seasons: a prior of 1 with a deviation of 0.4.
PRIOR_SEASONS = 12


def dispersion_of(counts: Array, shares: Array) -> Array:
    """Pearson's statistic over its degrees of freedom, for counts (..., season). 1 if undefined."""
    expected = counts.sum(axis=-1, keepdims=True) * shares / shares.sum()
    pearson = np.sum((counts - expected) ** 2 / np.where(expected > 0, expected, 1), axis=-1)
    defined = counts.any(axis=-1) & (len(shares) > 1)
    return np.where(defined, pearson / max(len(shares) - 1, 1), 1.0)


def shrunk(dispersion: float, seasons: int) -> float:
    freedom = max(seasons - 1, 0)
    return (freedom * dispersion + PRIOR_SEASONS) / (freedom + PRIOR_SEASONS)


def poisson_cdf(rate: float) -> Array:
    """P(N <= n) for n from 0."""
    return pdtr(np.arange(int(rate + 12 * np.sqrt(rate)) + 30), rate)


def count_cdf(rate: float, dispersion: float, most: int) -> Array:
    """P(N <= n) for n from 0, for counts of this mean and dispersion that never pass `most`.

    The law is beta-binomial, which tends to the negative binomial as `most` grows. Steadier counts
    mix the binomials of two neighbouring sizes. A dispersion beyond reach becomes the nearest.
    """
    most = max(most, math.ceil(rate))
    n = np.arange(min(most, int(rate + 40 * np.sqrt(rate * dispersion) + 40 * dispersion)) + 1)
    chance = rate / most
    if dispersion > 1 - chance + 1e-6 and chance < 1 and most > 1:
        correlation = min((dispersion / (1 - chance) - 1) / (most - 1), 0.99)
        a, b = np.array([chance, 1 - chance]) * (1 / correlation - 1)
        mass = np.exp(_log_choose(most, n) + betaln(a + n, b + (most - n)) - betaln(a, b))
    else:
        size = min(max(rate / max(1 - dispersion, 1e-12), math.ceil(rate)), most)
        low = math.floor(size)
        weight = (low + 1) * (1 - low / size)  # of the larger, so that 1 / size is the mean
        mass = (1 - weight) * _binomial(n, low, rate) + weight * _binomial(n, low + 1, rate)
    return np.cumsum(mass) / mass.sum()


def _log_choose(size: int, n: Array) -> Array:
    return gammaln(size + 1) - gammaln(n + 1) - gammaln(size - n + 1)


def _binomial(n: Array, size: int, mean: float) -> Array:
    inside, chance = np.minimum(n, size), mean / size
    log_mass = _log_choose(size, inside) + xlogy(inside, chance) + xlogy(size - inside, 1 - chance)
    return np.exp(log_mass) * (n <= size)
