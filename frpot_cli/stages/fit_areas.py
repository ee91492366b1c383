"""fit-areas: lay the named areas on the cells, and fit the tails of their means."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from frpot_cli.config import Config
from frpot_cli.config.sections.areas import AreasSettings
from frpot_cli.errors import InputError
from frpot_cli.io.formats.source import abridged
from frpot_cli.io.outputs.areas import FittedAreas, area_field, write_areas
from frpot_cli.io.outputs.artefacts import write_document
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.places.cells import grid_of
from frpot_cli.io.places.layout import Layout
from frpot_cli.io.places.overlaps import Overlap, overlaps
from frpot_cli.io.places.polygons import read_polygons
from frpot_cli.io.scan.areas import scan_areas
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.runtime import messages
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.climate import open_as_fitted
from frpot_cli.stages.job import Job
from frpot_cli.stats.areas.means import Areas
from frpot_cli.stats.areas.tails import fit_areas
from frpot_cli.stats.record.fit import FEWEST_PEAKS

WELL_COVERED = 0.9
ONE_CELL = 0.8  # of an area's weight
SHOWN = 20


def run(job: Job) -> None:
    fitted, summary = fit_named_areas(read_tails(job.source("tails.nc")), job.config, job.pool)
    write_areas(job.target("areas.nc"), fitted, job.provenance)
    write_document(job.target("areas.yaml"), summary, job.provenance)
    rows = [
        (name, f"{own['size']:,.1f}", own["cells"], f"{own['covered']:.0%}", f"{own['years']:.1f}")
        for name, own in summary["areas"].items()
    ]
    header = ("Area", "km2", "cells", "covered", "years")
    messages.result(messages.table([header, *rows[:SHOWN]], "<>>>>"))
    if len(rows) > SHOWN:
        messages.result(f"  and {len(rows) - SHOWN:,} more, in areas.yaml")


def fit_named_areas(cells: FittedRecord, config: Config, pool: Pool) -> tuple[FittedAreas, dict]:
    """The areas, and what areas.yaml holds."""
    if config.areas is None:
        raise InputError("The config names no areas. Add, for example, areas: catchments.geojson.")
    areas, laid, warnings = _lay_out(config.areas, cells.field.layout)
    archive, record = open_as_fitted(config, pool, cells.field), cells.record
    rule = footprint_rule(archive, config.decluster)
    summaries = scan_areas(archive, areas, rule, record.summaries, pool)
    whole_year = [own for key, own in summaries.items() if not key.months]
    few = np.min([own.counts for own in whole_year], axis=0) < FEWEST_PEAKS
    if few.any():
        raise InputError(
            f"areas: the mean over {_some(areas, few)} has fewer than {FEWEST_PEAKS} peaks, as too "
            "few of its cells are observed at one time. Lower areas.min_observed, or remove it."
        )
    field = area_field(areas, cells.field, np.array([own.size for own in laid]))
    design = replace(record.design, geometry=field.layout.geometry, covariates={})

    def spread(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        own = pool if len(items) > 20 else Pool()
        return own.map(operator.call, items, shared=function, label="Fitting the areas")

    fitted = FittedAreas(field, fit_areas(record, areas, design, summaries, spread), areas)
    years = fitted.record.summary.years
    if (short := years < areas.means(record.summary.years) / 2).any():
        warnings.append(
            f"areas: the mean over {_some(areas, short)} is known for under half of its cells' "
            "years, so its reduction factors are unsure. Consider a lower areas.min_observed."
        )
    for warning in warnings:
        messages.warn(warning)
    about = {
        name: {"size": own.size, "cells": len(own.weights), "covered": own.covered, "years": n}
        for name, own, n in zip(areas.names, laid, years, strict=True)
    }
    return fitted, {"areas": about, "warnings": warnings}


def _lay_out(settings: AreasSettings, layout: Layout) -> tuple[Areas, list[Overlap], list[str]]:
    """The areas that meet the data, and warnings about those that meet them badly or not at all."""
    names, polygons = read_polygons(settings.file, settings.layer, settings.crs).named(
        settings.name
    )
    grid, cells = grid_of(layout)
    found = dict(zip(names, overlaps(polygons, grid, cells), strict=True))
    laid = {name: own for name, own in found.items() if len(own.weights)}
    if not laid:
        raise InputError(
            f"No polygon of {settings.file} meets the data ({grid.describe()}). Check input.domain "
            "and areas.crs, and that longitudes come before latitudes."
        )
    ground = "on cells with data" if len(grid.dims) == 2 else "near a station"
    place = "one cell" if len(grid.dims) == 2 else "one station"
    problems = {
        f"left out, since no part lies {ground}": [name for name in found if name not in laid],
        f"only this share lies {ground}, and it stands for the whole": [
            f"{name} ({own.covered:.0%})"
            for name, own in laid.items()
            if own.covered < WELL_COVERED
        ],
        f"these rest on {place}, whose levels are hardly reduced for their size": [
            name for name, own in laid.items() if own.weights.max() > ONE_CELL
        ],
    }
    warnings = [f"areas: {what}: {', '.join(which)}." for what, which in problems.items() if which]
    weights, positions = zip(*((own.weights, own.positions) for own in laid.values()), strict=True)
    starts = np.cumsum([0, *map(len, weights)])
    matrix = csr_array(
        (np.concatenate(weights), np.concatenate(positions), starts), (len(laid), len(cells))
    )
    return (
        Areas(tuple(laid), layout.cells, matrix, settings.min_observed),
        [*laid.values()],
        warnings,
    )


def _some(areas: Areas, marked: np.ndarray) -> str:
    return abridged([areas.names[area] for area in np.flatnonzero(marked)])
