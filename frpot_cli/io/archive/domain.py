"""Cutting the files' grid to the domain, and laying out its cells."""

import numpy as np
import xarray as xr

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.formats.axes import geographic
from frpot_cli.io.formats.earth import cell_areas, on_plane
from frpot_cli.io.formats.grid import Grid, unroll
from frpot_cli.io.outputs.study import Quantity
from frpot_cli.io.places.layout import COMPONENT, Layout
from frpot_cli.io.places.regions import cells_within
from frpot_cli.stats.arrays import Array

FLAT_EARTH = 4000  # km from the centre, where the plane stretches distances by 7%


def cut_domain(
    grid: Grid, settings: InputSettings, quirks: list[str]
) -> tuple[Layout, tuple[Array, ...]]:
    """The layout, and where its axes lie on those of the files."""
    area = cell_areas(grid)
    inside = np.isfinite(area) & (area > 0)
    if settings.domain:
        inside &= cells_within(settings.domain, grid, "input.domain")
    if not inside.any():
        raise InputError(f"input.domain is empty: it holds no cell of {grid.describe()}.")
    picks = _bounding(grid, inside.reshape(grid.shape))
    flat = np.arange(len(area)).reshape(grid.shape)[np.ix_(*picks)].ravel()
    grid, inside, area = grid.take(picks), inside[flat], area[flat]
    for region in settings.exclude or ():
        excluded = inside & cells_within(region, grid, "input.exclude")
        quirks.append(f"input.exclude leaves out {excluded.sum()} of {inside.sum()} cells")
        inside &= ~excluded
    if not inside.any():
        raise InputError("input.exclude leaves no cell of the domain. Is the mask the wrong way?")
    cells = np.flatnonzero(inside)
    xy = on_plane(grid, cells)
    if grid.find("x") is None and np.abs(xy).max() > FLAT_EARTH:
        quirks.append("warning: a plane distorts so large a domain; set a smaller input.domain")
    if len(grid.dims) == 1 and (twins := len(xy) - len(np.unique(xy, axis=0))):
        quirks.append(f"warning: {twins} sites lie where another does; see input.exclude")
    coords = {n: geographic("lon", v) if n == "longitude" else v for n, v in grid.coords.items()}
    mapping = {"crs": coords.pop("crs")} if "crs" in coords else {}
    layout = Layout.build(
        grid.dims, grid.shape, xr.Dataset(mapping, coords), cells, xy, area[cells]
    )
    return layout, picks


def _bounding(grid: Grid, inside: Array) -> tuple[Array, ...]:
    if len(grid.dims) < 2:
        return (np.flatnonzero(inside),) if grid.dims else ()
    rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
    if grid.dims[1] == "longitude":
        columns = columns[unroll(grid.coords["longitude"].values[columns])[0]]
    width = (columns[-1] - columns[0]) % grid.shape[1] + 1
    return np.arange(rows[0], rows[-1] + 1), (columns[0] + np.arange(width)) % grid.shape[1]


def with_components(layout: Layout, quantities: list[Quantity]) -> Layout:
    """The layout repeated for each variable."""
    count, size = len(quantities), int(np.prod(layout.shape))
    labels = {
        COMPONENT: (np.arange(count, dtype=np.int32), "number of the variable"),
        "component_name": ([quantity.name for quantity in quantities], "variable"),
        "component_units": ([quantity.units for quantity in quantities], "units of the variable"),
    }
    coords = layout.coords.assign_coords(
        {key: (COMPONENT, values, {"long_name": text}) for key, (values, text) in labels.items()}
    )
    return Layout.build(
        (COMPONENT, *layout.dims),
        (count, *layout.shape),
        coords,
        (size * np.arange(count)[:, None] + layout.cells).ravel(),
        np.tile(layout.geometry.xy, (count, 1)),
        np.tile(layout.geometry.area, count),
    )
