"""events.nc: the observed events."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from frpot_cli.io.dates import MEMBER_SPAN
from frpot_cli.io.outputs.artefacts import (
    Provenance,
    event_ids,
    open_netcdf,
    time_variable,
    write_netcdf,
)
from frpot_cli.io.outputs.study import Field, Quantity, Study
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events import on_disk
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.events.seasons import MEANING, Seasons, members_of

SEASON = {"long_name": MEANING, "units": "1"}
SEVERITY = {
    "severity": {"long_name": "severity of the whole footprint", "units": "1"},
    "severity_period": {"long_name": "return period of the severity", "units": "year"},
}


@dataclass(frozen=True)
class Events:
    study: Study
    sample: Sample
    time: Array  # (event,) seconds since 1970 in the study's calendar
    seasons: Seasons  # every observed season, with or without events
    season_years: Array  # the observed share of each; they sum to `sample.years`
    severity: Array | None = None  # (event,) where the record has tails
    severity_period: Array | None = None


def events_dataset(events: Events) -> xr.Dataset:
    """All but their fields."""
    quantity, sample = events.study.quantity, events.sample
    data = events.study.to_dataset().assign_coords(event_id=event_ids(1, len(sample)))
    data.update(member_variable("member", events.time, quantity))
    if events.severity is not None:
        data.update({key: ("event_id", getattr(events, key), SEVERITY[key]) for key in SEVERITY})
    return data.assign(
        risk=(
            "event_id",
            quantity.risk_sign * sample.risk,
            {"long_name": "risk", "units": quantity.risk_units},
        ),
        time=time_variable("event_id", events.time, quantity.calendar, "time of the peak"),
        season=("event_id", sample.season.astype(np.int32), SEASON),
        **season_variables(events.seasons, events.season_years),
    )


def member_variable(name: str, time: Array, quantity: Quantity) -> dict[str, xr.Variable]:
    """The ensemble member of each event, if there are members."""
    if not quantity.members:
        return {}
    labels = quantity.member_of(time)
    labels = labels.astype(np.int32) if labels.dtype.kind == "i" else labels
    return {name: xr.Variable("event_id", labels, {"long_name": "ensemble member"})}


def with_members(time: Array, season: Seasons) -> Array:
    """Stored times, laid out member after member again."""
    return time.astype(np.int64) + MEMBER_SPAN * members_of(season)


def season_variables(seasons: Seasons, shares: Array) -> dict[str, Any]:
    share = {"long_name": "observed share of the season", "units": "1"}
    return {
        "observed_season": ("observed_season", seasons.astype(np.int32), SEASON),
        "season_years": ("observed_season", shares, share),
    }


def stays_on_disk(study: Study, events: int) -> bool:
    """Whether the events' values are read as they are needed."""
    size = events * math.prod(study.selection.shape)
    return study.selection.risk.catches_local_extremes and size > on_disk.HELD_VALUES


def write_events(path: Path, events: Events, provenance: Provenance, **attrs: str | float) -> None:
    study, data = events.study, events_dataset(events).assign_attrs(attrs)
    write_netcdf(path, data, provenance, title="Observed events")
    with netCDF4.Dataset(path, "a") as file:
        file.set_fill_off()
        dims = ("event_id", "lag", *study.layout.dims)
        field, first = file.createVariable("field", "f4", dims, fill_value=np.nan), 0
        about = {"long_name": study.quantity.long_name, "units": study.quantity.units}
        links = {"coordinates", "grid_mapping"} & {*file["cell_area"].ncattrs()}
        field.setncatts(about | {key: file["cell_area"].getncattr(key) for key in links})
        for block in on_disk.blocks(events.sample.values):
            field[first : first + len(block)] = study.layout.to_grid(study.transform.to_data(block))
            first += len(block)


def read_events(path: Path) -> Events:
    with open_netcdf(path) as data:
        study, shares = Study.from_dataset(data), data["season_years"].values
        selection, rows = study.selection, np.arange(data.sizes["event_id"])
        values: Any
        read = partial(_read_fields, path, study.field)
        if stays_on_disk(study, len(rows)):
            risks = selection.risk, data["risk"].values
            values = on_disk.ValuesOnDisk(read, rows, selection.shape, risks)
        else:
            values = study.transform.to_model(study.layout.read(data["field"]))
        time = with_members(data["time"].values, data["season"].values)
        sample = Sample(selection, values, data["season"].values, float(shares.sum()), time)
        severity = {key: data[key].values for key in SEVERITY if key in data}
        return Events(study, sample, time, data["observed_season"].values, shares, **severity)


def _read_fields(path: Path, field: Field, rows: Array, lags: slice) -> Array:
    with h5py.File(path, "r", locking=False) as file:
        stored = file["field"]
        offset, shape = stored.id.get_offset(), stored.shape[1:]
        if offset is None or stored.dtype != np.float32:  # another program has compressed it
            values = np.array([stored[row, lags] for row in rows], dtype=np.float32)
        else:
            values = read_windows_at(path, offset, shape, rows, lags)
    return field.transform.to_model(field.layout.from_grid(values))


def read_windows_at(
    path: Path, offset: int, shape: tuple[int, ...], rows: Array, lags: slice
) -> Array:
    """From an array (event, lag, ...) of float32 that starts at the `offset` in a file."""
    own, size = range(shape[0])[lags], 4 * math.prod(shape[1:])
    values = np.empty((len(rows), len(own), *shape[1:]), dtype=np.float32)
    with path.open("rb") as file:
        for row, event in zip(rows, values, strict=True):
            file.seek(offset + (int(row) * shape[0] + own.start) * size)
            file.readinto(event.data)
    return values
