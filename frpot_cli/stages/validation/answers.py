"""The record's own levels at the user's places, and their scores on unseen years and stations."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.artefacts import open_netcdf, read_document
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.places.cells import point_cells, short_name
from frpot_cli.report.answers import Answers, NamedPlace
from frpot_cli.stages.job import Job
from frpot_cli.stats.diagnostics.unseen import unseen_stations, unseen_years
from frpot_cli.stats.geometry import far_apart, middle_point

MOST_PLACES, EXAMPLES = 12, 3


def gather_answers(job: Job) -> Answers | None:
    if not job.has("levels.nc") or not job.has("tails.nc"):
        return None
    fitted = read_tails(job.source("tails.nc"))
    with open_netcdf(job.source("levels.nc")) as data:
        levels = data.load()
    listed = _listed(job)
    places = [*_named(job, fitted, levels), *listed[:MOST_PLACES]]
    record, geometry = fitted.record, fitted.field.layout.geometry
    ungauged = job.config.levels.at is not None and geometry.grid_index is None
    return Answers(
        fitted,
        read_document(job.source("tails.yaml")),
        levels,
        places or [_at_cell(fitted, levels, cell) for cell in _examples(fitted)],
        bool(places),
        unseen_years(record) if geometry.component is None else None,
        unseen_stations(record) if ungauged else None,
        "levels_at.csv has more places." * (len(listed) > MOST_PLACES),
    )


def _named(job: Job, fitted: FittedRecord, levels: xr.Dataset) -> Iterator[NamedPlace]:
    for name, point in job.config.validation.places.items():
        for cell in np.flatnonzero(
            point_cells(point, fitted.field.layout, f"validate.places.{name}")
        ):
            yield _at_cell(fitted, levels, int(cell), name)


def _listed(job: Job) -> list[NamedPlace]:
    """The first of levels.at: one more than are shown."""
    if not job.has("levels_at.csv"):
        return []
    with open_netcdf(job.source("levels_at.nc")) as data:
        first = data.isel(place=slice(MOST_PLACES + 1)).load()
    places = (first.isel(place=number) for number in range(first.sizes["place"]))
    return [
        NamedPlace(f"{own['id'].item()}{' (extrapolated)' * bool(own['extrapolated'])}", own)
        for own in places
    ]


def _at_cell(fitted: FittedRecord, levels: xr.Dataset, cell: int, name: str = "") -> NamedPlace:
    layout = fitted.field.layout
    index = np.unravel_index(layout.cells[cell], layout.shape) if layout.dims else ()
    own = levels.isel(dict(zip(layout.dims, index, strict=True)))
    return NamedPlace(name or short_name(layout, cell), own, cell)


def _examples(fitted: FittedRecord) -> list[int]:
    """Among the longer records: the middle of the domain, then places far apart."""
    years = fitted.record.summary.years
    cells = np.flatnonzero(years >= 0.7 * years.max())
    xy = fitted.field.layout.geometry.xy[cells]
    return cells[far_apart(xy, [middle_point(xy)], EXAMPLES)].tolist()
