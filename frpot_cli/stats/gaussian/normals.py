"""Standard normal numbers in single precision, faster than NumPy's own."""

import math

import numpy as np
from numba import float32, int32
from numpy.polynomial import Chebyshev, Polynomial

from frpot_cli.stats.arrays import Array, aligned_empty
from frpot_cli.stats.compiled import compiled, inlined

PAIRS = 1 << 14  # a pass stays in the processor's cache
UNIT = 2.0**-32
ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1 / 2)
# Series in x squared. Taylor's for the cosine would need more terms to reach pi / 2.
SINE = tuple(np.float32((-1) ** n / math.factorial(2 * n + 1)) for n in range(6))
ATANH = tuple(np.float32(1 / (2 * n + 1)) for n in range(6))
COSINE = tuple(
    Chebyshev.interpolate(lambda q: np.cos(np.sqrt(q)), 5, [0, np.pi**2 / 4])
    .convert(kind=Polynomial)
    .coef.astype(np.float32)
)


def normal(rng: np.random.Generator, *shape: int) -> Array:
    """By the Box-Muller method. Each uniform has 32 bits, so values reach 6.7 standard deviations.

    The generator must give 64 bits at a time, as all of NumPy's do but MT19937.
    """
    out = aligned_empty(*shape)
    flat = out.reshape(-1)
    for start in range(0, len(flat), 2 * PAIRS):
        part = flat[start : start + 2 * PAIRS]
        half = (len(part) + 1) // 2
        bits = np.asarray(rng.bit_generator.random_raw(half)).view(np.uint32)
        sines = part[half:] if len(part) % 2 == 0 else np.empty(half, np.float32)
        _box_muller(bits[:half], bits[half:], part[:half], sines)
        if len(part) % 2:
            part[half:] = sines[:-1]
    return out


@compiled
def _box_muller(radii: Array, angles: Array, cosines: Array, sines: Array) -> None:
    """Series stand in for the maths library, whose calls would not run as SIMD."""
    for i in range(len(radii)):
        radius = np.sqrt(float32(-2) * _log((float32(radii[i]) + float32(0.5)) * float32(UNIT)))
        x = float32(int32(angles[i])) * float32(np.pi * UNIT)  # half the angle
        sine, cosine = x * _series(x * x, SINE), _series(x * x, COSINE)
        cosines[i] = radius * (cosine * cosine - sine * sine)
        sines[i] = radius * float32(2) * sine * cosine


@inlined
def _log(x: np.float32) -> np.float32:
    """With x = m 2^e and m near 1, log m is 2 atanh((m - 1) / (m + 1))."""
    bits = np.float32(x).view(np.int32)
    exponent = int32(int32(bits - int32(ROOT_HALF)) >> int32(23))
    m = np.int32(bits - int32(exponent << int32(23))).view(np.float32)
    s = np.float32((m - float32(1)) / (m + float32(1)))
    return np.float32(exponent) * np.float32(np.log(2)) + np.float32(2) * s * _series(s * s, ATANH)


@inlined
def _series(q: np.float32, c: tuple[np.float32, ...]) -> np.float32:
    """Six terms, taken in pairs so that fewer steps wait for each other."""
    return c[0] + q * c[1] + q * q * (c[2] + q * c[3] + q * q * (c[4] + q * c[5]))
