"""areas.nc: the named areas, the weights of their cells, and the tails of their means."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.io.outputs.record import (
    FittedRecord,
    record_attributes,
    record_from_dataset,
    record_variables,
)
from frpot_cli.io.outputs.study import Field
from frpot_cli.io.outputs.tables import write_rows
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.areas.means import Areas
from frpot_cli.stats.arrays import Array

AREA = {"long_name": "name of the area"}


@dataclass(frozen=True)
class FittedAreas(FittedRecord):
    """The places of `field` and `record` are the areas. `areas.cells` are those of tails.nc."""

    areas: Areas


def area_field(areas: Areas, cells: Field, sizes: Array) -> Field:
    """A list of sites, one at the centre of each area."""
    names = xr.Variable("area", np.array(areas.names), AREA | {"cf_role": "timeseries_id"})
    coords, xy = xr.Dataset(coords={"area": names}), areas.weights @ cells.layout.geometry.xy
    layout = Layout.build(("area",), (len(areas),), coords, np.arange(len(areas)), xy, sizes)
    return Field(layout, cells.quantity, areas.transform(cells.transform))


def write_areas(path: Path, fitted: FittedAreas, provenance: Provenance) -> None:
    areas, data = fitted.areas, fitted.field.to_dataset()
    entries = areas.weights.tocoo()
    for name, dim, values, meaning in (
        ("grid_cell", "cell", areas.cells.astype("i4"), "flat index of a cell of the grid"),
        ("weight_area", "entry", entries.row.astype("i4"), "position on the axis of areas"),
        ("weight_cell", "entry", entries.col.astype("i4"), "position in grid_cell"),
        ("weight", "entry", entries.data, "weight of that cell in that area"),
    ):
        data[name] = xr.Variable(dim, values, {"long_name": meaning, "units": "1"})
    data.update(record_variables(fitted.record, fitted.field))
    data.attrs |= record_attributes(fitted.record) | {"min_observed": areas.min_observed}
    write_netcdf(path, data, provenance, title="Tails of the means over areas")


def read_areas(path: Path) -> FittedAreas:
    with open_netcdf(path) as data:
        field, cells = Field.from_dataset(data), data["grid_cell"].values.astype(np.int64)
        names = tuple(map(str, data["area"].values))
        where = data["weight_area"].values, data["weight_cell"].values
        weights = csr_array((data["weight"].values, where), (len(names), len(cells)))
        areas = Areas(names, cells, weights, float(data.attrs["min_observed"]))
        return FittedAreas(field, record_from_dataset(data, field), areas)


def write_area_levels(path: Path, data: xr.Dataset) -> None:
    """A row a value."""
    labels = [name for name in ("area", "season", "duration", "return_period") if name in data]
    first = ["return_level", "lower", "upper", "reduction_factor"]
    rest = [str(n) for n, own in data.items() if "return_period" in own.dims and n not in first]
    write_rows(path, data, labels, first + rest)
