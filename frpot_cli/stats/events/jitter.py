"""Noise that breaks the ties of rounded data, and is the same however they are read."""

import numpy as np

from frpot_cli.stats.arrays import Array


def add_jitter(
    values: Array, time: Array, cells: Array, width: Array, bound: Array | None, seed: int
) -> Array:
    """Values (time, cell) plus uniform noise over `width`, fixed by the seed, time and cell.

    Values at `bound` are censored and stay there; the others stay above it.
    """
    rows = _mix(_mix(np.array([seed], dtype=np.uint64)) ^ time.astype(np.uint64))
    uniform = ((_mix(rows[:, None] ^ _mix(cells.astype(np.uint64))) >> 40) + 0.5) / 2**24
    if bound is None:
        return (values + width * (uniform - 0.5)).astype(values.dtype)
    low = np.maximum(values - width / 2, bound)
    noisy = (low + (values + width / 2 - low) * uniform).astype(values.dtype)
    return np.where(values > bound, np.maximum(noisy, np.nextafter(bound, np.inf)), values)


def _mix(state: Array) -> Array:
    """The output function of the SplitMix64 generator."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> 31)
