"""`frpot export --to areas`: each design storm and each event, as a series for each area."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.catalogue import Catalogue, open_catalogue
from frpot_cli.io.catalogue.reader import blocks_of
from frpot_cli.io.dates import DAY, HOUR, clock_time, split_times
from frpot_cli.io.exports.hyetographs import Hyetograph, write_hyetographs
from frpot_cli.io.formats.units import conversion
from frpot_cli.io.outputs.areas import read_areas
from frpot_cli.io.outputs.artefacts import open_netcdf, write_document
from frpot_cli.io.outputs.study import Quantity
from frpot_cli.runtime.limits import require_disk
from frpot_cli.runtime.messages import note, result, warn
from frpot_cli.stages.job import Job
from frpot_cli.stats.areas.means import Areas
from frpot_cli.stats.arrays import Array

YEAR = 2000  # of storms that have none; it holds every day of a year
VALUE_BYTES = 30


def to_areas(job: Job) -> None:
    named = read_areas(job.source("areas.nc"))
    areas, quantity, written = named.areas, named.field.quantity, {}
    factors = conversion(quantity.units, "mm") if quantity.accumulation else None
    if factors is None:
        note("note: SWMM's rain file needs amounts in a unit of length, so only CSV is written")

    def write(name: str, label: str, storms: Iterator[Hyetograph], count: int) -> None:
        path = job.target(f"areas/{name}.csv")
        write_hyetographs(path, storms, label, areas.names, factors[0] if factors else None)
        also = f", and {name}.dat for SWMM" if factors else ""
        result(f"{count:,} storms: {job.config.output / 'areas' / path.name}{also}")
        written[name] = count

    if job.has("design.nc"):
        with open_netcdf(job.source("design.nc")) as data:
            write(
                "design",
                "member",
                _members(data, quantity, factors is not None),
                data.sizes["member"],
            )
    if job.has("catalogue.nc"):
        with open_catalogue(job.source("catalogue.nc")) as catalogue:
            if catalogue.has_fields:
                size = VALUE_BYTES * len(catalogue) * catalogue.data.sizes["lag"] * (len(areas) + 1)
                remedy = "Simulate fewer events: simulate.stratified needs few."
                require_disk(job.config.output, size, purpose="The areas' series", remedy=remedy)
                write("events", "event_id", _events(catalogue, areas), len(catalogue))
            else:
                warn("The catalogue holds footprints only, so its events have no series.")
    if not written:
        raise InputError(
            "There are no storms to export. Run `frpot design`, or `frpot simulate` without "
            "simulate.footprints_only and keep_above."
        )
    about = {"storms": written, "units": quantity.units, "step_hours": quantity.step_hours}
    write_document(job.target("areas/manifest.yaml"), about, job.provenance)


def _members(data: xr.Dataset, quantity: Quantity, swmm: bool) -> Iterator[Hyetograph]:
    lags, means = data["lag"].values, data["area_mean"].values
    if "earlier" in data.dims:
        lags = np.append(data["earlier"].values, lags)
        means = np.concatenate([data["area_mean_before"].values, means], axis=1)
    if lacking := np.isnan(means).any(axis=(1, 2)).sum():
        warn(
            f"The days before {lacking} of the {len(means)} storms have gaps. These are blank in "
            f"the CSV file{', but SWMM takes them as dry' * swmm}."
        )
    parents = data["parent_time"].values.astype(np.int64) if "parent_time" in data else None
    peaks = _peak_times(len(means), parents, quantity)
    for number, peak, values in zip(data["member"].values, peaks, means, strict=True):
        yield Hyetograph(number, peak + _seconds(lags), lags, values)


def _events(catalogue: Catalogue, areas: Areas) -> Iterator[Hyetograph]:
    study, dates = catalogue.study, catalogue.dates
    peaks = _peak_times(len(catalogue), catalogue.parent_time, study.quantity)
    if dates is not None:
        peaks = _days(YEAR, dates.month, dates.day) + (peaks - peaks.astype("M8[D]"))
    areas, lags = areas.on_cells(study.layout.cells), study.selection.lags
    blocks = map(study.layout.from_grid, blocks_of(catalogue.data["field"]))
    series = (values for block in blocks for values in areas.means(block))
    for number, peak, values in zip(catalogue.event_id, peaks, series, strict=True):
        yield Hyetograph(number, peak + _seconds(lags), lags, values)


def _peak_times(count: int, parents: Array | None, quantity: Quantity) -> Array:
    """On the real calendar: the parents' times, or else the middle of the season."""
    if parents is None:
        return _days(YEAR, np.full(count, quantity.months[len(quantity.months) // 2]), 15)
    of_day = (clock_time(parents) % DAY).astype("m8[s]")
    return _days(*split_times(parents, quantity.calendar)) + of_day


def _days(year: Array | int, month: Array, day: Array | int) -> Array:
    """A day that the real month lacks falls in the next."""
    months = (12 * (year - 1970) + month.astype(np.int64) - 1).astype("M8[M]")
    return (months.astype("M8[D]") + (day - 1)).astype("M8[s]")


def _seconds(hours: Array) -> Array:
    return np.rint(hours * HOUR).astype("m8[s]")
