"""Polygons in GeoJSON."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.config.text import read_text
from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array

MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError)


def within_polygons(path: Path, lon: Array, lat: Array) -> Array:
    """Whether each point lies in or on a polygon of the file."""
    import shapely

    area, crs = _read_area(path)
    if crs and not re.search(r"CRS:?84|4326", crs):
        from pyproj import Transformer
        from pyproj.exceptions import CRSError

        try:
            forward = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except CRSError as error:
            raise InputError(f"{path}: unknown crs {crs!r}. Save it in WGS 84.") from error
        return shapely.intersects_xy(area, *forward.transform(lon, lat))
    if np.abs(area.bounds).max() > 360:
        raise InputError(f"{path} is not in degrees and names no crs. Save it in WGS 84.")
    # A little wider, so that a centre on an edge is inside whatever its rounding.
    area = area.buffer(1e-5, quad_segs=1)
    shapely.prepare(area)
    return np.any([shapely.intersects_xy(area, lon + turn, lat) for turn in (-360, 0, 360)], axis=0)


def _read_area(path: Path) -> tuple[Any, str | None]:
    import shapely
    from shapely.geometry import shape

    try:
        document = json.loads(read_text(path))
        polygons = [shapely.make_valid(shape(_finite(item))) for item in _polygons(document)]
        area = shapely.union_all(polygons)
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except (*MALFORMED, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not valid GeoJSON ({error}).") from error
    if area.is_empty:
        raise InputError(f"{path} holds no Polygon or MultiPolygon.")
    return area, crs and str(crs)


def _finite(polygon: dict[str, Any]) -> dict[str, Any]:
    if re.search('NaN|Infinity|null|"', json.dumps(polygon["coordinates"])):
        raise ValueError("a corner of a polygon is not a finite number")
    return polygon


def _polygons(item: dict[str, Any] | None) -> list[dict[str, Any]]:
    if not item:
        return []
    if item.get("type") in ("Polygon", "MultiPolygon"):
        return [item]
    children = [item.get("geometry"), *item.get("features", []), *item.get("geometries", [])]
    return [polygon for child in children for polygon in _polygons(child)]
