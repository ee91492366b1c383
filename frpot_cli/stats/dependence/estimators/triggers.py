"""Selections under which one high cell makes an event, whatever the others do."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Max, Risk, Site, Standardised
from frpot_cli.stats.events.sample import Selection


def is_maximum(risk: Risk) -> bool:
    """Whether the risk is the highest of its cells, so that low values never affect it."""
    inner = risk.parts[0] if isinstance(risk, Standardised) else risk
    return isinstance(inner, Max) or (isinstance(inner, Site) and len(inner.cells) == 1)


def cell_thresholds(selection: Selection) -> Array:
    """For a maximum, the value at which each cell reaches the threshold; infinite outside."""
    levels = np.full(len(selection.geometry), np.inf)
    for bounding_set in selection.risk.bounding_sets(selection.threshold) or ():
        levels[bounding_set.cells] = bounding_set.level
    return levels


def trigger_levels(selection: Selection) -> Array | None:
    """The value of each cell that alone makes an event, or None if the selection is not so."""
    if len(selection.lags) > 1 or not is_maximum(selection.risk):
        return None
    return cell_thresholds(selection)
