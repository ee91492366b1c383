"""The share of each cell's peaks that comes with a regional study's events.

The rest come with weather that misses the region, and a catalogue of regional events must not
hold them: it would overstate how often the region is hit as a whole.
"""

import numpy as np
from scipy.special import expit, logit

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.tails import CellTails

PRIOR_PEAKS = 4  # at the share of all cells, added to each cell's own
RARER = 2.0 ** -np.arange(1, 5)  # the rates, over the first, at which the slope is fitted
SLOPES = np.linspace(-0.5, 2, 51)


def shares_in_events(footprints: Array, years: float, tails: CellTails, rates: Array) -> Array:
    """(rate, cell), logit-linear in the log of the descending `rates`, with one slope."""

    def passes(rate: float) -> Array:
        return (footprints > tails.level(rate)).sum(axis=0)

    first = float(rates[0])
    count, peaks = passes(first), first * years
    share = (count + PRIOR_PEAKS * count.mean() / peaks) / (peaks + PRIOR_PEAKS)
    level = logit(np.clip(share, 0.01, 0.99))
    observed = np.array([passes(first * ratio).mean() for ratio in RARER])
    modelled = np.array(
        [expit(level - slope * np.log(RARER)[:, None]).mean(axis=1) for slope in SLOPES]
    )
    expected = modelled * peaks * RARER
    slope = SLOPES[(observed * np.log(expected) - expected).sum(axis=1).argmax()]
    return np.asarray(expit(level - slope * np.log(rates / first)[:, None]))
