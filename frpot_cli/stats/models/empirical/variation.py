"""A parent, moved and mixed with Gaussian noise: equations 2 and 3 of docs/empirical.md."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import LANES, add_scaled, compiled, internal
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.models.empirical.moves import NEIGHBOURS, Moves
from frpot_cli.stats.models.empirical.quantiles import SCORE_UNIT, neighbour_mean

NOISE_FIELDS = (64, 1024)
NOISE_VALUES = 1 << 24
PACKED_POINTS = 1 << 16  # beyond which noise is rounded as parents are, to halve its reading
MIXED = 256  # parents in one field of noise
DEPENDENCE_FIELDS = 400
CHUNK = 8192
BLURRED_RANKS = 10


@dataclass(frozen=True)
class Parents:
    """The observed events as normal scores, in order of falling risk."""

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

    @cached_property
    def _edges(self) -> Array:
        return np.cumsum(self.share)[:-1]

    def at_rank(self, rank: Array) -> Array:
        return self._edges.searchsorted(rank)

    def choose(self, rng: np.random.Generator, survival: Array, likeness: float) -> Array:
        """A parent for each risk, which a share `survival` of events exceed.

        The ranks of parent and child have the normal correlation `likeness`, and are then blurred
        by ten places, so that the rarest events do not all stem from the largest observed.
        Both steps leave every observed event equally likely to be a parent.
        """
        blur, own = rng.standard_normal((2, len(survival)))
        score = ndtri(np.clip(survival, 1e-12, 1 - 1e-12))
        rank = ndtr(likeness * score + np.sqrt(1 - likeness**2) * own)
        rank += BLURRED_RANKS / len(self) * blur
        return self.at_rank(np.abs((rank + 1) % 2 - 1))

    def weighted_as(self, resampled: "Parents") -> "Parents":
        """The same parents, each as frequent as it is in a resample."""
        keys = [np.c_[each.risk, np.nan_to_num(each.time)] for each in (self, resampled)]
        event = np.unique(np.vstack(keys).astype(np.float32), axis=0, return_inverse=True)[1]
        event = event.ravel()
        share = np.bincount(event[len(self) :], resampled.share, len(event))[event[: len(self)]]
        return replace(self, share=share / share.sum())


def pack(scores: Array) -> Array:
    return np.clip(np.rint(scores / SCORE_UNIT), -32000, 32000).astype(np.int16)


def dependence_fields(parents: Array, *, inner: bool = False) -> Array:
    """Centred scores (cell, field), spread over the parents (parent, lag, cell) and their lags.

    Peaks that were gathered into a window's ends have sharp edges, which would pass for ridges.
    The `inner` lags have none.
    """
    parents = parents[:, 1:-1] if inner else parents
    count, lags, _ = parents.shape
    chosen = np.random.default_rng(0).permutation(count * lags)[:DEPENDENCE_FIELDS]
    fields = parents[chosen // lags, chosen % lags].T.astype(np.float32, order="C")
    return (fields - fields.mean(axis=1, keepdims=True)) * np.float32(SCORE_UNIT)


def noise_fields(parents: Array, most: int = NOISE_FIELDS[1]) -> Array:
    """Random sums of parents (field, lag, cell), in their unit: Gaussian, with their covariance."""
    rng, flat = np.random.default_rng(0), parents.reshape(len(parents), -1)
    count = min(most, max(NOISE_VALUES // flat.shape[1], NOISE_FIELDS[0]))
    large = flat.shape[1] > PACKED_POINTS
    fields = np.empty((count, flat.shape[1]), dtype=np.int16 if large else np.float32)
    for first in range(0, count, NOISE_FIELDS[0]):
        rows, mixed = fields[first : first + NOISE_FIELDS[0]], rng.permutation(len(flat))[:MIXED]
        weights = normal(rng, len(rows), len(mixed))
        weights -= weights.mean(axis=1, keepdims=True)
        weights *= np.float32(1 / np.sqrt(max(len(mixed) - 1, 1)))
        for start in range(0, flat.shape[1], CHUNK):
            points = slice(start, start + CHUNK)
            sums = weights @ flat[mixed, points].astype(np.float32)
            rows[:, points] = pack(sums * np.float32(SCORE_UNIT)) if large else sums
    return fields.reshape(count, *parents.shape[1:])


def smoothed(noise: Array, geometry: Geometry, share: float) -> Array:
    """Noise with that share of its neighbours' mean, and with its old variance at every point."""
    if not share:
        return noise
    mean, result = neighbour_mean(geometry), np.empty_like(noise)
    for lag in range(noise.shape[1]):
        own = noise[:, lag].T.astype(np.float32, order="C")
        mixed = (1 - share) * own + share * (mean @ own)
        mixed *= (own.std(axis=1) / np.maximum(mixed.std(axis=1), 1e-9))[:, None]
        result[:, lag] = mixed.T
    return result


class Choices(NamedTuple):
    """What makes each event. Its `second` parent fills what the move leaves empty."""

    parent: Array
    second: Array
    move: Array
    fields: Array  # (event, 2) of noise
    weights: Array  # (event, 3) of the parent and of those fields

    def take(self, events: Array) -> "Choices":
        return Choices(*(each[events] for each in self))


