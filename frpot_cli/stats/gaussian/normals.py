"""Standard normal numbers in single precision, faster than NumPy's own."""

import numpy as np

from frpot_cli.stats.arrays import Array

PAIRS = 1 << 14  # a pass stays in the processor's cache
UNIT = np.float32(2.0**-32)


def fill_normal(rng: np.random.Generator, out: Array) -> Array:
    """Fill a contiguous float32 array by the Box-Muller method, which NumPy runs as SIMD.

    Each uniform has 32 bits, so values reach 6.7 standard deviations.
    """
    flat = out.reshape(-1)
    for start in range(0, len(flat), 2 * PAIRS):
        part = flat[start : start + 2 * PAIRS]
        half = (len(part) + 1) // 2
        bits = rng.integers(2**64, size=half, dtype=np.uint64).view(np.uint32)
        radius, angle = bits.astype(np.float32).reshape(2, half)
        radius += 0.5
        radius *= UNIT
        np.log(radius, out=radius)
        radius *= -2
        np.sqrt(radius, out=radius)
        angle *= np.float32(2 * np.pi) * UNIT
        np.multiply(np.cos(angle), radius, out=part[:half])
        rest = len(part) - half
        np.multiply(np.sin(angle[:rest]), radius[:rest], out=part[half:])
    return out


def normal(rng: np.random.Generator, *shape: int) -> Array:
    return fill_normal(rng, np.empty(shape, dtype=np.float32))
