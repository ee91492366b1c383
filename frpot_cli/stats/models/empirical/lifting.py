"""Raising or lowering an event's scores, and turning them into data."""

from dataclasses import dataclass

import numpy as np
from numba import float32

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.models.empirical.quantiles import FIRST_KNOT, KNOT_COUNT, KNOT_STEP

TRIM_FADING = 1.0
TILE = 256  # points whose curves stay in the cache while every event passes


@dataclass(frozen=True)
class Lift:
    """A lift d turns the score z into z + d profile f(fading (top - z)), with f(t) near exp(-t).

    `top` is the event's highest score in the risk region. With fading, a rarer event is more
    sharply peaked, so dependence weakens as intensity grows. Arrays have the points first.
    """

    curves: Array
    floor: Array
    profile: Array
    fading: float

    def take(self, points: Array) -> "Lift":
        return Lift(self.curves[points], self.floor[points], self.profile[points], self.fading)

    def __call__(
        self,
        scores: Array,
        top: Array,
        lift: Array,
        rows: Array | None = None,
        trim: Array | None = None,
    ) -> Array:
        """The data of scores (event, point), or of some `rows`.

        `lift` and `trim` have one value a row. A trim is a lift that acts on the peak alone.
        """
        rows = np.arange(len(scores)) if rows is None else rows
        values = np.empty((len(rows), scores.shape[1]), dtype=np.float32)
        curves = self.curves, self.floor, self.profile, np.float32(self.fading)
        lifts = np.column_stack([lift, 0 * lift if trim is None else trim]).astype(np.float32)
        _to_data(*curves, scores, rows, top, lifts, values)
        return values


@compiled
def _to_data(
    curves: Array,
    floor: Array,
    profile: Array,
    fading: float,
    scores: Array,
    rows: Array,
    top: Array,
    lifts: Array,
    values: Array,
) -> None:
    knot, part = np.empty(TILE, np.uint32), np.empty(TILE, np.float32)
    one, last = float32(1), float32(KNOT_COUNT - 2)
    for first in range(0, scores.shape[1], TILE):
        points = slice(first, first + TILE)
        heights, lowest, weight = curves[points].ravel(), floor[points], profile[points]
        for event in range(len(rows)):
            z, out = scores[rows[event], points], values[event, points]
            highest, d, trim = top[rows[event]], lifts[event, 0], lifts[event, 1]
            for p in range(len(z)):
                depth = max(highest - z[p], float32(0))
                t, u = fading * depth, float32(TRIM_FADING) * depth
                lifted = z[p] + d * weight[p] / (one + t * (one + float32(0.5) * t))
                lifted += trim / (one + u * (one + float32(0.5) * u))
                place = (lifted - float32(FIRST_KNOT)) * float32(1 / KNOT_STEP)
                below = np.int32(min(max(place, float32(0)), last))
                knot[p], part[p] = below + p * KNOT_COUNT, place - float32(below)
            for p in range(len(z)):
                low, high = heights[knot[p]], heights[knot[p] + np.uint32(1)]
                out[p] = max(low + part[p] * (high - low), lowest[p])
