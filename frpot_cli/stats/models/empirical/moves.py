"""Moving a field of scores, and mending it where the move leaves nothing to copy.

A cell copies the cell that lies one step back, if there is one and the dependence is alike at both.
Any other cell (by an edge, a mask, a ridge or a gap among stations) takes the score of a second
event, plus the kriged difference between the moved and the second event, which hides the join.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.gaussian.ordering import condition
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.resources import Arrays, each_in_threads, kept

MOST_STEPS = 48
KEPT_CELLS = 5000  # beyond which the plan is kept for later stages
NEIGHBOURS = 10  # of a kriged cell
COMPARED = 4  # neighbours whose dependence on a cell must survive the move
UNLIKE = 2.5  # the ratio of semi-variances at which it does not
RIDGE = 0.02  # of the least semi-variance, added to the diagonal of a kriging system


class Moves(NamedTuple):
    """Move 0 leaves every cell in place."""

    target: Array  # (move, cell) where a cell goes; -1 if nowhere
    first: Array  # (move + 1, 3) where each move's runs, bordering cells and rows start
    runs: Array  # (run, 3) the first cell, its source, and how many follow both in step
    bordering: Array  # (n, 2) copied cells that the kriging uses, and their sources
    kriged: Array  # (row, 2) ascending cells, and the row of the move that fills each
    neighbours: Array  # (row, neighbour) positions among the move's bordering cells and rows
    weights: Array  # (row, neighbour)


def cell_spacing(geometry: Geometry) -> float:
    """The median distance to the nearest other place, in km."""
    xy = np.unique(geometry.xy, axis=0)
    return float(np.median(KDTree(xy).query(xy, [2])[0])) if len(xy) > 1 else 0.0


def plan_moves(geometry: Geometry, fields: Array, reach: float) -> Moves:
    """Moves of up to `reach` km. `fields` (cell, field) are scores that show the dependence."""

    def build() -> Arrays:
        return _plan(geometry, fields, reach)._asdict()

    large = len(geometry) > KEPT_CELLS
    return Moves(
        **(kept(("moves by runs", geometry.xy, fields, reach), build) if large else build())
    )


def _plan(geometry: Geometry, fields: Array, reach: float) -> Moves:
    grid, count = geometry.grid_index, len(geometry)
    places = geometry.xy if grid is None else grid.astype(float)
    steps, tolerance = _steps(geometry, reach)
    sources = np.full((len(steps), count), -1)
    partners = np.empty((count, COMPARED), dtype=np.int64)
    for cells in geometry.variable_cells():
        tree = KDTree(places[cells])
        near = tree.query(places[cells], range(2, COMPARED + 2))[1]
        partners[cells] = np.where(near < len(cells), cells[near % len(cells)], cells[:, None])
        for source, step in zip(sources, steps, strict=True):
            found = _one_to_one(tree, places[cells] - step, tolerance)
            source[cells] = np.where(found >= 0, cells[found], -1)
    spread = fields.std(axis=1, keepdims=True)
    fields = np.ascontiguousarray(fields / np.where(spread > 0, spread, 1), dtype=np.float32)
    limit = UNLIKE * np.exp(4 / np.sqrt(fields.shape[1]))
    unlike = each_in_threads(lambda source: _unlike(source, partners, fields, limit), sources)
    sources[np.array([*unlike], dtype=bool).reshape(sources.shape)] = -1
    useful = [source for source in sources if np.any((source >= 0) & (source != np.arange(count)))]
    return _assemble([np.arange(count), *useful], geometry, fields)


def _steps(geometry: Geometry, reach: float) -> tuple[Array, float]:
    """Steps in opposite pairs, and how near to its aim a source must lie.

    On a grid they are whole rows and columns, since interpolation would blur the field.
    """
    index, half = geometry.grid_index, MOST_STEPS // 2
    if reach <= 0 or not (spacing := cell_spacing(geometry)):
        return np.empty((0, 2)), 0.0
    turn = np.arange(half)
    if index is None:
        spiral = reach * np.sqrt((turn + 0.5) / half) * np.exp(2.39996j * turn)
        steps = np.c_[spiral.real, spiral.imag]
        return np.vstack([steps, -steps]), spacing
    axes = np.linalg.lstsq(index - index.mean(axis=0), geometry.xy - geometry.xy.mean(axis=0))[0]
    rows, columns = np.minimum(np.ptp(index, axis=0), int(2 * reach / spacing) + 1)
    steps = np.mgrid[: rows + 1, -columns : columns + 1].reshape(2, -1).T[columns + 1 :]
    steps = steps[np.linalg.norm(steps @ axes, axis=1) <= reach * (1 + 1e-6)]
    steps = np.random.default_rng(0).permutation(steps)[:half]
    return np.vstack([steps, -steps]), 0.25


def _one_to_one(tree: KDTree, aims: Array, tolerance: float) -> Array:
    """The place nearest to each aim, or -1. A place serves only the aim that is nearest to it."""
    distance, found = tree.query(aims, distance_upper_bound=tolerance)
    order = np.argsort(distance, kind="stable")
    winners = order[np.unique(found[order], return_index=True)[1]]
    source = np.full(len(aims), -1)
    source[winners] = np.where(np.isfinite(distance[winners]), found[winners], -1)
    return source


def _assemble(sources: Sequence[Array], geometry: Geometry, fields: Array) -> Moves:
    each = each_in_threads(lambda source: _one_move(source, geometry, fields), sources)
    target, *parts = zip(*each, strict=True)
    first = np.cumsum([[0, *map(len, part)] for part in parts[:3]], axis=1).T.copy()
    return Moves(np.array(target), first, *map(np.concatenate, parts))


def _one_move(source: Array, geometry: Geometry, fields: Array) -> tuple[Array, ...]:
    copied, target = source >= 0, np.full(len(source), -1, dtype=np.int32)
    target[source[copied]] = np.flatnonzero(copied)
    kriged, neighbours = [], []
    for cells in geometry.variable_cells():
        order, near = _filling_order(geometry.xy[cells], copied[cells])
        kriged.append(cells[order])
        neighbours.append(np.where(near >= 0, cells[near], -1))
    rows, near = np.concatenate(kriged), np.concatenate(neighbours)
    bordering, position = np.setdiff1d(near[near >= 0], rows), np.zeros(len(source) + 1, int)
    position[np.append(bordering, rows)] = np.arange(len(bordering) + len(rows))
    order = np.argsort(rows)
    found = _runs(source), np.c_[bordering, source[bordering]], np.c_[rows[order], order]
    indices = (each.astype(np.uint32) for each in (*found, position[near]))
    return target, *indices, _kriging_weights(rows, near, fields)


def _runs(source: Array) -> Array:
    """Long runs are copied fastest, so one goes on over kriged cells, which are set afterwards."""
    cells = np.flatnonzero(source >= 0)
    if not len(cells):
        return np.empty((0, 3), int)
    starts = np.flatnonzero(np.diff(source[cells] - cells, prepend=np.inf))
    first, last = cells[starts], cells[np.append(starts[1:], 0) - 1]
    return np.c_[first, source[first], last - first + 1]


def _filling_order(xy: Array, copied: Array) -> tuple[Array, Array]:
    """The other cells, coarse to fine, and for each its neighbours among those set before it."""
    rest, known = np.flatnonzero(~copied), np.flatnonzero(copied)
    if not len(rest) or not len(known):
        return rest, np.full((len(rest), NEIGHBOURS), -1)
    bordering = KDTree(xy[known]).query(xy[rest], min(NEIGHBOURS, len(known)))[1]
    members = np.concatenate([known[np.unique(bordering)], rest])
    start = len(members) - len(rest)
    plan = condition(xy[members], NEIGHBOURS, stages=[start])
    order = np.append(members[plan.order], -1)
    return order[start:-1], order[plan.neighbours[start:]]


@compiled
def _semivariance(fields: Array, one: int, other: int) -> float:
    total = np.float32(0)
    for k in range(fields.shape[1]):
        total += (fields[one, k] - fields[other, k]) ** 2
    return total / (2 * fields.shape[1]) + 1e-6


@compiled
def _unlike(source: Array, partners: Array, fields: Array, limit: float) -> Array:
    """Cells whose dependence on a neighbour, or on their own source, the move would change."""
    unlike = np.zeros(len(source), np.bool_)
    for cell in range(len(source)):
        for k in range(COMPARED + 1):
            other = partners[cell, k] if k < COMPARED else source[cell]
            if source[cell] >= 0 and source[other] >= 0:
                here = _semivariance(fields, cell, other)
                there = _semivariance(fields, source[cell], source[other])
                unlike[cell] |= max(here / there, there / here) > limit
    return unlike


@compiled
def _kriging_weights(cells: Array, neighbours: Array, fields: Array) -> Array:
    """Simple kriging under the correlation that was observed around each cell."""
    weights = np.zeros(neighbours.shape, np.float32)
    system = np.empty((NEIGHBOURS, NEIGHBOURS + 1))
    for row in range(len(cells)):
        size, least = 0, 1.0
        while size < NEIGHBOURS and neighbours[row, size] >= 0:
            gamma = _semivariance(fields, cells[row], neighbours[row, size])
            system[size, NEIGHBOURS], least = 1 - gamma, min(least, gamma)
            size += 1
        for i in range(size):
            for j in range(i):
                gamma = _semivariance(fields, neighbours[row, i], neighbours[row, j])
                system[i, j] = system[j, i] = 1 - gamma
            system[i, i] = 1 + least * (RIDGE + size / fields.shape[1]) + 1e-5
        for i in range(size):  # Gauss-Jordan, which a positive definite system allows unpivoted
            for j in range(size):
                factor = system[j, i] / system[i, i] if j != i else 0.0
                for k in range(i, size):
                    system[j, k] -= factor * system[i, k]
                system[j, NEIGHBOURS] -= factor * system[i, NEIGHBOURS]
        for i in range(size):
            weights[row, i] = system[i, NEIGHBOURS] / system[i, i]
    return weights
