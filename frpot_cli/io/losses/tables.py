"""The tables that `frpot losses` writes for people and for other programs."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from frpot_cli.io.dates import format_times
from frpot_cli.io.losses.results import COMPARISONS, MEANINGS, group_names
from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.io.outputs.tables import long_columns, write_table
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import years_of
from frpot_cli.stats.losses.years import Cover, YearLosses

SHEET_ROWS = 2**20 - 1
Target = Callable[[str], Path]


def write_measures(target: Target, data: xr.Dataset) -> None:
    keys = ["group", "measure", "return_period"]
    write_table(
        target("losses.csv"), long_columns(data.isel(view=0), [*keys, *MEANINGS], "group", "row")
    )
    if data.sizes["view"] > 1:
        names = ["view", *keys, "loss", "lower", "upper", *COMPARISONS]
        write_table(target("loss_views.csv"), long_columns(data, names, "group", "row", "view"))


def write_history(target: Target, data: xr.Dataset) -> None:
    times = format_times(data["storm_time"].values.astype(np.int64), data["storm_time"].calendar)
    data = data.assign(storm_time=("storm", np.array(times, dtype=object)))
    named = {"storm_time": "time", "storm_member": "member", "group": "group"}
    named |= {"storm_loss": "loss", "storm_period": "return_period"}
    named |= {"storm_period_lower": "lower", "storm_period_upper": "upper"}
    named = {
        key: name for key, name in (named | {"storm_reported": "reported"}).items() if key in data
    }
    worst_first = data.isel(storm=np.argsort(-data["storm_loss"].values[:, 0], kind="stable"))
    columns = long_columns(worst_first, [*named], "group", "storm")
    kept = columns["storm_loss"] > 0
    write_table(target("observed_storms.csv"), {named[n]: own[kept] for n, own in columns.items()})
    names = [
        "season_member",
        "season",
        "group",
        "season_largest",
        "season_total",
        "season_reported",
    ]
    columns = long_columns(data, [name for name in names if name in data], "group", "season")
    columns = {name.removeprefix("season_"): own for name, own in columns.items()}
    columns["season"] = years_of(columns["season"])
    write_table(target("observed_years.csv"), columns)


class LossTables:
    """loss_tables.nc, which is written a piece at a time."""

    def __init__(
        self, path: Path, covers: list[Cover], events: int, years: int, provenance: Provenance
    ) -> None:
        self.path, self.events, self.years = path, events, years
        names = xr.Dataset(coords={"group": group_names(covers)})
        write_netcdf(path, names, provenance, title="Event and year loss tables")

    def write_events(self, pieces: Iterable[dict[str, Array]]) -> None:
        """Each piece has frequency, loss (group, event) and perhaps year, for the next events."""
        meanings = {"event_id": "event number", "year": "simulated year, from 1"}
        meanings |= {"frequency": "annual frequency", "loss": "loss, before any yearly limit"}
        with netCDF4.Dataset(self.path, "a") as file:
            file.createDimension("event_id", self.events)
            done = 0
            for piece in pieces:
                end = done + len(piece["frequency"])
                ids = np.arange(done + 1, end + 1, dtype=np.int32)
                for name, values in ({"event_id": ids} | piece).items():
                    stored = "event_year" if name == "year" else name
                    if not done:
                        dims = ("group", "event_id")[-values.ndim :]
                        file.createVariable(stored, values.dtype, dims).long_name = meanings[name]
                    file[stored][..., done:end] = values
                done = end

    def write_years(self, number: int, losses: YearLosses) -> None:
        with netCDF4.Dataset(self.path, "a") as file:
            if not number:
                file.createDimension("year", self.years)
                file.createVariable("year", "i4", "year").long_name = "simulated year"
                file["year"][:] = np.arange(self.years) + 1
                for name, meaning in (("largest", "largest event's"), ("total", "total")):
                    file.createVariable(name, "f8", ("group", "year")).long_name = f"{meaning} loss"
            file["largest"][number], file["total"][number] = losses.largest, losses.total

    def copy_to_csv(self, target: Target) -> Iterator[str]:
        """Rows with a loss. Yields the name of a table that is too long for a spreadsheet."""
        tables = {
            "event_losses.csv": ("event_id", ["event_year", "frequency"], ["loss"]),
            "year_losses.csv": ("year", [], ["largest", "total"]),
        }
        with open_netcdf(self.path) as data:
            for name, (dim, labels, losses) in tables.items():
                if dim not in data.dims:
                    continue
                if _too_many(data[losses[0]]):
                    yield name
                    continue
                labels, parts = [dim, *(n for n in labels if n in data), "group"], []
                for number in range(data.sizes["group"]):
                    own = long_columns(data.isel(group=number), labels + losses, dim)
                    parts.append([values[own[losses[0]] > 0] for values in own.values()])
                header = (n.replace("event_year", "year") for n in labels + losses)
                columns = map(np.concatenate, zip(*parts, strict=True))
                write_table(target(name), dict(zip(header, columns, strict=True)))


def _too_many(losses: xr.DataArray) -> bool:
    rows = 0
    for own in losses.variable:
        for first in range(0, len(own), SHEET_ROWS):
            if (rows := rows + int((own[first : first + SHEET_ROWS] > 0).sum())) > SHEET_ROWS:
                return True
    return False
