"""The one way in which inner loops are compiled."""

from typing import Any

import numba

# Fused multiply-adds and reordered sums allow SIMD; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}

compiled = numba.njit(cache=True, **_OPTIONS)
inlined = numba.njit(inline="always", **_OPTIONS)
