"""Whether the members of an ensemble have weather of their own."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array

ALIKE = 0.25  # a correlation at which two members share many of their storms
STANDARD_ERRORS = 5.0
MOST_VALUES = 2**24


@dataclass(frozen=True)
class Likeness:
    pair: tuple[int, int]  # the two members most alike
    correlation: float  # theirs
    effective: float  # as many independent members would tell as much


def find_likeness(
    member: Array, time: Array, month: Array, risk: Array, lag: int
) -> Likeness | None:
    """None unless some members' risks clearly move together. All arrays are by step.

    What is compared is the rank of the change over `lag`, within each month. A change over whole
    days is free of the trend and the daily cycle that independent members also share, and ranking
    by month removes their yearly cycle.
    """
    members, row = np.unique(member, return_inverse=True)
    times, first, column = np.unique(time, return_index=True, return_inverse=True)
    times = times[: MOST_VALUES // len(members)]
    table, kept = np.full((len(members), len(times)), np.nan), column < len(times)
    table[row[kept], column[kept]] = risk[kept]
    followed = np.flatnonzero(np.isin(times + lag, times))
    change = table[:, np.searchsorted(times, times[followed] + lag)] - table[:, followed]
    known, scores = ~np.isnan(change), np.zeros(change.shape)
    for number in np.unique(months := month[first[followed]]):
        if (own := known & (months == number)).sum() > 4 * len(members):
            ordered = np.sort(values := change[own])
            ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
            scores[own] = ranks / len(values) - 1
    counted = (scores != 0).astype(float)
    spread = scores**2 @ known.T.astype(float)
    correlation = scores @ scores.T / np.maximum(np.sqrt(spread * spread.T), 1e-12)
    clear = correlation * np.sqrt(counted @ counted.T) > STANDARD_ERRORS
    between = np.where(clear & ~np.eye(len(members), dtype=bool), correlation, 0)
    if between.max(initial=0) < ALIKE:
        return None
    one, other = sorted(np.unravel_index(np.argmax(between), between.shape))
    effective = len(members) ** 2 / (len(members) + between.sum())
    return Likeness((int(members[one]), int(members[other])), float(between.max()), effective)
