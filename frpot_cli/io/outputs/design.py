"""design.nc and its tables: the design storms, and how rare each of their bursts is."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from frpot_cli.io.dates import format_times
from frpot_cli.io.outputs.areas import AREA
from frpot_cli.io.outputs.artefacts import Provenance, time_variable, write_netcdf
from frpot_cli.io.outputs.events import member_variable
from frpot_cli.io.outputs.levels import DURATION, place_columns
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.outputs.tables import tidy, write_rows, write_table
from frpot_cli.stats.areas.design import Members, Target
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.depths import depths

LONGEST_PERIOD = 1e6
RAREST_CELL = "(rarest cell)"


@dataclass(frozen=True)
class Design:
    study: Study
    target: Target
    members: Members
    values: Array  # (member, lag, cell) in the data's sign and the stated climate, as is the rest
    before: Array  # (member, step, area)
    level: Array  # and its two limits


def design_dataset(design: Design) -> xr.Dataset:
    study, target, members = design.study, design.target, design.members
    quantity, areas, lags = study.quantity, target.areas, study.selection.lags
    sign, units, count = quantity.sign, quantity.units, len(design.values)
    hours = np.array([*target.area_tails]) * quantity.step_hours
    earlier = lags[0] + quantity.step_hours * np.arange(-design.before.shape[1], 0)
    data = study.to_dataset().assign_coords(
        member=("member", np.arange(1, count + 1, dtype="i4"), {"long_name": "design storm"}),
        area=("area", np.array(areas.names), AREA),
        place=("place", np.array([*areas.names, RAREST_CELL]), {"long_name": "area or cell"}),
        duration=("duration", hours, DURATION),
    )

    def add(name: str, dims: str, values: Array, meaning: str, units: str = units) -> None:
        about = {"long_name": meaning, "units": units}
        data[name] = xr.Variable(["member", *dims.split()], values.astype(np.float32), about)

    data["field"] = study.layout.variable(
        design.values, "member", "lag", long_name=quantity.long_name, units=units
    )
    means, cells = areas.means(design.values), areas.weights_of(target.area)[0]
    add("area_mean", "lag area", means, "mean over the area")
    of_cells = target.of_cells(members.values)[1]
    rarest = of_cells.argmax(axis=2)[..., None]
    periods = np.dstack([target.of_areas(members.values)[1], of_cells.max(axis=2)])
    periods = np.minimum(periods, LONGEST_PERIOD).transpose(1, 2, 0)
    areal, local = (
        sign * depths(sign * own, [*target.area_tails], totals=target.totals)
        for own in (means, design.values[..., cells])
    )
    found = np.dstack([areal, np.take_along_axis(local, rarest, axis=2)]).transpose(1, 2, 0)
    add("burst_depth", "place duration", found, "most extreme running total or mean")
    add("burst_period", "place duration", periods, "its return period, at most 1e6", "year")

    row, own = [*target.area_tails].index(target.steps), sign * means[..., target.area]
    add("depth", "", found[:, target.area, row], "over the stated area and duration")
    add("peak", "", sign * own.max(axis=1), "most extreme step of the area's mean")
    runs = np.lib.stride_tricks.sliding_window_view(own, target.steps, axis=1).sum(axis=2)
    add("burst_start", "", lags[runs.argmax(axis=1)], "first lag of the stated duration", "h")
    add("scaled_by", "", members.factor, "factor on the event that was drawn", "1")
    inner = periods[:, :-1][:, areas.within(target.area)].max(axis=(1, 2))
    add("rarest_period", "", inner, "of any duration, for this area or one within it", "year")
    add("rarest_cell_period", "", periods[:, -1].max(axis=1), "the same for its cells", "year")
    centre = cells[(sign * local[row]).argmax(axis=1)]
    for name, column in place_columns(study.layout).items():
        meaning = {"long_name": f"{name} of the area's most extreme cell over the duration"}
        data[f"centre_{name}"] = xr.Variable("member", column[centre], meaning)
    if not np.isnan(members.parent_time).any():
        parents, meaning_of = members.parent_time.astype(np.int64), "peak of the observed parent"
        data["parent_time"] = time_variable("member", parents, quantity.calendar, meaning_of)
        for name, label in member_variable("parent_member", parents, quantity).items():
            data[name] = "member", label.values, label.attrs
    if len(earlier):
        data.coords["earlier"] = "earlier", earlier, data["lag"].attrs
        add("area_mean_before", "earlier area", design.before, "mean before the parent's window")
        total = (np.sum if target.totals else np.mean)(design.before[..., target.area], axis=1)
        add("antecedent", "", total, "its total, or mean, for the stated area; missing if any is")
    return data.assign_attrs(
        design_area=areas.names[target.area],
        design_hours=hours[row],
        design_period=target.period,
        design_level=design.level,
    )


def write_design(
    target: Callable[[str], Path], data: xr.Dataset, provenance: Provenance
) -> dict[str, Array]:
    """Returns the columns of design.csv."""
    write_netcdf(target("design.nc"), data, provenance, title="Design storms")
    columns = member_columns(data)
    write_table(target("design.csv"), columns)
    names = {"burst_depth": "depth", "burst_period": "return_period", "place": "area"}
    bursts, labels = data[[*names]].rename(names), ["member", "area", "duration"]
    write_rows(target("design_periods.csv"), bursts, labels, ["depth", "return_period"])
    return columns


def member_columns(data: xr.Dataset) -> dict[str, Array]:
    columns = {"member": data["member"].values}
    if "parent_time" in data:
        parents = data["parent_time"]
        columns["parent"] = np.array(format_times(parents.values, parents.calendar))
    if "parent_member" in data:
        columns["parent_member"] = data["parent_member"].values
    for name, own in data.items():
        if own.dims == ("member",) and name != "parent_time":
            columns[str(name)] = tidy(own.values) if name == "burst_start" else own.values
    return columns
