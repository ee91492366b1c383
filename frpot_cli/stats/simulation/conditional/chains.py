"""Markov chains for what the known values leave open: the radius, and dry points' latent values.

A Gibbs sampler that moves one point at a time takes thousands of sweeps to shift a large dry
area of a smooth field. This one also moves smooth bumps of every size (multigrid Monte Carlo).
"""

from copy import copy

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.dependence.families.links import Link
from frpot_cli.stats.gaussian.ordering import max_min_order

BUMP_WIDTH = 2.5  # in distances between the centres of bumps of one size
FIRST_SWEEPS, MOST_SWEEPS = 16, 1024
MEMORY_ALLOWED = 0.15  # correlation across the last half of the sweeps
DRIFT_ALLOWED = 0.25  # change of the mean over the same sweeps, in standard deviations

Columns = tuple[Array, Array, Array]  # of a sparse matrix: starts, rows and entries


class Chains:
    """Independent chains of `gaussian` (known point, chain) and `radius` (chain,).

    `latent` is log Y at each known point or, where `dry`, its upper limit. `places` are the
    points in the model's metric, and `white` makes their Gaussian values independent.
    """

    def __init__(
        self,
        white: sparse.csr_array,
        link: Link,
        latent: Array,
        dry: Array,
        places: Array,
        count: int,
    ) -> None:
        self._white, self._link, self._dry = white, link, np.flatnonzero(dry)
        self._limit = link.level_of(latent)[:, None]
        self._level = np.tile(self._limit, count)
        self.radius = np.full(count, latent[~dry].max())
        self.gaussian = link.to_gaussian(self._level, self.radius)
        self.sweeps = 0  # that the chains took to settle
        if dry.any():
            self._dry = self._dry[max_min_order(places[dry])[0]]
            moves = _moves(places[self._dry])
            self._moves, self._effects = _columns(moves), _columns(white[:, self._dry] @ moves)

    def settle(self, rng: np.random.Generator) -> bool:
        """Double the sweeps until the chains forget where they were halfway, if they do."""
        if self._link.direct and not len(self._dry):
            return True
        self.sweeps, chains = FIRST_SWEEPS, self.after(rng, FIRST_SWEEPS)
        forgotten = False
        while self.sweeps < MOST_SWEEPS and not forgotten:
            before, chains = chains.gaussian, chains.after(rng, self.sweeps)
            self.sweeps, forgotten = 2 * self.sweeps, _forgotten(before, chains.gaussian)
        self._level, self.radius, self.gaussian = chains._level, chains.radius, chains.gaussian
        return forgotten

    def after(self, rng: np.random.Generator, sweeps: int) -> "Chains":
        """The chains some sweeps later. These stay as they are."""
        chains = copy(self)
        for _ in range(sweeps):
            chains._sweep(rng)
        return chains

    def _sweep(self, rng: np.random.Generator) -> None:
        link, white, dry = self._link, self._white, self._dry
        self.radius = link.radius(rng, self._level, self.radius, white)
        self.gaussian = link.to_gaussian(self._level, self.radius)
        if len(dry):
            limit = link.to_gaussian(self._limit, self.radius)[dry]
            room = np.ascontiguousarray((limit - self.gaussian[dry]).T)
            innovations = np.ascontiguousarray((white @ self.gaussian).T)
            _gibbs(rng, room, innovations, self._moves, self._effects)
            self.gaussian[dry] = limit - room.T
            self._level = link.to_level(self.gaussian, self.radius)


def _forgotten(before: Array, after: Array) -> bool:
    """Judged over all points together, so that deep dry ones, which move slowest, count most."""
    variance = (before.var(axis=1) + after.var(axis=1)).mean() / 2
    memory = ((before - before.mean(axis=1, keepdims=True)) * after).mean() / variance
    drift = (after - before).mean() / np.sqrt(variance)
    return bool(memory < MEMORY_ALLOWED and abs(drift) < DRIFT_ALLOWED)


def _columns(matrix: sparse.sparray) -> Columns:
    matrix = sparse.csc_array(matrix)
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data


def _moves(places: Array) -> sparse.csc_array:
    """Columns of directions: all points at once, ever smaller bumps, then single points.

    `places` come spread out first and fill in later.
    """
    count, tree = len(places), KDTree(places)
    moves, centres = [sparse.csc_array(np.ones((count, 1)))], 2
    while 2 * centres <= count:
        coarse = KDTree(places[:centres])
        width = BUMP_WIDTH * max(np.quantile(coarse.query(places)[0], 0.9), 1e-9)
        pairs = tree.sparse_distance_matrix(coarse, width, output_type="ndarray")
        height = (1 - (pairs["v"] / width) ** 2) ** 2
        moves.append(sparse.csc_array((height, (pairs["i"], pairs["j"])), (count, centres)))
        centres *= 3
    return sparse.hstack([*moves, sparse.eye_array(count)], format="csc")


@compiled
def _normal_below(rng: np.random.Generator, limit: float) -> float:
    """A standard normal given that it is at most `limit`; in the tail, by Robert's rejection."""
    if limit > -0.3:
        value = rng.standard_normal()
        while value > limit:
            value = rng.standard_normal()
        return value
    rate = (np.sqrt(limit * limit + 4) - limit) / 2
    while True:
        value = rng.standard_exponential() / rate - limit
        if not (value - rate) ** 2 > 2 * rng.standard_exponential():
            return -value


@compiled
def _gibbs(
    rng: np.random.Generator, room: Array, innovations: Array, moves: Columns, effects: Columns
) -> None:
    """Step along each move by its exact conditional law. `room` is how far a point may rise."""
    (move_start, point, height), (effect_start, row, effect) = moves, effects
    for chain in range(len(room)):
        free, e = room[chain], innovations[chain]
        for move in range(len(move_start) - 1):
            most, stiffness, pull = np.inf, 0.0, 0.0
            for k in range(move_start[move], move_start[move + 1]):
                if height[k] > 0:
                    most = min(most, max(free[point[k]], 0.0) / height[k])
            for k in range(effect_start[move], effect_start[move + 1]):
                stiffness += effect[k] * effect[k]
                pull += effect[k] * e[row[k]]
            mean, sd = -pull / stiffness, 1 / np.sqrt(stiffness)
            step = mean + sd * _normal_below(rng, (most - mean) / sd)
            for k in range(move_start[move], move_start[move + 1]):
                free[point[k]] -= step * height[k]
            for k in range(effect_start[move], effect_start[move + 1]):
                e[row[k]] += step * effect[k]
