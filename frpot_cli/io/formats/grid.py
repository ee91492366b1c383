"""A grid or a list of sites in normal form, and whether two files share one."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.stats.arrays import Array

SAME_CELL = 0.05  # of the spacing: coordinates this close differ by rounding alone
LV95_SHIFT = {"x": 2e6, "y": 1e6}  # metres from the Swiss LV03 to LV95
LV03, LV95 = "EPSG:21781", "EPSG:2056"
ROLES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}


@dataclass(frozen=True, eq=False)
class Grid:
    """`dims` is (y, x) with ascending axes, (site,) or ()."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: dict[str, xr.Variable]
    crs: str | dict[str, Any] | None = None  # a name, or the attributes of a CF grid mapping

    @classmethod
    def of(cls, coords: xr.Dataset, dims: tuple[str, ...], shape: tuple[int, ...]) -> "Grid":
        return cls(dims, shape, {str(name): item for name, item in coords.variables.items()})

    def find(self, role: str) -> xr.Variable | None:
        """The coordinate that is "lon", "lat", "x", "y" or "id"."""
        for variable in self.coords.values():
            found = "id" if "cf_role" in variable.attrs else None
            if ROLES.get(variable.attrs.get("standard_name", ""), found) == role:
                return variable
        return None

    @cached_property
    def positions(self) -> dict[str, Array]:
        """Each coordinate that is known, by role, for every cell of the flattened grid."""
        sizes = dict(zip(self.dims, self.shape, strict=True))
        found = {role: self.find(role) for role in ("lon", "lat", "x", "y", "id")}
        return {
            role: v.set_dims(sizes).values.ravel() for role, v in found.items() if v is not None
        }

    @cached_property
    def digest(self) -> bytes:
        values = b"".join(variable.values.tobytes() for variable in self.coords.values())
        return hashlib.sha256(repr((self.dims, self.shape, self.crs)).encode() + values).digest()

    def take(self, picks: tuple[Array, ...]) -> "Grid":
        index = dict(zip(self.dims, picks, strict=True))
        coords = {name: v.isel(index, missing_dims="ignore") for name, v in self.coords.items()}
        return Grid(self.dims, tuple(map(len, picks)), coords, self.crs)

    def describe(self) -> str:
        if not self.dims:
            return "a single series"
        size = " x ".join(map(str, self.shape)) + (" cells" if len(self.dims) == 2 else " sites")
        found = {role: self.find(role) for role in ("lon", "lat", "x", "y")}
        spans = (
            f"{role} {np.nanmin(v.values):.8g} to {np.nanmax(v.values):.8g}"
            for role, v in found.items()
            if v is not None
        )
        return ", ".join([size, *spans])


def unroll(longitudes: Array) -> tuple[Array, Array]:
    """The order that makes longitudes ascend without a jump, and their values in that order.

    They start between -180 and 180, and pass 180 only on a grid that crosses the date line.
    """
    wrapped, order = np.unique(
        ((longitudes + 180).round(8) % 360 - 180).round(8), return_index=True
    )
    gaps = np.diff(wrapped, prepend=wrapped[-1] - 360)
    first = int(np.argmax(gaps)) if gaps.max() > 1.5 * gaps[0] else 0
    wrapped[:first] += 360
    return np.roll(order, -first), np.roll(wrapped, -first)


def align(reference: Grid, other: Grid) -> tuple[Array, ...] | None:
    """The index on each axis of `other` that gives `reference`; None if they differ."""
    if reference.shape != other.shape or _poles(reference) != _poles(other):
        return None
    picks = tuple(np.arange(size) for size in other.shape)
    if len(other.dims) == 1:
        by_id = reference.find("id") is not None and other.find("id") is not None
        picks = (_site_order(other, by_id)[np.argsort(_site_order(reference, by_id))],)
    other, compared = other.take(picks), not reference.dims
    for role in ("lon", "lat", "x", "y", "id"):
        ours, theirs = reference.find(role), other.find(role)
        if ours is not None and theirs is not None:
            compared = True
            if not _same(
                role, _comparable(reference, role, ours), _comparable(other, role, theirs)
            ):
                return None
    return picks if compared else None


def _poles(grid: Grid) -> list[float]:
    attrs = grid.crs if isinstance(grid.crs, dict) else {}
    return [
        round(float(attrs[k]) % 360, 3) for k in sorted(attrs) if k.startswith("grid_north_pole")
    ]


def _site_order(grid: Grid, by_id: bool) -> Array:
    roles = ["id"] if by_id else [role for role in grid.positions if role != "id"]
    keys = [grid.positions[role] for role in roles]
    return np.lexsort([key.astype(str) if by_id else key.round(3) for key in keys])


def _comparable(grid: Grid, role: str, variable: xr.Variable) -> Array:
    """Metres for lengths; and LV03 as LV95, whose cells are the same."""
    if role not in LV95_SHIFT:
        return variable.values
    metres = variable.values * (1000 if variable.attrs["units"] == "km" else 1)
    return metres + (LV95_SHIFT[role] if grid.crs == LV03 else 0)


def _same(role: str, ours: Array, theirs: Array) -> bool:
    if ours.shape != theirs.shape or role == "id":
        return np.array_equal(ours.astype(str), theirs.astype(str))
    error = np.abs((ours - theirs + 180) % 360 - 180 if role == "lon" else ours - theirs)
    steps = [np.abs(np.diff(ours, axis=a)) for a in range(ours.ndim) if ours.shape[a] > 1]
    spacing = max((np.nanmedian(step) for step in steps), default=0.0)
    tolerance = min(SAME_CELL * spacing, 0.06) if role in ("lon", "lat") else SAME_CELL * spacing
    return bool(np.nanmax(error) <= max(tolerance, 1e-4))
