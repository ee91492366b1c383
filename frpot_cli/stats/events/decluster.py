"""Peaks of a risk series, one a storm. Times are real seconds, so gaps count as they should."""

import numpy as np

from frpot_cli.stats.arrays import Array


def find_peaks(time: Array, risk: Array, *, separation: int, reach: int) -> Array:
    """Ascending positions of the peaks. With no separation, every step is one.

    Among steps with nothing higher within `reach`, the highest is taken first (the earlier of
    equals), and any less than `separation` from one already taken is dropped.
    """
    if separation == 0:
        return np.arange(len(time))
    candidates = _local_maxima(time, risk, reach)
    at = time[candidates]
    starts = np.searchsorted(at, at - separation, side="right")
    stops = np.searchsorted(at, at + separation, side="left")
    order = np.argsort(-risk[candidates], kind="stable")
    blocked, taken = bytearray(len(at)), []
    for candidate in order.tolist():
        if not blocked[candidate]:
            taken.append(candidate)
            start, stop = int(starts[candidate]), int(stops[candidate])
            blocked[start:stop] = b"\1" * (stop - start)
    return candidates[np.sort(np.array(taken, dtype=int))]


def _local_maxima(time: Array, risk: Array, reach: int) -> Array:
    standing, distance, looking = np.arange(len(time)), 0, True
    while looking:
        distance, looking = distance + 1, False
        for shift in (-distance, distance):
            other = np.clip(standing + shift, 0, len(time) - 1)
            near = (np.abs(time[other] - time[standing]) <= reach) & (other == standing + shift)
            looking |= bool(near.any())
            standing = standing[~(near & (risk[other] > risk[standing]))]
    return standing


def unbroken(breaks: Array, half: int, *, ends: bool) -> Array:
    """Whether each step has no break within `half` steps; breaks[i] lies between i and i + 1.

    With `ends`, the two ends of the series count as breaks.
    """
    edge = np.full(half, ends)
    before = np.concatenate([[0], np.cumsum(np.concatenate([edge, breaks, edge]))])
    return before[2 * half :] == before[: len(before) - 2 * half]
