"""What the report and the checks need of durations, areas and design storms."""

import numpy as np
import xarray as xr

from frpot_cli.config.spelling import spell_duration
from frpot_cli.io.outputs.areas import read_areas
from frpot_cli.io.outputs.artefacts import open_netcdf, read_document
from frpot_cli.io.outputs.model import StoredModel
from frpot_cli.io.outputs.record import read_tails
from frpot_cli.report.answers import Answers, NamedPlace
from frpot_cli.report.findings import Catchments
from frpot_cli.stages.job import Job
from frpot_cli.stages.levels import area_levels
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.depths import depths
from frpot_cli.stats.diagnostics.durations import check_durations
from frpot_cli.stats.diagnostics.verdicts import Check
from frpot_cli.stats.models.mapped.pilot import pilot_run

MOST_CELLS, MOST_AREAS, MOST_EVENTS = 100, 12, 10_000
STREAM = 25  # keeps these draws apart from the others of one seed


def duration_checks(job: Job, stored: StoredModel) -> list[Check]:
    """None for a regional study, whose events need not hold all weather, or for one duration."""
    study, model = stored.study, stored.model
    risk, (lags, count) = study.selection.risk, study.selection.shape
    if not (job.has("tails.nc") and risk.holds_all_weather):
        return []
    some = np.unique(np.linspace(0, count - 1, MOST_CELLS).astype(int))
    record = read_tails(job.source("tails.nc")).on_cells(study.layout.cells[some])
    tails = {steps: own for steps, own in record.by_duration.items() if steps <= lags}
    named = read_areas(job.source("areas.nc")) if job.has("areas.nc") else None
    if len(tails) < 2 and named is None:
        return []
    areas = named.areas.on_cells(study.layout.cells) if named else None
    rng, rate = np.random.default_rng([job.config.validation.seed, STREAM]), model.events_per_year

    def measured(values: Array) -> Array:
        series = np.dstack([values[..., some], areas.means(values)]) if areas else values[..., some]
        return depths(series, [*tails], totals=study.quantity.accumulation)

    blocks = pilot_run(model.generator(), measured, rng, rate, most=MOST_EVENTS)
    found, weights = zip(*blocks, strict=True)
    check = check_durations(
        np.concatenate(found, axis=1),
        rate * np.concatenate(weights),
        tails,
        named.record.by_duration if named else None,
        areas.names if areas else (),
        lambda steps: spell_duration(steps * study.quantity.step),
    )
    return [check]


def gather_catchments(job: Job) -> Catchments | None:
    if not (job.has("areas.nc") and job.has("tails.nc")):
        return None
    named, about = read_areas(job.source("areas.nc")), read_document(job.source("areas.yaml"))
    levels = area_levels(named, read_tails(job.source("tails.nc")), job.config)
    levels = levels if "duration" in levels.dims else levels.drop_vars("duration")
    places = [
        NamedPlace(name, levels.isel(area=number), number)
        for number, name in enumerate(named.areas.names[:MOST_AREAS])
    ]
    rest = "area_levels.csv has more areas." * (len(named.areas) > MOST_AREAS)
    answers = Answers(named, about, levels, places, True, None, None, rest)
    return Catchments(answers, _loaded(job, "joint.nc"), _loaded(job, "design.nc"))


def _loaded(job: Job, name: str) -> xr.Dataset | None:
    if not job.has(name):
        return None
    with open_netcdf(job.source(name)) as data:
        return data.drop_vars("field", errors="ignore").load()
