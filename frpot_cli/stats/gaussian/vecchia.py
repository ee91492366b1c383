"""Vecchia's approximation: each point is regressed on a few earlier neighbours."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.gaussian.ordering import Conditioning
from frpot_cli.stats.gaussian.semivariogram import Semivariogram

TABLE_STEP = 0.01  # in log squared distance; cubic interpolation then errs by about 1e-10
TABLE_SIZE = 4000
NUGGET = 1e-8  # relative; keeps the regressions of very smooth fields solvable


def kriging(
    dependence: Semivariogram, points: Array, conditioning: Conditioning, *, intrinsic: bool
) -> tuple[Array, Array]:
    """Regression weights (position, neighbour) and residual standard deviations (position,).

    `intrinsic` gives ordinary kriging, which needs no sill: the first point is then held at 0.
    """
    scaled = np.ascontiguousarray(dependence.scaled(points)[conditioning.order])
    widest = np.square(np.ptp(scaled, axis=0)).sum() or 1.0
    lowest = np.log(widest) - TABLE_STEP * (TABLE_SIZE - 4)
    table = dependence.semivariance(np.exp((lowest + TABLE_STEP * np.arange(TABLE_SIZE)) / 2))
    sill = 0.0 if intrinsic else float(dependence.kappa)
    return _regress(scaled, conditioning.neighbours, table, lowest, sill)


@compiled
def _semivariance(scaled: Array, i: int, j: int, table: Array, lowest: float) -> float:
    squared = 0.0
    for axis in range(scaled.shape[1]):
        squared += (scaled[i, axis] - scaled[j, axis]) ** 2
    position = (np.log(squared) - lowest) / TABLE_STEP
    if position < 1:
        return 0.0
    k = int(position)
    t = position - k
    outer = t * (t - 1) * ((t + 1) * table[k + 2] - (t - 2) * table[k - 1]) / 6
    return outer + (t + 1) * (t - 2) * ((t - 1) * table[k] - t * table[k + 1]) / 2


@compiled
def _factorise(matrix: Array, size: int, nugget: float) -> None:
    """Cholesky's factor of the leading block, in place in its lower triangle."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = rest / matrix[j, j] if j < i else np.sqrt(max(rest, 0.0) + nugget)


@compiled
def _regress(
    scaled: Array, neighbours: Array, table: Array, lowest: float, sill: float
) -> tuple[Array, Array]:
    weights, sd = np.zeros(neighbours.shape), np.zeros(len(scaled))
    width = neighbours.shape[1]
    members, half = np.empty(width + 1, np.int64), np.empty(width + 1)
    matrix = np.empty((width + 1, width + 1))
    # Without a sill, the regression is among increments from the nearest neighbour.
    skip = 0 if sill > 0 else 1
    for row in range(skip, len(scaled)):
        last = np.count_nonzero(neighbours[row] >= 0) - skip
        for i in range(last + 1):
            members[i] = neighbours[row, i + skip] if i < last else row
            half[i] = sill / 2
            if skip:
                half[i] = _semivariance(scaled, members[i], neighbours[row, 0], table, lowest)
        largest = 1e-6 * sill + 1e-12
        for i in range(last + 1):
            for j in range(i):
                gamma = _semivariance(scaled, members[i], members[j], table, lowest)
                matrix[i, j] = half[i] + half[j] - gamma
                largest = max(largest, gamma)
            matrix[i, i] = 2 * half[i]
        _factorise(matrix, last + 1, NUGGET * largest)
        sd[row], total = matrix[last, last], 0.0
        for i in range(last - 1, -1, -1):
            weight = matrix[last, i] / matrix[i, i]
            for k in range(i):
                matrix[last, k] -= weight * matrix[i, k]
            weights[row, i + skip] = weight
            total += weight
        if skip:
            weights[row, 0] = 1 - total
    return weights, sd
