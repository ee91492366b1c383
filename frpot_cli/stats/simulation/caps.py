"""Keeping a lower tail's values within input.lower_bound, which caps their negatives."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.simulation.radius import solve_offsets


def capped(values: Array, selection: Selection) -> Array:
    """Events (event, lag, cell) under the cap. Their other cells make up a regional risk."""
    if selection.upper_bound is None:
        return values
    cap, risk = selection.upper_bound.astype(values.dtype), selection.risk
    peak = values[:, selection.peak_index]
    target, shift = risk.of_field(peak), np.zeros(len(values))
    rows = np.flatnonzero(
        (risk.of_field(np.minimum(peak, cap)) < target) & (target < risk.of_field(cap))
    )
    if len(rows) and not risk.catches_local_extremes:
        unit = float(peak.std()) or 1.0

        def risk_at(some: Array, offset: Array) -> Array:
            return risk.of_field(np.minimum(peak[rows[some]] + unit * offset[:, None], cap))

        start, tolerance = np.zeros(len(rows)), 2e-6 * (np.abs(target[rows]) + unit)
        found = solve_offsets(risk_at, np.arange(len(rows)), start, target[rows], tolerance)
        shift[rows] = unit * np.nan_to_num(found)
    return np.minimum(values + shift[:, None, None].astype(values.dtype), cap)
