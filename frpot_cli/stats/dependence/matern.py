"""The Matern semi-variogram, from a table where the Bessel function would be slow."""

from functools import lru_cache

import numpy as np
from scipy import special

from frpot_cli.stats.arrays import Array

NEAREST, FARTHEST = 1e-12, 100.0
# Cubic pieces this wide in log h are good to about 1e-11, which keeps matrices positive definite.
STEP = 0.004
TABLE_FROM = 4_000
# Small enough for the temporaries to stay in the cache.
BLOCK = 16_384


def matern_shape(h: Array, nu: float) -> Array:
    """1 - 2^(1 - nu) / Gamma(nu) h^nu K_nu(h)."""
    if np.size(h) < TABLE_FROM:
        return np.where(h > 0, _exact(np.clip(h, NEAREST, FARTHEST), nu), 0)
    pieces, flat = _pieces(float(nu)), np.ravel(h)
    shape = np.empty(flat.size)
    for first in range(0, flat.size, BLOCK):
        shape[first : first + BLOCK] = _interpolate(pieces, flat[first : first + BLOCK])
    return shape.reshape(h.shape)


def _scaled_bessel(h: Array, nu: float, order: float) -> Array:
    bessel = special.k1(h) if order == 1 else special.kv(order, h)
    return 2 ** (1 - nu) / special.gamma(nu) * h**nu * bessel


def _exact(h: Array, nu: float) -> Array:
    # A very smooth field overflows at the shortest distances, where the answer is 0.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.fmax(1 - _scaled_bessel(h, nu, nu), 0)


@lru_cache(maxsize=8)
def _pieces(nu: float) -> Array:
    """Coefficients (4, piece) of the cubic Hermite interpolant in log h, highest power first."""
    h = np.exp(np.arange(np.log(NEAREST), np.log(FARTHEST) + 2 * STEP, STEP))
    value = _exact(h, nu)
    with np.errstate(over="ignore", invalid="ignore"):
        slope = np.nan_to_num(STEP * h * _scaled_bessel(h, nu, nu - 1), posinf=0)
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, value[:-1]])


def _interpolate(pieces: Array, h: Array) -> Array:
    position = np.log(np.clip(h, NEAREST, FARTHEST, dtype=float))
    position -= np.log(NEAREST)
    position /= STEP
    piece = position.astype(np.intp)
    position -= piece
    shape = pieces[0].take(piece, mode="clip")
    for coefficients in pieces[1:]:
        shape *= position
        shape += coefficients.take(piece, mode="clip")
    return np.maximum(shape, 0) * (h > 0)
