"""Vecchia's approximation: each point is regressed on a few earlier neighbours.

LANES regressions are solved side by side, on the last axis, so that every inner loop is SIMD.
"""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.gaussian.ordering import Conditioning
from frpot_cli.stats.gaussian.semivariogram import Semivariogram
from frpot_cli.stats.resources import in_threads

# The semi-variogram is a cubic on each 64th of an octave of squared distance, to about 1e-10. The
# leading bits of a float then name its piece, which saves a logarithm.
OCTAVES, PIECE_BITS = 58, 6
SHIFT, FIRST_PIECE = 52 - PIECE_BITS, (1023 - OCTAVES) << PIECE_BITS
NODES = np.linspace(0, 1, 4)
NUGGET = 1e-8  # relative; keeps the regressions of very smooth fields solvable
LANES, TASK_ROWS = 32, 8192


def kriging(
    dependence: Semivariogram, points: Array, conditioning: Conditioning, *, intrinsic: bool
) -> tuple[Array, Array]:
    """Regression weights (position, neighbour) and residual standard deviations (position,).

    `intrinsic` gives ordinary kriging, which needs no sill: the first point is then held at 0.
    """
    scaled, neighbours = dependence.scaled(points)[conditioning.order], conditioning.neighbours
    widest = float(np.linalg.norm(np.ptp(scaled, axis=0))) or 1.0
    scaled, table = np.ascontiguousarray(scaled / widest), _table(dependence, widest)
    sill = 0.0 if intrinsic else float(dependence.kappa)
    counts = np.count_nonzero(neighbours >= 0, axis=1)
    rows = int(intrinsic) + np.argsort(counts[int(intrinsic) :], kind="stable")
    weights, sd = np.zeros(neighbours.shape), np.zeros(len(scaled))

    def regress(part: slice) -> None:
        _regress(scaled, neighbours, counts, rows[part], table, sill, weights, sd)

    in_threads(regress, len(rows), TASK_ROWS)
    return weights, sd


def _table(dependence: Semivariogram, widest: float) -> Array:
    """(piece, power). The first piece, which takes all shorter distances too, is 0."""
    pieces = FIRST_PIECE + np.arange((OCTAVES << PIECE_BITS) + 2, dtype=np.int64)
    edges = (pieces << SHIFT).view(float)
    squares = edges[:-1, None] + np.diff(edges)[:, None] * NODES
    values = dependence.semivariance(widest * np.sqrt(squares.ravel())).reshape(squares.shape)
    table = (values - values[:, :1]) @ np.linalg.inv(np.vander(NODES, increasing=True)).T
    table[:, 0] = values[:, 0]
    table[0] = 0
    return np.ascontiguousarray(table)


@compiled
def _semivariances(places: Array, i: int, j: int, table: Array, out: Array, bits: Array) -> None:
    """Between members i and j of places (member, axis, lane). `bits` is `out` as integers."""
    for lane in range(LANES):
        out[lane] = 0.0
    for axis in range(places.shape[1]):
        for lane in range(LANES):
            gap = places[i, axis, lane] - places[j, axis, lane]
            out[lane] += gap * gap
    for lane in range(LANES):
        piece = np.uint64(max((bits[lane] >> SHIFT) - FIRST_PIECE, 0))
        t = (bits[lane] & ((1 << SHIFT) - 1)) * 2.0**-SHIFT
        out[lane] = table[piece, 0] + t * (
            table[piece, 1] + t * (table[piece, 2] + t * table[piece, 3])
        )


@compiled
def _factorise(matrix: Array, size: int, nugget: Array, inverse: Array, rest: Array) -> None:
    """Cholesky's factor of the leading block in its lower triangle, and 1 over its diagonal."""
    for i in range(size):
        for j in range(i + 1):
            for lane in range(LANES):
                rest[lane] = matrix[i, j, lane]
            for k in range(0, j - 1, 2):
                for lane in range(LANES):
                    first = matrix[i, k, lane] * matrix[j, k, lane]
                    rest[lane] -= first + matrix[i, k + 1, lane] * matrix[j, k + 1, lane]
            if j % 2:
                for lane in range(LANES):
                    rest[lane] -= matrix[i, j - 1, lane] * matrix[j, j - 1, lane]
            if j < i:
                for lane in range(LANES):
                    matrix[i, j, lane] = rest[lane] * inverse[j, lane]
        for lane in range(LANES):
            inverse[i, lane] = 1 / np.sqrt(max(rest[lane], 0.0) + nugget[lane])


@compiled
def _regress(
    scaled: Array,
    neighbours: Array,
    counts: Array,
    rows: Array,
    table: Array,
    sill: float,
    weights: Array,
    sd: Array,
) -> None:
    """`rows` ascend in their counts. A lane with fewer neighbours gets independent dummies."""
    width, axes = neighbours.shape[1] + 2, scaled.shape[1]
    places, matrix = np.empty((width, axes, LANES)), np.empty((width, width, LANES))
    half, used, inverse = (
        np.empty((width, LANES)),
        np.empty((width, LANES)),
        np.empty((width, LANES)),
    )
    gamma, nugget = np.empty(LANES), np.empty(LANES)
    bits = gamma.view(np.int64)
    # Without a sill, the regression is among increments from the nearest neighbour.
    skip = 0 if sill > 0 else 1
    for first in range(0, len(rows), LANES):
        lanes = min(LANES, len(rows) - first)
        last = counts[rows[first + lanes - 1]] - skip
        for lane in range(LANES):
            row = rows[first + min(lane, lanes - 1)]
            nugget[lane] = NUGGET * (1e-6 * sill + 1e-12)
            for i in range(last + 1 + skip):
                member = row if i == last else neighbours[row, i + skip if i < last else 0]
                used[i, lane] = member >= 0
                for axis in range(axes):
                    places[i, axis, lane] = scaled[member if member >= 0 else row, axis]
        for i in range(last + 1):
            if skip:
                _semivariances(places, i, last + 1, table, gamma, bits)
            for lane in range(LANES):
                half[i, lane] = gamma[lane] if skip else sill / 2
                matrix[i, i, lane] = 2 * half[i, lane] if used[i, lane] else 1.0
            for j in range(i):
                _semivariances(places, i, j, table, gamma, bits)
                for lane in range(LANES):
                    both = used[i, lane] * used[j, lane]
                    matrix[i, j, lane] = both * (half[i, lane] + half[j, lane] - gamma[lane])
                    nugget[lane] = max(nugget[lane], NUGGET * both * gamma[lane])
        _factorise(matrix, last + 1, nugget, inverse, gamma)
        for i in range(last - 1, -1, -1):
            for lane in range(LANES):
                half[i, lane] = matrix[last, i, lane] * inverse[i, lane]
            for k in range(i):
                for lane in range(LANES):
                    matrix[last, k, lane] -= half[i, lane] * matrix[i, k, lane]
        for lane in range(lanes):
            row, total = rows[first + lane], 0.0
            sd[row] = 1 / inverse[last, lane]
            for i in range(last):
                weights[row, i + skip] = half[i, lane]
                total += half[i, lane]
            if skip:
                weights[row, 0] = 1 - total
