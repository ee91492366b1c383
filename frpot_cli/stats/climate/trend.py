"""Whether a record that is taken as stationary has a clear trend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons, years_of

PEAKS_A_YEAR = 4
FEWEST_SEASONS = 10
CLEAR = 0.01


@dataclass(frozen=True)
class Trend:
    early: float  # high peaks a year, in the first half of the record
    late: float
    p_value: float

    def describe(self) -> str:
        return (
            f"The record has a clear trend (p = {self.p_value:.1g}): its highest peaks came "
            f"{self.early:.1f} times a year in the first half and {self.late:.1f} times in the "
            "second. The catalogue stands for the record's average climate. For today's, add a "
            "`climate` section, unless the trend comes from a change of instruments."
        )


def find_trend(risk: Array, season: Seasons, seasons: Seasons, shares: Array) -> Trend | None:
    """Weighted regression on the year of each season's rate of high peaks."""
    year = years_of(seasons).astype(float)
    if len(np.unique(year)) < FEWEST_SEASONS:
        return None
    count = min(round(PEAKS_A_YEAR * shares.sum()), len(risk) // 2)
    high = season[np.argsort(-risk)[:count]]
    counts = (high[:, None] == seasons).sum(axis=0)
    year -= np.average(year, weights=shares)
    slope = counts @ year / (shares @ year**2)
    residual = counts - shares * (counts.sum() / shares.sum() + slope * year)
    variance = max(np.sum(residual**2 / shares) / (len(year) - 2), 1e-9) / (shares @ year**2)
    p_value = float(2 * stdtr(len(year) - 2, -abs(slope) / np.sqrt(variance)))
    early, late = (counts[half].sum() / shares[half].sum() for half in (year < 0, year >= 0))
    return Trend(early, late, p_value) if p_value < CLEAR else None
