"""Scattered missing values, filled from the nearest cells of the same field."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.geometry import Geometry

NEIGHBOURS = 4
SEARCHED = 12


def missing_share(values: Array, geometry: Geometry) -> Array:
    """(field,) the share of missing cells, in the variable that misses most."""
    missing = np.isnan(values)
    return np.max([missing[:, cells].mean(axis=1) for cells in geometry.variable_cells()], axis=0)


def fill_missing(values: Array, geometry: Geometry) -> Array:
    """Values (field, cell) with each NaN replaced by the inverse-distance mean of the nearest
    four values. Every field needs at least one value of each variable."""
    filled = values.copy()
    for cells in geometry.variable_cells():
        if np.isnan(own := values[:, cells]).any():
            filled[:, cells] = _fill(own, geometry.xy[cells])
    return filled


def _fill(values: Array, xy: Array) -> Array:
    rows, cells = np.nonzero(np.isnan(values))
    distinct, which = np.unique(cells, return_inverse=True)
    distance, near = (found[which] for found in _nearest(xy, xy[distinct], SEARCHED))
    filled = values.copy()
    around = values[rows[:, None], near]
    easy = (np.sum(~np.isnan(around), axis=1) >= NEIGHBOURS) | (len(xy) <= SEARCHED)
    filled[rows[easy], cells[easy]] = _interpolate(around[easy], distance[easy])
    for row in np.flatnonzero(np.isnan(filled).any(axis=1)):  # the middle of large holes
        holes, known = np.isnan(filled[row]), np.flatnonzero(~np.isnan(values[row]))
        distance, near = _nearest(xy[known], xy[holes], NEIGHBOURS)
        filled[row, holes] = _interpolate(values[row, known[near]], distance)
    return filled


def _nearest(xy: Array, points: Array, count: int) -> tuple[Array, Array]:
    from scipy.spatial import KDTree

    return KDTree(xy).query(points, k=list(range(1, min(count, len(xy)) + 1)))


def _interpolate(values: Array, distance: Array) -> Array:
    known = ~np.isnan(values)
    weights = (known & (known.cumsum(axis=1) <= NEIGHBOURS)) / np.maximum(distance, 1e-6)
    return (weights * np.nan_to_num(values)).sum(axis=1) / weights.sum(axis=1)