class Variation(NamedTuple):
    parents: Array
    moves: Moves
    noise: Array
    centres: Array  # (parent,) cells that a move must keep; empty unless one cell makes the event

    @classmethod
    def of(cls, parents: Array, moves: Moves, noise: Array, centres: Array | None) -> "Variation":
        return cls(parents, moves, noise, np.empty(0, np.int64) if centres is None else centres)

    def draw(
        self,
        rng: np.random.Generator,
        parent: Array,
        second: Array,
        share: float,
        move: Array | None = None,
    ) -> Array:
        """Scores (event, lag, cell), in which the noise has the standard deviation `share`."""
        return self.scores(self.choose(rng, parent, second, share, move))

    def scores(self, choices: Choices) -> Array:
        scores = np.empty((len(choices.parent), *self.parents.shape[1:]), dtype=np.float32)
        _vary(self, choices, self.room_for_gaps(), scores)
        return scores

    def room_for_gaps(self) -> Array:
        most, lags = np.diff(self.moves.first[:, 1:].sum(axis=1)).max(), self.parents.shape[1]
        return np.zeros((most, -(-lags // LANES) * LANES), np.float32)

    def choose(
        self,
        rng: np.random.Generator,
        parent: Array,
        second: Array,
        share: float,
        move: Array | None = None,
    ) -> Choices:
        count, target = len(parent), self.moves.target
        if move is None:
            move = rng.integers(min(1, len(target) - 1), len(target), size=count)
        if len(self.centres):
            # Staying put, unlike drawing again, leaves centres as frequent at an edge as they were.
            move[target[move, self.centres[parent]] < 0] = 0
        fields = rng.integers(len(self.noise), size=(count, 2))
        fields[:, 1] = (fields[:, 0] + 1 + fields[:, 1] % (len(self.noise) - 1)) % len(self.noise)
        angle, weights = rng.uniform(0, 2 * np.pi, count), np.empty((count, 3), np.float32)
        weights[:, 0] = np.sqrt(1 - share**2)
        weights[:, 1], weights[:, 2] = share * np.cos(angle), share * np.sin(angle)
        return Choices(parent, second, move, fields, weights * np.float32(SCORE_UNIT))


@compiled
def _vary(variation: Variation, choices: Choices, gaps: Array, scores: Array) -> None:
    for event in range(len(scores)):
        kriged = krige(variation, choices, event, gaps)
        for lag in range(scores.shape[1]):
            vary_lag(variation, choices, event, lag, kriged, scores[event, lag])


@internal
def krige(variation: Variation, choices: Choices, event: int, gaps: Array) -> Array:
    """(row, lag) the moved parent less the second one, where the move has nothing to copy."""
    parents, moves, _, _ = variation
    first, last = moves.first[choices.move[event]], moves.first[choices.move[event] + 1]
    bordering = moves.bordering[first[1] : last[1]]
    neighbours, weights = moves.neighbours[first[2] : last[2]], moves.weights[first[2] : last[2]]
    for lag in range(parents.shape[1]):
        own, filler = parents[choices.parent[event], lag], parents[choices.second[event], lag]
        for row in range(len(bordering)):
            gaps[row, lag] = own[bordering[row, 1]] - filler[bordering[row, 0]]
    width, known = gaps.shape[1], len(bordering)
    for lane in range(0, width, LANES):
        for row in range(len(weights)):
            for k in range(LANES):
                gaps[known + row, np.uint64(lane + k)] = 0
            for k in range(NEIGHBOURS):
                source = neighbours[row, k] * width + lane
                add_scaled(gaps, (known + row) * width + lane, weights[row, k], source)
    return gaps[known:]


@internal
def vary_lag(
    variation: Variation, choices: Choices, event: int, lag: int, gaps: Array, scores: Array
) -> None:
    """Fill `scores` (cell,)."""
    parents, moves, noise, _ = variation
    own, filler = parents[choices.parent[event], lag], parents[choices.second[event], lag]
    these, those = noise[choices.fields[event, 0], lag], noise[choices.fields[event, 1], lag]
    w, a, b = choices.weights[event, 0], choices.weights[event, 1], choices.weights[event, 2]
    first, last = moves.first[choices.move[event]], moves.first[choices.move[event] + 1]
    for run in range(first[0], last[0]):
        cell, source, length = moves.runs[run, 0], moves.runs[run, 1], moves.runs[run, 2]
        for step in range(length):
            c = cell + np.uint64(step)
            copied = np.float32(own[source + np.uint64(step)])
            scores[c] = w * copied + a * np.float32(these[c]) + b * np.float32(those[c])
    kriged, gap = moves.kriged[first[2] : last[2]], gaps[:, lag]
    for row in range(len(kriged)):
        c = kriged[row, 0]
        filled = gap[kriged[row, 1]] + np.float32(filler[c])
        scores[c] = w * filled + a * np.float32(these[c]) + b * np.float32(those[c])
