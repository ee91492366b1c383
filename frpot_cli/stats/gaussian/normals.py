"""Standard normal numbers in single precision, faster than NumPy's own."""

import numpy as np
from numba import float32, int32

from frpot_cli.stats.arrays import Array, aligned_empty
from frpot_cli.stats.compiled import compiled, inlined

PAIRS = 1 << 14  # a pass stays in the processor's cache
UNIT = 2.0**-32
ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1 / 2)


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
        q, sine, cosine = x * x, float32(1), float32(1)
        for n in range(12, 0, -2):
            sine = float32(1) - q * float32(1 / (n * (n + 1))) * sine
            cosine = float32(1) - q * float32(1 / (n * (n - 1))) * cosine
        sine *= x
        cosines[i] = radius * (cosine * cosine - sine * sine)
        sines[i] = radius * float32(2) * sine * cosine


@inlined
def _log(x: np.float32) -> np.float32:
    """With x = m 2^e and m near 1, log m is 2 atanh((m - 1) / (m + 1))."""
    bits = np.float32(x).view(np.int32)
    exponent = int32(int32(bits - int32(ROOT_HALF)) >> int32(23))
    m = np.int32(bits - int32(exponent << int32(23))).view(np.float32)
    s = (m - float32(1)) / (m + float32(1))
    series = float32(0)
    for n in range(9, 0, -2):
        series = float32(2 / n) + s * s * series
    return float32(exponent) * float32(np.log(2)) + s * series
