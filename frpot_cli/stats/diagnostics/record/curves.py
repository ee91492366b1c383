"""Level against return period, for a catalogue and for the record."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import FEWEST_EXCEEDANCES

SHORTEST, LONGEST, POINTS = 0.5, 1000.0, 60  # years


@dataclass(frozen=True)
class LevelCurve:
    periods: Array
    level: Array
    observed_periods: Array
    observed: Array  # the seasons' maxima
    low: Array  # where each of those lies 95 times in 100, if the catalogue is right
    high: Array

    @property
    def rises(self) -> bool:
        return not self.level[-1] < self.level[0]

    def signed(self, sign: int) -> "LevelCurve":
        names = ("level", "observed", "low", "high")
        return replace(self, **{name: sign * getattr(self, name) for name in names})


def level_curve(values: Array, frequency: Array, maxima: Array, share: Array) -> LevelCurve:
    """From a catalogue's `values` (event,) and the record's `maxima` (season,) of one series."""
    order = np.argsort(-values)
    descending, rates = values[order], np.cumsum(frequency[order])

    def level(rate: Array) -> Array:
        return np.interp(np.log(rate), np.log(rates), descending, right=np.nan)

    rarest = max(rates[min(FEWEST_EXCEEDANCES, len(rates)) - 1], 1 / LONGEST)
    periods = np.geomspace(max(SHORTEST, 1.001 / rates[-1]), 1 / rarest, POINTS)
    known = ~np.isnan(maxima)
    observed, rank = np.sort(maxima[known])[::-1], np.arange(1, known.sum() + 1)
    # The chance of passing the k-th largest of n maxima has a beta law.
    chances = betaincinv(rank, len(rank) + 1 - rank, np.array([[0.975], [0.5], [0.025]]))
    often, median, seldom = -np.log1p(-chances) / (share[known].mean() if known.any() else 1)
    shown = median <= 1 / SHORTEST
    low, high = level(np.minimum(often, rates[-1] / 1.001)), level(seldom)
    return LevelCurve(
        periods, level(1 / periods), 1 / median[shown], observed[shown], low[shown], high[shown]
    )


@dataclass(frozen=True)
class LossParents:
    """The observed events behind the simulated ones that reach a rare loss."""

    period: float
    events: int
    distinct: int
    effective: float  # the number of equal parents that would be as varied
    leading: Array  # the parents with the largest shares
    shares: Array

    def describe(self) -> str:
        return (
            f"The {self.events:,} simulated events that reach the domain's {self.period:g}-year "
            f"loss come from {self.distinct:,} distinct observed events, and are as varied as "
            f"those of {self.effective:.0f} with equal shares."
        )


def loss_parents(loss: Array, frequency: Array, parent: Array, period: float) -> LossParents | None:
    """None if the catalogue is too short for the period."""
    order = np.argsort(-loss)
    count = int(np.searchsorted(np.cumsum(frequency[order]), (1 - 1e-9) / period)) + 1
    if not FEWEST_EXCEEDANCES <= count <= len(loss):
        return None
    parents, which = np.unique(parent[order[:count]], return_inverse=True)
    shares = np.bincount(which, frequency[order[:count]]) / frequency[order[:count]].sum()
    ranked = np.argsort(-shares, kind="stable")[:5]
    effective = float(1 / np.square(shares).sum())
    return LossParents(period, count, len(parents), effective, parents[ranked], shares[ranked])
