"""Places other than the archive's cells: a list of sites, or a grid of covariates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.formats.axes import geographic
from frpot_cli.io.formats.earth import cell_areas, georeference, on_plane
from frpot_cli.io.formats.grid import Grid
from frpot_cli.io.formats.units import conversion
from frpot_cli.io.places.cells import coordinate, grid_of
from frpot_cli.io.places.layout import Layout
from frpot_cli.io.places.regions import read_static
from frpot_cli.io.tables.blocks import TABLE_ENDINGS
from frpot_cli.io.tables.small import read_small
from frpot_cli.io.tables.workbooks import is_workbook
from frpot_cli.stats.arrays import Array


def read_places(path: Path, covariates: Sequence[str], archive: Layout) -> tuple[Layout, Array]:
    """The places on the archive's plane, and their covariates (place, covariate)."""
    known, _ = grid_of(archive)
    if path.suffix.lower() in TABLE_ENDINGS or is_workbook(path):
        grid, fields = _listed(path, covariates, known)
    else:
        found = [read_static(path, name) for name in [*covariates] or [None]]  # type: ignore[list-item]
        grid, fields = georeference(found[0][0]), np.array([values for _, values in found])
    cells = np.flatnonzero(np.isfinite(fields).all(axis=0))
    if not len(cells):
        raise InputError(f"{path} has no place with a value of every covariate.")
    coords = dict(grid.coords)
    mapping = {"crs": coords.pop("crs")} if "crs" in coords else {}
    xy = _on_plane(archive, {role: at[cells] for role, at in grid.positions.items()}, str(path))
    area = cell_areas(grid)[cells]
    layout = Layout.build(grid.dims, grid.shape, xr.Dataset(mapping, coords), cells, xy, area)
    return layout, fields[: len(covariates), cells].T


def _listed(path: Path, covariates: Sequence[str], archive: Grid) -> tuple[Grid, Array]:
    ways, axis = [("lon", "lat")] if "lon" in archive.positions else [], archive.find("x")
    if not ways or (axis is not None and conversion(axis.attrs["units"], "km")):
        ways.append(("x", "y"))  # but not the degrees about a rotated pole
    table = read_small(path, *zip(*ways, strict=True), *covariates)
    if next((way for way in ways if table.has(way[0])), None) == ("x", "y"):
        axes = {role: archive.find(role) for role in "xy"}
        coords = {
            role: xr.Variable(
                "place", table.numbers_of(role), axis.attrs if axis is not None else {}
            )
            for role, axis in axes.items()
        }
    else:
        coords = {
            name: geographic(role, xr.Variable("place", table.numbers_of(role, -limit, limit)))
            for role, name, limit in (("lon", "longitude", 360), ("lat", "latitude", 90))
        }
    count, named = len(table.lines), ("id", "name", "place")
    labels = table.texts_of(named) if table.has(named) else [*map(str, range(1, count + 1))]
    if "" in labels:
        raise table.fault(labels.index(""), "the id is blank")
    if len(set(labels)) < count:
        row = next(row for row, label in enumerate(labels) if label in labels[:row])
        raise table.fault(row, f"the id {labels[row]} is used twice")
    about = {"cf_role": "timeseries_id", "long_name": "name of the place"}
    coords["id"] = xr.Variable("place", np.array(labels), about)
    fields = np.reshape([table.numbers_of(name) for name in covariates], (-1, count))
    for name in covariates:
        table.measurements(table.column(name))
    return Grid(("place",), (count,), coords), fields


def _on_plane(archive: Layout, at: dict[str, Array], key: str) -> Array:
    """(place, 2) km. A cubic carries them from a plane about the archive's cells to its own."""
    known, cells = grid_of(archive)
    if "lon" not in at or "lon" not in known.positions:
        if "x" not in at:
            coordinate(known, "lon", key)
        axis = known.find("x")
        coordinate(known, "x", key)
        assert axis is not None
        coords = {r: xr.Variable("place", at[r], known.find(r).attrs) for r in "xy"}  # type: ignore[union-attr]
        return on_plane(Grid(("place",), (len(at["x"]),), coords), np.arange(len(at["x"])))
    both = {role: np.append(known.positions[role][cells], at[role]) for role in ("lon", "lat")}
    coords = {role: geographic(role, xr.Variable("place", own)) for role, own in both.items()}
    count = len(both["lon"])
    flat = on_plane(Grid(("place",), (count,), coords), np.arange(count), around=len(cells))
    x, y = flat.T / max(np.abs(flat[: len(cells)]).max(), 1)
    degree = 3 if len(cells) > 50 else 1
    terms = np.array([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)]).T
    misfit = archive.geometry.xy - flat[: len(cells)]
    return (
        flat[len(cells) :]
        + terms[len(cells) :] @ np.linalg.lstsq(terms[: len(cells)], misfit, 1e-6)[0]
    )
