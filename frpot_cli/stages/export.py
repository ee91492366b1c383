"""`frpot export`: the catalogue as Oasis model files or as a table of events."""

from pathlib import Path

import numpy as np

from frpot_cli.config.sections.simulate import MAX_YEARS
from frpot_cli.errors import InputError
from frpot_cli.io.catalogue import Catalogue, open_catalogue
from frpot_cli.io.exports import oasis
from frpot_cli.io.exports.bins import bin_edges
from frpot_cli.io.exports.event_table import write_event_table
from frpot_cli.io.outputs.artefacts import write_document
from frpot_cli.runtime.limits import require_disk, require_memory
from frpot_cli.runtime.messages import note, progress, result, table, warn
from frpot_cli.stages.job import Job
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.plan import random_stream
from frpot_cli.stats.catalogue.years import Dates, draw_dates, season_days, spread_over_years

OCCURRENCE_BYTES = 100


def run(job: Job) -> None:
    with open_catalogue(job.source("catalogue.nc")) as catalogue:
        EXPORTS[job.options["to"]](job, catalogue)


def _to_csv(job: Job, catalogue: Catalogue) -> None:
    about = write_event_table(job.target("catalogue.csv"), catalogue)
    write_document(job.target("catalogue.csv.yaml"), about, job.provenance)
    result(f"{len(catalogue):,} events: {job.config.output / 'catalogue.csv'}")


def _to_oasis(job: Job, catalogue: Catalogue) -> None:
    def target(name: str) -> Path:
        return job.target(f"oasis/{name}")

    if not len(catalogue):
        raise InputError("The catalogue holds no events. Raise simulate.years and simulate again.")
    variable = oasis.exported_variable(catalogue, job.config.export.variable)
    edges = bin_edges(job.config.export, *oasis.intensity_range(variable))
    require_disk(
        job.config.output,
        oasis.footprint_bytes(len(catalogue), len(variable.cells), len(edges)),
        purpose="The Oasis footprint",
        remedy="Simulate fewer events; simulate.stratified covers the tail with few.",
    )
    event_id, dates, periods = _occurrences(job, catalogue)
    oasis.write_occurrence(target, event_id, dates, periods)
    oasis.write_dictionaries(target, variable, edges)
    with progress("Writing footprints", len(catalogue)) as advance:
        rows = oasis.write_footprint(target("footprint.csv"), variable, edges, advance)
    about = {
        "number_of_periods": periods,
        "intensity_bins": len(edges) - 1,
        "intensity_units": variable.units,
        "intensity_range": edges[[0, -1]].tolist(),
        "events": len(catalogue),
        "occurrences": len(event_id),
        "area_perils": len(variable.cells),
        "footprint_rows": rows,
        "rows_below_first_bin": len(catalogue) * len(variable.cells) - rows,
    }
    write_document(target("manifest.yaml"), about, job.provenance)
    result(f"Oasis files: {job.config.output / 'oasis'}")
    result(table((name.replace("_", " "), value) for name, value in about.items()))


def _occurrences(job: Job, catalogue: Catalogue) -> tuple[Array, Dates, int]:
    """The event and date of each occurrence, and the number of periods."""
    years, quantity = job.config.export.years, catalogue.study.quantity
    rng = random_stream(job.config.simulate.seed)
    if years is not None and catalogue.kind not in ("events", "stratified"):
        warn(f"export.years is not used for a catalogue of kind {catalogue.kind}.")
    if (dates := catalogue.dates) is not None:
        return catalogue.event_id, dates, int(catalogue.attrs["years"])
    if catalogue.kind in ("events", "stratified"):
        years = years or _years_covered(job, catalogue)
        expected = years * catalogue.frequency.sum()
        require_memory(
            OCCURRENCE_BYTES * expected,
            purpose=f"An occurrence table of {years:,} years",
            remedy="Lower export.years.",
        )
        events, year = spread_over_years(rng, catalogue.frequency, catalogue.risk, years)
        note(f"The catalogue has no years, so its events were spread over {years:,} by frequency.")
    else:
        years, events = len(catalogue), np.arange(len(catalogue))
        year = events + 1
        warn("Each event has a period to itself, so Oasis's losses are per event, not per year.")
    season = season_days(quantity.months, quantity.calendar)
    return catalogue.event_id[events], draw_dates(rng, year, season, np.ones(len(season[0]))), years


def _years_covered(job: Job, catalogue: Catalogue) -> int:
    stratified = catalogue.kind == "stratified"
    years = job.config.simulate.longest_return_period if stratified else 1 / catalogue.frequency[0]
    return min(max(round(years), 1), MAX_YEARS)


EXPORTS = {"oasis": _to_oasis, "csv": _to_csv}
