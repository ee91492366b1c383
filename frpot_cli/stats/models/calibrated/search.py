"""Gauss-Newton for residuals that are smooth only at a coarse scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.resources import each_in_threads

DIFFERENCE = 0.15  # wide, to step over the jumps that ranks and rejections cause
FIRST_STEP, LEAST_STEP, MOST_STEP = 0.8, 0.03, 1.6  # of the trust region; 1 is a large change
ROUNDS = 14
TOLERANCE = 0.004  # relative gain in the sum of squares below which Monte Carlo noise decides


@dataclass(frozen=True)
class SearchResult:
    vector: Array
    converged: bool
    rounds: int


def minimise(
    residuals: Callable[[Array], Array], start: Array, lower: Array, upper: Array
) -> SearchResult:
    vector, radius = np.clip(start, lower, upper), FIRST_STEP
    current = residuals(vector)
    for rounds in range(1, ROUNDS + 1):
        jacobian = _differences(residuals, vector, lower, upper)
        basis, triangle = np.linalg.qr(jacobian)
        before = current @ current
        while radius >= LEAST_STEP:
            limits = np.maximum(lower - vector, -radius), np.minimum(upper - vector, radius)
            step = lsq_linear(triangle, -basis.T @ current, limits, method="bvls").x
            tried = residuals(vector + step)
            if tried @ tried < before:
                vector, current, radius = vector + step, tried, min(1.5 * radius, MOST_STEP)
                break
            radius = min(radius, np.abs(step).max()) / 2.5
        if current @ current > (1 - TOLERANCE) * before:
            return SearchResult(vector, True, rounds)
    return SearchResult(vector, False, ROUNDS)


def _differences(
    residuals: Callable[[Array], Array], vector: Array, lower: Array, upper: Array
) -> Array:
    def column(shift: Array) -> Array:
        above, below = np.minimum(vector + shift, upper), np.maximum(vector - shift, lower)
        return (residuals(above) - residuals(below)) / (above - below).sum()

    return np.column_stack([*each_in_threads(column, DIFFERENCE * np.eye(len(vector)))])
