"""The observed events as normal scores, and the choice of one for a new event."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons


@dataclass(frozen=True)
class Parents:
    """In order of falling risk."""

    scores: Array  # (parent, lag, cell), packed
    risk: Array
    time: Array
    season: Seasons
    share: Array  # of the observed events that each stands for

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def rank(self) -> Array:
        """The share of observed events with a higher risk."""
        return np.cumsum(self.share) - self.share / 2

    def at_rank(self, rank: Array) -> Array:
        return np.searchsorted(np.cumsum(self.share)[:-1], rank)

    def choose(
        self, rng: np.random.Generator, survival: Array, likeness: float, pooled: float
    ) -> Array:
        """A parent for each risk, which a share `survival` of events exceed.

        The ranks of parent and child have the normal correlation `likeness`, and are then blurred
        by the share `pooled`, so that the rarest events do not all stem from the largest observed.
        Both steps leave every observed event equally likely to be a parent.
        """
        blur, own = rng.standard_normal((2, len(survival)))
        score = ndtri(np.clip(survival, 1e-12, 1 - 1e-12))
        rank = ndtr(likeness * score + np.sqrt(1 - likeness**2) * own) + pooled * blur
        return self.at_rank(np.abs((rank + 1) % 2 - 1))

    def weighted_as(self, resampled: "Parents") -> "Parents":
        """The same parents, each as frequent as it is in a resample."""
        keys = [np.c_[each.risk, np.nan_to_num(each.time)] for each in (self, resampled)]
        event = np.unique(np.vstack(keys).astype(np.float32), axis=0, return_inverse=True)[1]
        event = event.ravel()
        share = np.bincount(event[len(self) :], resampled.share, len(event))[event[: len(self)]]
        return replace(self, share=share / share.sum())
