"""The array type of the statistical code."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
ROUNDING = 1e-6  # relative error of a value in single precision


def aligned_empty(*shape: int) -> Array:
    """A float32 array that starts a cache line. SIMD loads that straddle two are half as fast."""
    size = math.prod(shape)
    memory = np.empty(size + 15, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)
