"""Intensity bins. Bin i, from 1, holds edges[i - 1] <= value < edges[i]; the last is closed."""

import math

import numpy as np

from frpot_cli.config.sections.export import ExportSettings
from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array


def bin_edges(settings: ExportSettings, lowest: float, highest: float) -> Array:
    """Edges that reach `highest`. Those of equal bins are round numbers."""
    if isinstance(settings.bins, list):
        start, key = settings.bins[0], "the first edge of export.bins"
    else:
        start, key = (lowest if settings.minimum is None else settings.minimum), "export.minimum"
    if start > highest:
        raise InputError(f"Every intensity is below {key}: the highest is {highest:g}. Lower it.")
    if isinstance(settings.bins, int):
        return _equal_edges(start, highest, settings.bins, keep_start=settings.minimum is not None)
    if settings.bins[-1] < highest:
        raise InputError(
            f"export.bins ends at {settings.bins[-1]:g}, but intensities reach {highest:g}. Add a "
            "higher edge: nothing is clipped."
        )
    return np.array(settings.bins, dtype=float)


def _equal_edges(start: float, highest: float, count: int, *, keep_start: bool) -> Array:
    digits = 1 - math.floor(math.log10((highest - start) / count or 1))
    step = 10.0**-digits
    if not keep_start:
        start = math.floor(start / step) * step
    width = (math.floor((highest - start) / count / step) + 1) * step
    edges = np.round(start + width * np.arange(count + 1), digits + 6)
    edges[0] = min(edges[0], start)
    return edges


def bin_middles(edges: Array) -> Array:
    return np.array([float(f"{x:.12g}") for x in (edges[:-1] + edges[1:]) / 2])


def bin_numbers(edges: Array, values: Array) -> Array:
    """0 below the first edge."""
    return np.searchsorted(edges[:-1], values, side="right")
