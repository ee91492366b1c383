"""levels.nc and levels.csv: return levels by season, duration, period and place."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.study import Field
from frpot_cli.io.outputs.tables import tidy, write_table
from frpot_cli.io.places.cells import positions
from frpot_cli.io.places.layout import COMPONENT, Layout
from frpot_cli.stats.arrays import Array

PERIOD = {"long_name": "return period", "units": "year"}
DURATION = {"long_name": "duration", "units": "h"}
DIMS = ("season", "duration", "return_period")
SLIDING = {True: "Weiss's factor", False: "none: totals are of whole steps"}


@dataclass(frozen=True)
class LevelTable:
    """In the data's sign. An axis that was not asked for has no labels, and a length of 1."""

    seasons: list[str]
    hours: list[float]
    periods: Array
    levels: Array  # (3, season, duration, period, cell) the level and its limits
    change: Array | None = None  # (2, ...) from the baseline climate: in level, and in chance


def levels_dataset(table: LevelTable, field: Field) -> xr.Dataset:
    layout, quantity = field.layout, field.quantity
    labels: dict[str, Any] = {
        "season": table.seasons,
        "duration": table.hours,
        "return_period": table.periods,
    }
    about = {"season": {"long_name": "season"}, "duration": DURATION, "return_period": PERIOD}
    dims = [dim for dim in DIMS if len(labels[dim])]
    data = layout.to_dataset().assign_coords({d: (d, labels[d], about[d]) for d in dims})

    def maps(values: Array, meaning: str, units: str = quantity.units, **attrs: Any) -> xr.Variable:
        values = values.reshape(*(len(labels[dim]) for dim in dims), -1).astype(np.float32)
        return layout.variable(values, *dims, long_name=meaning, units=units, **attrs)

    extreme = "maximum" if quantity.sign > 0 else "minimum"
    meaning = f"The year's {extreme} passes it with a chance of 1 / return_period."
    name = f"return level of {quantity.long_name}"
    data["return_level"] = maps(table.levels[0], name, comment=meaning)
    for name, end in zip(("lower", "upper"), table.levels[1:], strict=True):
        data[name] = maps(end, f"{name} limit of the return level", coverage=0.95)
    if quantity.accumulation and table.hours:
        hourly = table.levels[0] / np.array(table.hours)[:, None, None]
        data["intensity"] = maps(hourly, "return level over the duration", f"{quantity.units} h-1")
    if table.change is not None:
        data["level_change"] = maps(table.change[0], "return level, less the baseline climate's")
        meaning = "how many times as likely the baseline climate's level is passed"
        data["probability_ratio"] = maps(table.change[1], meaning, "1")
    return data


def sliding_sentence(data: xr.Dataset) -> str:
    """Whether totals were corrected for fixed clock intervals. Other levels get no sentence."""
    return {
        SLIDING[True]: "Totals are raised by Weiss's factor, to stand for sliding windows.",
        SLIDING[False]: "Totals are of fixed clock intervals. levels.sliding corrects for that.",
    }.get(data.attrs.get("sliding_correction", ""), "")


def write_levels_table(
    path: Path, data: xr.Dataset, main: str = "return_level", place: str = "id"
) -> None:
    """A row for each value of the variable `main`, with the others that are shaped as it is."""
    layout = Layout.from_dataset(data)
    dims = [dim for dim in DIMS if dim in data[main].dims]
    cell, *index = np.indices([len(layout.cells), *(data.sizes[dim] for dim in dims)])
    columns = {name: values[cell.ravel()] for name, values in place_columns(layout).items()}
    columns |= {
        dim: tidy(data[dim].values)[at.ravel()] for dim, at in zip(dims, index, strict=True)
    }
    for name, variable in data.data_vars.items():
        if variable.dims == data[main].dims:
            columns[str(name)] = np.moveaxis(layout.read(variable), -1, 0).ravel()
    if "extrapolated" in data:
        columns["extrapolated"] = tidy(layout.read(data["extrapolated"]))[cell.ravel()]
    write_table(path, {place if name == "id" else name: own for name, own in columns.items()})


def place_columns(layout: Layout) -> dict[str, Array]:
    """(cell,) what names each cell in a table."""
    found = positions(layout)
    columns: dict[str, Array] = {
        role: found[role] for role in ("id", "lon", "lat", "x", "y") if role in found
    }
    if "id" not in columns and layout.dims[-1:] and layout.geometry.grid_index is None:
        labels = layout.coords[layout.dims[-1]].values if layout.dims[-1] in layout.coords else None
        labels = np.arange(1, layout.shape[-1] + 1) if labels is None else labels
        columns = {"id": labels[layout.cells % len(labels)]} | columns
    if layout.dims[:1] == (COMPONENT,):
        columns["variable"] = layout.coords["component_name"].values[layout.geometry.component]
    return columns
