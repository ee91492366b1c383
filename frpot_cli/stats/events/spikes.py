"""Steps whose highest or lowest value stands far outside those of all other steps."""

import numpy as np

from frpot_cli.stats.arrays import Array

FILL_CODES = np.array([-99.9, -99.99, -999, -999.9, -9999, 9999, -32767, -32768], dtype=np.float32)
HUGE = 1e15
FEWEST_STEPS = 40
LIGHT_TAIL, HEAVY_TAIL = 3, 15  # times the distance from a typical step to a rare one


def find_spikes(ranges: Array, impossible: float, *, compare: bool = True) -> tuple[Array, Array]:
    """From each step's (lowest, highest): the steps with a spike, worst first, and whether each
    is a high (1) or a low (0). A value larger in size than `impossible` is always one.
    Without `compare`, steps are not judged against each other."""
    rows = np.flatnonzero(~np.isnan(ranges[:, 0]))
    outward = ranges[rows].astype(float) * [-1, 1]
    size = np.abs(outward)
    suspect = size > min(impossible, HUGE)
    suspect |= np.isin(ranges[rows], FILL_CODES) & (size > 5 * size.min(initial=np.inf))
    if compare and len(rows) >= FEWEST_STEPS:
        suspect |= outward > _far_out(outward)
    at, sides = np.nonzero(suspect)
    order = np.argsort(-outward[at, sides], kind="stable")
    order = order[np.sort(np.unique(at[order], return_index=True)[1])]
    return rows[at[order]], sides[order]


def _far_out(outward: Array) -> Array | float:
    """Limits that widen when the tail grows faster than an exponential one, as rain's does."""
    count = len(outward)
    ranks = count - np.geomspace(count / 2, max(10, count / 1000), 3).astype(int)
    typical, between, rare = np.partition(outward, ranks, axis=0)[ranks]
    side = np.argmax(rare - typical)
    spread = max(rare[side] - typical[side], typical.sum() / LIGHT_TAIL)
    if spread <= 0:
        return np.inf
    growth = (rare - between)[side] / max((between - typical)[side], 1e-3 * spread)
    factor = np.clip(LIGHT_TAIL * growth**2, LIGHT_TAIL, HEAVY_TAIL)
    return typical + factor * spread
