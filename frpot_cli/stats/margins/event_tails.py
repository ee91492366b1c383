"""How uncertain each cell's levels are when they rest on a study's events alone.

The upper half of each cell's footprints is given a generalized Pareto law by L-moments, with one
tail index for all cells. A jackknife over groups of seasons gives the errors, so that one storm
that reaches many cells counts once.
"""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import gp_from_log
from frpot_cli.stats.record.tails import CellTails

GROUPS, FEWEST_GROUPS = 12, 4
FEWEST_EVENTS = 10
RARITY = np.array([-0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13])  # log of the period in medians
XI_RANGE = (-0.9, 0.9)  # L-moments exist below 1


def fit_event_tails(sample: Sample, footprints: Array) -> CellTails | None:
    """From footprints (event, cell). None if the events are too few to show their own scatter."""
    if len(sample) < FEWEST_EVENTS:
        return None
    unit = np.unique(sample.season, return_inverse=True)[1]
    unit = unit if unit.max() + 1 >= FEWEST_GROUPS else np.arange(len(sample))
    groups = min(GROUPS, unit.max() + 1)
    order = np.argsort(footprints, axis=0)[len(sample) // 2 - 1 :]
    ordered = np.take_along_axis(footprints, order, axis=0)
    median, excess, group = ordered[0], ordered[1:] - ordered[0], (unit % groups)[order[1:]]
    rates = sample.events_per_year / 2 * np.exp(-RARITY)
    rise = np.empty((groups + 1, len(rates), len(median)))
    for left_out in range(groups + 1):
        years = sample.years * (1 - (left_out < groups) / groups)
        for cells in sample.selection.geometry.variable_cells():
            own, kept = excess[:, cells], group[:, cells] != left_out
            rise[left_out][:, cells] = _rise(own, kept & (own > 0), years, rates)
    # Errors are taken in the log of the height above a point well below the lowest level.
    depth = 2 * excess.mean(axis=0, dtype=float)
    height = np.maximum(rise + depth, 1e-3 * depth + 1e-30)
    errors = np.sqrt((groups - 1) * np.log(height[:-1]).var(axis=0))
    return CellTails(rates, median - depth + height[-1], errors, median - depth, groups - 1.0)


def _rise(excess: Array, kept: Array, years: float, rates: Array) -> Array:
    """(rate, cell) levels above the median, from the `kept` of the ascending excesses."""
    count = np.maximum(kept.sum(axis=0), 1)
    values = excess * kept
    mean = values.sum(axis=0, dtype=float) / count
    ranked = (values * (np.cumsum(kept, axis=0, dtype=np.int32) - 1)).sum(axis=0, dtype=float)
    several = count > 1
    ratio = 2 * ranked[several] / (count * (count - 1) * mean)[several] - 1
    xi = float(np.clip(2 - 1 / max(ratio.mean(), 1e-9), *XI_RANGE)) if several.any() else 0.0
    return mean * (1 - xi) * gp_from_log(np.log(count / years / rates[:, None]), xi)
