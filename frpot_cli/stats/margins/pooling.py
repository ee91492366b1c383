"""Which cells share a scale. One with too few excesses of its own pools them with neighbours'."""

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array

# With fewer excesses than this, the likelihood of a free scale drags the common xi towards -1.
OWN_EVENTS = 10
POOLED_EVENTS = 30


def scale_groups(xy: Array, cell: Array, event: Array, events_at: Array) -> Array:
    """The group of each cell, numbered from 0, from the cell and event of each excess.

    A cell exceeded in `OWN_EVENTS` events is a group. The others form the smallest square tiles
    that enough distinct events exceed; any left over join the group of the nearest cell.
    """
    own = events_at >= OWN_EVENTS
    group = np.where(own, np.arange(len(xy)), -1)
    if not own.all():
        total = np.count_nonzero(np.bincount(event))
        sparse = ~own[cell]
        needed = int(np.clip(total // 2, OWN_EVENTS, POOLED_EVENTS))
        _form_tiles(group, xy, cell[sparse], event[sparse], needed)
    placed = group >= 0
    if not placed.any():
        return np.zeros(len(xy), dtype=int)
    if not placed.all():
        group[~placed] = group[placed][KDTree(xy[placed]).query(xy[~placed])[1]]
    return np.unique(group, return_inverse=True)[1]


def _form_tiles(group: Array, xy: Array, cell: Array, event: Array, needed: int) -> None:
    """Give new groups, in place, to tiles with no placed cell, from small tiles to large."""
    depth = int(np.ceil(np.log2(len(xy)) / 2)) + 1
    position = (xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1.0)
    finest = np.minimum(position * 2**depth, 2**depth - 1).astype(np.int64)
    events = int(event.max(initial=0)) + 1
    for level in range(depth + 1):
        tile = (finest >> level) @ [2**depth, 1]
        names, tile = np.unique(tile, return_inverse=True)
        open_tile = np.bincount(tile, group >= 0) == 0
        keep = open_tile[tile[cell]]
        cell, event = cell[keep], event[keep]
        pairs = np.unique(tile[cell] * events + event)
        enough = (np.bincount(pairs // events, minlength=len(names)) >= needed)[tile]
        group[enough] = group.max() + 1 + tile[enough]
