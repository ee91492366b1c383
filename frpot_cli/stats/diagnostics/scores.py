"""Scores of an ensemble (member, point) against observed events (event, point). Lower is better.

Each is the score of the ensemble's own empirical distribution.
"""

import numpy as np
from scipy import special

from frpot_cli.stats.arrays import Array


def energy_score(ensemble: Array, observed: Array) -> Array:
    """E|X - y| - E|X - X'| / 2 for each event, with Euclidean distances."""
    centre = ensemble.mean(axis=0, dtype=float)
    ensemble, observed = ensemble - centre, observed - centre
    return _distances(observed, ensemble).mean(axis=1) - _distances(ensemble, ensemble).mean() / 2


def _distances(first: Array, second: Array) -> Array:
    # One matrix product is many times faster than differences pair by pair.
    lengths = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1)
    return np.sqrt(np.maximum(lengths - 2 * first @ second.T, 0))


def crps(ensemble: Array, observed: Array, *, fair: bool = False) -> Array:
    """The continuous ranked probability score of each event, averaged over points.

    The `fair` form scores the law that the members came from, with no penalty for having few.
    """
    members = len(ensemble)
    weights = (2 * np.arange(members) + 1 - members) / (members * max(members - fair, 1))
    spread = (weights @ np.sort(ensemble, axis=0)).mean()
    return np.array([np.abs(ensemble - event).mean(dtype=float) for event in observed]) - spread


def squared_error(ensemble: Array, observed: Array) -> Array:
    """The mean squared error of the ensemble's mean, for each event."""
    return np.square(observed - ensemble.mean(axis=0, dtype=float)).mean(axis=1)


def chance_of_doing_worse(difference: Array, groups: Array) -> float:
    """The one-sided p-value of a positive mean `difference` in score, by a paired t test.

    Events of one group, such as a season, may be dependent.
    """
    _, group = np.unique(groups, return_inverse=True)
    totals = np.bincount(group, difference - difference.mean())
    count = len(totals)
    if count < 2 or not totals.any():
        return 1.0
    error = np.sqrt(np.square(totals).sum() * count / (count - 1)) / len(difference)
    return float(special.stdtr(count - 1, -difference.mean() / error))
