"""Monotone curves from log Y to the data, one a point, in single precision."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numba import float32, int32

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled, inlined
from frpot_cli.stats.margins.transform import Margins

# A calibrated tail stops flattening here, so that every risk can be reached by every shape.
LEAST_SLOPE = 0.1


@dataclass(frozen=True)
class Curves:
    """Each field has the points on its first axis."""

    floor: Array  # -inf where there is none

    def __post_init__(self) -> None:
        for field in fields(self):
            array = np.array(getattr(self, field.name), dtype=np.float32, order="C")
            object.__setattr__(self, field.name, array)

    def take(self, points: Array | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[points] for field in fields(self)))

    def __call__(self, latent: Array, offset: Array | float = 0.0) -> Array:
        """The data at latent (first points, draw) + offset (draw,)."""
        latent = np.ascontiguousarray(latent, dtype=np.float32)
        values = np.empty_like(latent)
        offset = np.full(latent.shape[1], offset, dtype=np.float32)
        self._kernel()(tuple(vars(self).values()), latent, offset, values)
        return values

    def _kernel(self) -> Callable[..., None]:
        raise NotImplementedError


@dataclass(frozen=True)
class ParetoCurves(Curves):
    """max(floor, b + a (Y^xi - 1) / xi)."""

    location: Array
    scale: Array
    xi: Array

    @classmethod
    def of(cls, margins: Margins, lower_bound: Array | None, cells: Array) -> Self:
        """The curves of points that lie in `cells`."""
        floor = -np.inf if lower_bound is None else lower_bound
        arrays = np.broadcast_arrays(floor, margins.location, margins.scale, margins.xi)
        return cls(*(array[cells] for array in arrays))

    def _kernel(self) -> Callable[..., None]:
        return _pareto


@dataclass(frozen=True)
class KnotCurves(Curves):
    """Straight between knots, generalized Pareto above them, and easing to the floor below."""

    latent: Array  # (point, knot), ascending
    value: Array  # (point, knot)
    low_slope: Array
    tail_slope: Array
    curvature: Array  # the tail index on the latent scale

    def _kernel(self) -> Callable[..., None]:
        return _through_knots


@inlined
def _expm1(t: np.float32) -> np.float32:
    """For |t| up to 40. Unlike a call to the maths library, it runs as SIMD."""
    doublings = np.rint(t * float32(1 / np.log(2)))
    r = t - doublings * float32(np.log(2))
    q = r * r
    higher = float32(1 / 24) + r * float32(1 / 120) + q * float32(1 / 720)
    rest = r + q * (float32(1 / 2) + r * float32(1 / 6) + q * higher)
    power = np.int32(int32(int32(doublings) + int32(127)) << int32(23)).view(np.float32)
    return rest if doublings == 0 else power * (rest + float32(1)) - float32(1)


@inlined
def _not_zero(xi: np.float32) -> np.float32:
    """So small an index gives (exp(xi z) - 1) / xi = z, as 0 does."""
    return xi if abs(xi) > float32(1e-12) else float32(1e-12)


@compiled
def _pareto(curves: tuple[Array, ...], latent: Array, offset: Array, values: Array) -> None:
    floor, location, scale, xi = curves
    for p in range(len(latent)):
        lowest, b, a, index = floor[p], location[p], scale[p], _not_zero(xi[p])
        reach, gain = float32(40) / max(abs(index), float32(1e-6)), a / index
        for d in range(len(offset)):
            z = min(max(latent[p, d] + offset[d], -reach), reach)
            values[p, d] = max(b + gain * _expm1(index * z), lowest)


@compiled
def _through_knots(curves: tuple[Array, ...], latent: Array, offset: Array, values: Array) -> None:
    floor, knots, heights, low_slope, tail_slope, curvature = curves
    zero, tiny, draws = float32(0), float32(1e-6), len(offset)
    z = np.empty(draws, np.float32)
    for p in range(len(latent)):
        first, last, base, lowest = knots[p, 0], knots[p, -1], heights[p, 0], floor[p]
        low, high, xi = low_slope[p], tail_slope[p], _not_zero(curvature[p])
        easing = _not_zero(low / max(base - lowest, tiny))
        low_gain, high_gain = low / easing, high / xi
        depth = float32(40) / max(easing, tiny)
        straight_from = float32(-np.log(LEAST_SLOPE) if xi < 0 else 40) / max(abs(xi), tiny)
        for d in range(draws):
            here = latent[p, d] + offset[d]
            above = max(here - last, zero)
            curved = min(above, straight_from)
            # One series serves both ends, since no value is at both.
            span = curved + max(min(here - first, zero), -depth)
            grown = _expm1(span * (xi if span > 0 else easing)) * (
                high_gain if span > 0 else low_gain
            )
            straight = high * float32(LEAST_SLOPE) * (above - curved)
            values[p, d] = max(base + grown, lowest) + straight
            z[d] = here
        for k in range(0, knots.shape[1] - 2, 2):
            left, middle, right = knots[p, k], knots[p, k + 1], knots[p, k + 2]
            early = (heights[p, k + 1] - heights[p, k]) / max(middle - left, tiny)
            late = (heights[p, k + 2] - heights[p, k + 1]) / max(right - middle, tiny)
            for d in range(draws):
                rise = early * (min(max(z[d], left), middle) - left)
                values[p, d] += rise + late * (min(max(z[d], middle), right) - middle)
