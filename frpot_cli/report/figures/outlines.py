"""Coastlines and borders from the Natural Earth data in this package."""

import gzip
import json
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from frpot_cli.io.formats.earth import on_sphere
from frpot_cli.stats.arrays import Array

TOPOLOGY = Path(__file__).parent / "natural_earth" / "countries-50m.json.gz"
MOST_ANCHORS = 150
NEAR = 2.0  # times the reach of the cells from their centre
SEGMENT_KM = 100  # so that a straight border is not lost from a small map


@cache
def world_outlines() -> tuple[Array, Array]:
    """Coasts and borders as (point, 2) of longitude and latitude, with NaN between lines."""
    topology = json.loads(gzip.decompress(TOPOLOGY.read_bytes()))
    countries = topology["objects"]["countries"]["geometries"]
    uses = Counter(arc for country in countries for arc in _arcs(country.get("arcs", [])))
    scale, origin = (topology["transform"][key] for key in ("scale", "translate"))
    lines: tuple[list[Array], list[Array]] = [], []
    for number, steps in enumerate(topology["arcs"]):
        lines[uses[number] > 1].extend([np.cumsum(steps, axis=0), np.full((1, 2), np.nan)])
    coasts, borders = (np.concatenate(kind) * scale + origin for kind in lines)
    return coasts, borders


def _arcs(nested: Any) -> Iterator[int]:
    """TopoJSON writes ~n for arc n in reverse."""
    if isinstance(nested, int):
        yield max(nested, ~nested)
    else:
        for item in nested:
            yield from _arcs(item)


def in_degrees(middle: float) -> list[Array]:
    """The outlines with longitudes within 180 degrees of `middle`."""
    placed = []
    for line in world_outlines():
        east = (line[:, 0] - middle + 180) % 360 - 180 + middle
        jumps = np.flatnonzero(np.abs(np.diff(east)) > 180) + 1
        placed.append(np.insert(np.column_stack([east, line[:, 1]]), jumps, np.nan, axis=0))
    return placed


def on_axes(lon: Array, lat: Array, xy: Array) -> list[Array]:
    """The outlines near some cells, on the axes that put them at `xy`, if the cells span an area.

    A smooth map through the cells' two positions serves for every projection, named or not.
    """
    known = np.flatnonzero(np.isfinite(lon + lat))
    anchors = np.random.default_rng(0).permutation(known)[:MOST_ANCHORS]
    points = on_sphere(lon[anchors], lat[anchors])
    if len(points) < 4:
        return []
    centre = points.mean(axis=0)
    plane = np.linalg.svd(centre[None])[2][1:].T
    flat, first = np.unique(points @ plane, axis=0, return_index=True)
    extent = np.linalg.svd(flat - flat.mean(axis=0), compute_uv=False)
    if len(flat) < 4 or extent[1] < 0.02 * extent[0] or (points @ centre).min() <= 0:
        return []
    project = RBFInterpolator(flat, xy[anchors][first], smoothing=1e-6)
    reach = NEAR * np.linalg.norm(points - centre, axis=1).max() + SEGMENT_KM
    placed = []
    for line in world_outlines():
        at = on_sphere(*line.T)
        near = (np.linalg.norm(at - centre, axis=1) < reach) & (at @ centre > 0)
        projected = np.full(line.shape, np.nan)
        projected[near] = project(at[near] @ plane)
        placed.append(projected)
    return placed


def within(line: Array, low: Array, high: Array) -> Array:
    """The stretches of a line that come inside a box, still parted by NaN."""
    inside = ((line >= low) & (line <= high)).all(axis=1)
    kept = inside | np.roll(inside, 1) | np.roll(inside, -1)
    return np.where(kept[:, None], line, np.nan)[kept | np.roll(kept, 1)]
