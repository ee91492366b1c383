"""events.nc: the observed events."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from frpot_cli.io.dates import MEMBER_SPAN
from frpot_cli.io.files import write_at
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


@dataclass(frozen=True)
class EventFile:
    """events.nc in the making. Each field has a known place, where any process may write it."""

    path: Path
    study: Study
    offset: int

    @classmethod
    def create(cls, path: Path, study: Study, count: int) -> "EventFile":
        sizes = {"event_id": count, "lag": len(study.selection.lags)}
        sizes |= dict(zip(study.layout.dims, study.layout.shape, strict=True))
        with netCDF4.Dataset(path, "w") as file:
            file.set_fill_off()
            for dim, size in sizes.items():
                file.createDimension(dim, size)
            field = file.createVariable("field", "f4", (*sizes,), fill_value=np.nan)
            field[(-1,) * len(sizes)] = 0  # HDF5 gives it its place at the first write
        with h5py.File(path, "r", locking=False) as file:
            return cls(path, study, file["field"].id.get_offset())

    def write(self, rows: Iterable[int], values: Array) -> None:
        grids = self.study.layout.to_grid(self.study.transform.to_data(values))
        with self.path.open("r+b") as file:
            for row, grid in zip(rows, np.ascontiguousarray(grids, "f4"), strict=True):
                write_at(file, self.offset + int(row) * grid.nbytes, grid.data)

    def values(self, rows: Array, risks: Array) -> Any:
        return _on_disk(self.path, self.study, rows, risks)

    def finish(self, events: Events, provenance: Provenance, **attrs: str | float) -> None:
        """Add all but the fields."""
        data, quantity = events_dataset(events).assign_attrs(attrs), events.study.quantity
        write_netcdf(self.path, data, provenance, title="Observed events", mode="a")
        with netCDF4.Dataset(self.path, "a") as file:
            about = {"long_name": quantity.long_name, "units": quantity.units}
            links = {"coordinates", "grid_mapping"} & {*file["cell_area"].ncattrs()}
            file["field"].setncatts(
                about | {key: file["cell_area"].getncattr(key) for key in links}
            )


def write_events(path: Path, events: Events, provenance: Provenance, **attrs: str | float) -> None:
    file, first = EventFile.create(path, events.study, len(events.sample)), 0
    for block in on_disk.blocks(events.sample.values):
        file.write(range(first, first + len(block)), block)
        first += len(block)
    file.finish(events, provenance, **attrs)


def read_events(path: Path) -> Events:
    with open_netcdf(path) as data:
        study, shares = Study.from_dataset(data), data["season_years"].values
        selection, rows = study.selection, np.arange(data.sizes["event_id"])
        if stays_on_disk(study, len(rows)):
            values = _on_disk(path, study, rows, data["risk"].values)
        else:
            values = study.transform.to_model(study.layout.read(data["field"]))
        time = with_members(data["time"].values, data["season"].values)
        sample = Sample(selection, values, data["season"].values, float(shares.sum()), time)
        severity = {key: data[key].values for key in SEVERITY if key in data}
        return Events(study, sample, time, data["observed_season"].values, shares, **severity)


def _on_disk(path: Path, study: Study, rows: Array, risks: Array) -> Any:
    read, selection = partial(_read_fields, path, study.field), study.selection
    return on_disk.ValuesOnDisk(read, rows, selection.shape, (selection.risk, risks))


def _read_fields(path: Path, field: Field, rows: Array, lags: slice) -> Array:
    with h5py.File(path, "r", locking=False) as file:
        stored = file["field"]
        offset, (_, count, *grid) = stored.id.get_offset(), stored.shape
        if offset is None or stored.dtype != np.float32:  # another program has compressed it
            offset, values = None, np.array([stored[row, lags] for row in rows], dtype=np.float32)
    if offset is not None:
        own, size = range(count)[lags], 4 * math.prod(grid)
        values = np.empty((len(rows), len(own), *grid), dtype=np.float32)
        with path.open("rb") as stream:
            for row, event in zip(rows, values, strict=True):
                stream.seek(offset + (int(row) * count + own.start) * size)
                stream.readinto(event.data)
    return field.transform.to_model(field.layout.from_grid(values))
