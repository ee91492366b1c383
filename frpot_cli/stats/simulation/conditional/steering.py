"""Importance sampling for known values that make an event unlikely, such as a calm start.

The normal numbers of the proposals are shifted towards the events, along a few directions, by the
cross-entropy method. Each proposal carries its likelihood ratio, so the law stays the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from frpot_cli.stats.arrays import Array

ROUNDS, PILOT_DRAWS = 10, 1024
ELITE = 0.1  # share of a pilot run that the next one is centred on


@dataclass(frozen=True)
class Proposals:
    """Storms drawn as far as the points that select an event. Draws are on the last axis."""

    gaussian: Array
    radius: Array
    data: Array  # at the points that select an event
    position: Array  # (direction, draw) of the normal numbers
    log_ratio: Array  # of the unshifted density to the shifted one
    margin: Array  # by which the tests of an event are passed; negative if one fails


def find_shift(propose: Callable[[Array], Proposals], directions: int) -> Array:
    """A shift under which many proposals are events; none if they already are."""
    shift, arrived = np.zeros(directions), True
    for _ in range(ROUNDS):
        pilot = [propose(shift)]
        pilot += [propose(shift) for _ in range(PILOT_DRAWS // len(pilot[0].radius) - 1)]
        margin, log_ratio, position = (
            np.concatenate([getattr(part, name) for part in pilot], axis=-1)
            for name in ("margin", "log_ratio", "position")
        )
        level = min(np.quantile(margin, 1 - ELITE), 0)
        if level == 0 and arrived:
            break
        elite = margin >= level
        shift, arrived = position[:, elite] @ softmax(log_ratio[elite]), level == 0
    return shift
