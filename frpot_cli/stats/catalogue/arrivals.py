"""When events arrive: how their number varies between seasons, and their dates within one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.counts import count_cdf, poisson_cdf
from frpot_cli.stats.events.seasons import Seasons

BANDWIDTHS = (60, 30, 15, 8)  # days
FOLDS = 10
UNLIMITED = 10**6  # events in a season


@dataclass(frozen=True)
class Arrivals:
    cycle: Array  # (day of the season,) shares of the events, which sum to 1
    dispersion: float | None = None  # of a season's count; None for Poisson counts
    separation: float = 0.0  # hours that lie between two events at least
    storminess: float = 0.0  # how far an event's strength follows its season's count, 0 to 1

    @classmethod
    def even(cls, days: int) -> "Arrivals":
        """Poisson counts, and independent dates that are uniform over the season."""
        return cls(np.full(days, 1 / days))

    def poisson(self) -> "Arrivals":
        return Arrivals(self.cycle, None, self.separation)

    @property
    def most(self) -> int:
        """The events that fit in a season."""
        if self.separation == 0:
            return UNLIMITED
        return min(max(math.floor(24 * len(self.cycle) / self.separation), 1), UNLIMITED)

    def count_cdf(self, rate: float) -> Array:
        """P(N <= n) for n from 0, in a season of `rate` events on average."""
        if self.dispersion is None:
            return poisson_cdf(rate)
        return count_cdf(rate, self.dispersion, self.most)


def seasonal_cycle(day: Array, season: Seasons, days: int, *, whole_year: bool) -> Array:
    """The share of events on each of `days`, from each event's `day` of its season.

    A Gaussian kernel smooths them, with the width that best predicts the dates of left-out
    seasons. The cycle is flat unless one predicts them better than that.
    """
    fold = np.unique(season, return_inverse=True)[1] % FOLDS
    held_out = np.zeros((FOLDS, days))
    np.add.at(held_out, (fold, day), 1)
    total = held_out.sum(axis=0)

    def smooth(counts: Array, width: float) -> Array:
        if width == np.inf:
            return np.full(counts.shape, 1 / days)
        density = gaussian_filter1d(counts, width, mode="wrap" if whole_year else "reflect")
        density += 1 / days  # one event spread evenly, so that no day is impossible
        return density / density.sum(axis=-1, keepdims=True)

    def score(width: float) -> float:
        return float(np.sum(held_out * np.log(smooth(total - held_out, width))))

    return smooth(total, max((np.inf, *BANDWIDTHS), key=score))
