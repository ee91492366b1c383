"""Strong events gather in stormy seasons.

Over a large domain weak events fill every season, so their count hardly varies, while that of the
strong ones, which bring the losses, may vary a great deal. So the strengths are dealt to the
seasons by a Gaussian copula with the count. This only reorders events: no rate changes.
"""

import numpy as np
from scipy.special import ndtri

from frpot_cli.stats.arrays import Array

STRONG_A_YEAR = 3
MOST_STORMINESS = 0.9
BISECTIONS = 8


def strong_share(rate: float) -> float:
    """The share of events that count as strong. Where events are few, all of them do."""
    return STRONG_A_YEAR / rate if rate >= 2 * STRONG_A_YEAR else 1.0


def _strengths(rng: np.random.Generator, counts: Array, storminess: float) -> Array:
    order = np.argsort(np.argsort(counts + rng.random(len(counts))))
    season = np.repeat(ndtri((order + 0.5) / len(counts)), counts)
    return storminess * season + np.sqrt(1 - storminess**2) * rng.standard_normal(len(season))


def strength_ranks(rng: np.random.Generator, counts: Array, storminess: float) -> Array:
    """(event,) 0 for the strongest, for the events of seasons with these `counts`, in order."""
    return np.argsort(np.argsort(-_strengths(rng, counts, storminess)))


def strong_counts(
    rng: np.random.Generator, counts: Array, storminess: float, share: float
) -> Array:
    """(season,) how many of its events are among the strongest `share` of all."""
    strengths, season = _strengths(rng, counts, storminess), np.repeat(range(len(counts)), counts)
    strong = strengths >= np.quantile(strengths, 1 - share) if len(season) else season
    return np.bincount(season[strong], minlength=len(counts))


def fit_storminess(counts: Array, share: float, dispersion: float) -> float:
    """That which gives the strongest `share` this `dispersion`, in a long run of `counts`."""

    def too_steady(storminess: float) -> bool:
        strong = strong_counts(np.random.default_rng(0), counts, storminess, share)
        return bool(strong.var() < dispersion * strong.mean())

    if share == 1 or not too_steady(0):
        return 0.0
    low, high = 0.0, MOST_STORMINESS
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if too_steady(middle) else (low, middle)
    return (low + high) / 2
