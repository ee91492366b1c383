"""Vecchia's order of the points, coarse to fine, and each point's nearest earlier neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.resources import Arrays, in_threads, kept

RUN = 32
COARSE_POINTS = 200
QUERY_ROWS = 2048
COARSE_SHARE, LEAST_COARSE = 0.1, 2000


@dataclass(frozen=True)
class Conditioning:
    order: Array  # (point,) which point comes at each position
    neighbours: Array  # (position, neighbour) earlier positions, nearest first, padded with -1


def condition(
    scaled: Array, neighbours: int = 30, *, stages: Sequence[int] = (), fine: int | None = None
) -> Conditioning:
    """Order points given in the model's own metric. No point moves across an index in `stages`.

    The late points of the last stage, which only fill in detail, get `fine` neighbours.
    """
    coarse_first, _ = max_min_order(scaled)
    order = np.empty(0, dtype=np.int64)
    found = np.full((len(scaled), neighbours), -1, dtype=np.int32)
    position = np.full(len(scaled) + 1, -1, dtype=np.int32)  # the last entry maps padding to itself
    for stop in sorted({*stages, len(scaled)} - {0}):
        start, members = len(order), coarse_first[coarse_first < stop]
        own = np.flatnonzero(members >= start)
        order = np.concatenate([order, members[own]])
        position[members[own]] = np.arange(start, stop)
        late = own >= (max(COARSE_SHARE * stop, LEAST_COARSE) if stop == len(scaled) else stop)
        for rows, count in ((own[~late], neighbours), (own[late], fine or neighbours)):
            near = _earlier_neighbours(scaled[members], rows, count)
            near = position[np.append(members, -1)][near]
            if start:
                near = _with_earlier_stages(scaled[order], start, scaled[members[rows]], near)
            found[position[members[rows]], :count] = near
    return Conditioning(order, found)


def nearby_first(conditioning: Conditioning, scaled: Array, stages: Sequence[int]) -> Conditioning:
    """The same neighbours, in an order that finishes one neighbourhood before the next.

    The law does not change, and on a large grid the neighbours' values are then in the cache.
    """
    order, neighbours = conditioning.order, conditioning.neighbours
    compact = KDTree(scaled[order], balanced_tree=False).indices
    visits = compact[np.argsort(np.searchsorted(stages, compact, "right"), kind="stable")]
    moved = _neighbours_first(visits, neighbours)
    position = np.append(np.argsort(moved), -1).astype(np.int32)
    return Conditioning(order[moved], position[neighbours[moved]])


@compiled
def _neighbours_first(visits: Array, neighbours: Array) -> Array:
    """Depth first: each position of `visits`, after all that it depends on."""
    count, width = neighbours.shape
    result, stack = np.empty(count, np.int64), np.empty(count, np.int64)
    looked, done = np.zeros(count, np.int32), 0  # looked: neighbours seen, and 1 more once placed
    for first in visits:
        stack[0] = first
        depth = 0 if looked[first] else 1
        while depth:
            row = stack[depth - 1]
            looked[row] += 1
            if looked[row] > width:
                result[done], done, depth = row, done + 1, depth - 1
                continue
            other = neighbours[row, looked[row] - 1]
            if other >= 0 and not looked[other]:
                stack[depth], depth = other, depth + 1
    return result


def first_stage(scaled: Array, wanted: Array) -> Array:
    """A mask of the `wanted` points and of a mesh around them that coarsens with distance.

    Without the mesh, drawing a compact set of points first spoils the approximation around it.
    """

    def build() -> Arrays:
        order, spacing = max_min_order(scaled)
        tree, mask = KDTree(scaled[wanted]), np.zeros(len(scaled), dtype=bool)
        for first in range(0, len(order), QUERY_ROWS):
            part = slice(first, first + QUERY_ROWS)
            # The spacing falls along the order, so most searches end at once.
            reach = 1.001 * spacing[first]
            mask[order[part]] = (
                tree.query(scaled[order[part]], distance_upper_bound=reach)[0] <= spacing[part]
            )
        mask[order[:COARSE_POINTS]] = mask[wanted] = True
        return {"mask": mask}

    return kept(("first stage", scaled, wanted), build)["mask"]


def _with_earlier_stages(points: Array, start: int, targets: Array, coarser: Array) -> Array:
    """Offer the targets' spare places to points of earlier stages, which end at `start`.

    An earlier stage is dense, so the plain nearest neighbours of a point beside it would all lie
    on one side. That makes the error in the extremogram five to ten times as large.
    """
    count = coarser.shape[1]
    tree, merged = KDTree(points[:start]), np.empty_like(coarser)

    def merge(rows: slice) -> None:
        own, held = targets[rows], coarser[rows]
        extra = tree.query(own, range(1, min(start, count) + 1))[1]
        extra[(extra[:, :, None] == held[:, None, :]).any(axis=2)] = -1
        both = np.hstack([held, extra])
        distance = np.where(both < 0, np.inf, np.square(points[both] - own[:, None]).sum(axis=2))
        reserved = (np.arange(both.shape[1]) < 2 * count // 3) & (both >= 0)
        pick = np.argsort(np.where(reserved, -1, distance), axis=1)[:, :count]
        nearest_first = np.argsort(np.take_along_axis(distance, pick, axis=1), axis=1)
        merged[rows] = np.take_along_axis(both, np.take_along_axis(pick, nearest_first, 1), axis=1)

    in_threads(merge, len(coarser), QUERY_ROWS)
    return merged


def max_min_order(points: Array, count: int | None = None) -> tuple[Array, Array]:
    """Points from the centre on, each the farthest from all before it, and those distances."""
    count = len(points) if count is None else min(count, len(points))
    # A grid is full of ties. Break them in a way that does not depend on the order given.
    size = np.ptp(points, axis=0).max() or 1.0
    phase = (points * np.sqrt(np.arange(2, points.shape[1] + 2))).sum(axis=1, keepdims=True) / size
    points = points + 1e-7 * size * np.sin(1 + 1e4 * (phase + points / size))
    # In the order of a tree, runs of points are compact, so most runs can be skipped.
    compact = KDTree(points, leafsize=RUN // 4).indices
    gap = np.full(len(points), np.inf)
    first = np.argmin(np.square(points[compact] - points.mean(axis=0)).sum(axis=1))
    runs = 1 << int(np.ceil(np.log2(max(1, len(points) / RUN))))
    edges = np.arange(runs + 1) * len(points) // runs
    points = np.ascontiguousarray(points[compact], dtype=float)
    heaps = (_heap(np.minimum, points, edges), _heap(np.maximum, points, edges))
    tree = (edges, *heaps, _heap(np.maximum, gap, edges))
    spacing = np.empty(count)
    chosen = _farthest_points(points, gap, tree, first, spacing)
    return compact[chosen], spacing


def _heap(extreme: np.ufunc, values: Array, edges: Array) -> Array:
    """The extreme over each node of a binary tree of runs; node k has children 2k and 2k + 1."""
    levels = [extreme.reduceat(values, edges[:-1])]
    while len(levels[0]) > 1:
        levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
    return np.concatenate([levels[0], *levels])


@compiled
def _farthest_points(
    points: Array, gap: Array, tree: tuple[Array, ...], first: int, spacing: Array
) -> Array:
    edges, low, high, widest = tree
    runs, chosen, stack = len(edges) - 1, np.empty(len(spacing), np.int64), np.empty(64, np.int64)
    point = first
    for position in range(len(spacing)):
        spacing[position] = np.sqrt(gap[point])
        chosen[position], gap[point], stack[0], depth = point, -1.0, 1, 1
        while depth:
            depth -= 1
            node, reach = stack[depth], 0.0
            for axis in range(points.shape[1]):
                x = points[point, axis]
                reach += max(low[node, axis] - x, x - high[node, axis], 0.0) ** 2
            if reach > widest[node]:
                continue
            if node < runs:
                stack[depth], stack[depth + 1], depth = 2 * node, 2 * node + 1, depth + 2
                continue
            widest[node] = -1.0
            for other in range(edges[node - runs], edges[node - runs + 1]):
                squared = 0.0
                for axis in range(points.shape[1]):
                    squared += (points[other, axis] - points[point, axis]) ** 2
                gap[other] = min(gap[other], squared)
                widest[node] = max(widest[node], gap[other])
            while node > 1:
                node //= 2
                widest[node] = max(widest[2 * node], widest[2 * node + 1])
        node = 1
        while node < runs:
            node = 2 * node + (widest[2 * node + 1] > widest[2 * node])
        point = edges[node - runs] + np.argmax(gap[edges[node - runs] : edges[node - runs + 1]])
    return chosen


def _earlier_neighbours(points: Array, rows: Array, count: int) -> Array:
    """The nearest earlier points of each of the ascending `rows`."""
    found = np.full((len(rows), count), -1, dtype=np.int32)

    def search(tree: KDTree, queue: Array, part: slice) -> None:
        left, asked = queue[part], count * 5 // 4 + 2
        while len(left):
            near = tree.query(points[rows[left]], min(asked, tree.n))[1]
            earlier = near < rows[left, None]
            done = earlier.sum(axis=1) >= np.minimum(rows[left], count)
            pick = np.argsort(~earlier[done], axis=1, kind="stable")[:, :count]
            near = np.where(earlier, near, -1)[done]
            found[left[done], : pick.shape[1]] = np.take_along_axis(near, pick, axis=1)
            left, asked = left[~done], 2 * asked

    start = int(np.searchsorted(rows, 1))
    while start < len(rows):
        # A tree that holds few later points wastes few of a query's answers.
        size = min(len(points), max(4 * count, rows[start] + rows[start] // 5 + 1))
        tree, stop = KDTree(points[:size], balanced_tree=False), int(np.searchsorted(rows, size))
        # Queries that follow one another in space find the tree in the cache.
        queue = start + KDTree(points[rows[start:stop]], balanced_tree=False).indices
        in_threads(partial(search, tree, queue), len(queue), QUERY_ROWS)
        start = stop
    return found
