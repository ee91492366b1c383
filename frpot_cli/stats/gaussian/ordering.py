"""Vecchia's order of the points, coarse to fine, and each point's nearest earlier neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled

RUN = 32
COARSE_POINTS = 200
QUERY_ROWS = 20_000


@dataclass(frozen=True)
class Conditioning:
    order: Array  # (point,) which point comes at each position
    neighbours: Array  # (position, neighbour) earlier positions, nearest first, padded with -1


def condition(scaled: Array, neighbours: int = 30, *, stages: Sequence[int] = ()) -> Conditioning:
    """Order points given in the model's own metric. No point moves across an index in `stages`."""
    coarse_first, _ = max_min_order(scaled)
    order, found = np.empty(0, dtype=np.int64), []
    position = np.full(len(scaled) + 1, -1, dtype=np.int32)  # the last entry maps padding to itself
    for stop in sorted({*stages, len(scaled)} - {0}):
        start, members = len(order), coarse_first[coarse_first < stop]
        own = members >= start
        order = np.concatenate([order, members[own]])
        position[members[own]] = np.arange(start, stop)
        near = _earlier_neighbours(scaled[members], neighbours)[own]
        near = position[np.append(members, -1)][near]
        found.append(_with_earlier_stages(scaled[order], near) if start else near)
    return Conditioning(order, np.vstack(found))


def first_stage(scaled: Array, wanted: Array) -> Array:
    """A mask of the `wanted` points and of a mesh around them that coarsens with distance.

    Without the mesh, drawing a compact set of points first spoils the approximation around it.
    """
    order, spacing = max_min_order(scaled)
    distance = KDTree(scaled[wanted]).query(scaled[order])[0]
    mask = np.zeros(len(scaled), dtype=bool)
    mask[order[distance <= spacing]] = mask[order[:COARSE_POINTS]] = mask[wanted] = True
    return mask


def _with_earlier_stages(points: Array, coarser: Array) -> Array:
    """Offer the last rows' spare places to points of earlier stages.

    An earlier stage is dense, so the plain nearest neighbours of a point beside it would all lie
    on one side. That makes the error in the extremogram five to ten times as large.
    """
    start, count = len(points) - len(coarser), coarser.shape[1]
    tree, merged = KDTree(points[:start]), np.empty_like(coarser)
    for first in range(0, len(coarser), QUERY_ROWS):
        rows = slice(first, first + QUERY_ROWS)
        own, kept = points[start:][rows], coarser[rows]
        extra = tree.query(own, range(1, min(start, count) + 1))[1]
        extra[(extra[:, :, None] == kept[:, None, :]).any(axis=2)] = -1
        both = np.hstack([kept, extra])
        distance = np.where(both < 0, np.inf, np.square(points[both] - own[:, None]).sum(axis=2))
        reserved = (np.arange(both.shape[1]) < 2 * count // 3) & (both >= 0)
        pick = np.argsort(np.where(reserved, -1, distance), axis=1)[:, :count]
        nearest_first = np.argsort(np.take_along_axis(distance, pick, axis=1), axis=1)
        merged[rows] = np.take_along_axis(both, np.take_along_axis(pick, nearest_first, 1), axis=1)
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
    low, high = _heap(np.minimum, points, edges), _heap(np.maximum, points, edges)
    widest = _heap(np.maximum, gap, edges)
    spacing = np.empty(count)
    chosen = _farthest_points(points, gap, edges, low, high, widest, first, spacing)
    return compact[chosen], spacing


def _heap(extreme: np.ufunc, values: Array, edges: Array) -> Array:
    """The extreme over each node of a binary tree of runs; node k has children 2k and 2k + 1."""
    levels = [extreme.reduceat(values, edges[:-1])]
    while len(levels[0]) > 1:
        levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
    return np.concatenate([levels[0], *levels])


@compiled
def _farthest_points(
    points: Array,
    gap: Array,
    edges: Array,
    low: Array,
    high: Array,
    widest: Array,
    first: int,
    spacing: Array,
) -> Array:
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


def _earlier_neighbours(points: Array, count: int) -> Array:
    found = np.full((len(points), count), -1, dtype=np.int32)
    start = 1
    while start < len(points):
        # A tree that holds few later points wastes few of a query's answers.
        stop = min(len(points), max(4 * count, start + start // 5 + 1))
        tree = KDTree(points[:stop], balanced_tree=False)
        for first in range(start, stop, QUERY_ROWS):
            rows, asked = np.arange(first, min(stop, first + QUERY_ROWS)), count * 3 // 2 + 1
            while len(rows):
                near = tree.query(points[rows], min(asked, stop))[1]
                earlier = near < rows[:, None]
                done = earlier.sum(axis=1) >= np.minimum(rows, count)
                pick = np.argsort(~earlier[done], axis=1, kind="stable")[:, :count]
                near = np.where(earlier, near, -1)[done]
                found[rows[done], : pick.shape[1]] = np.take_along_axis(near, pick, axis=1)
                rows, asked = rows[~done], 2 * asked
        start = stop
    return found
