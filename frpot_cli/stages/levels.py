"""levels: return levels straight from the tails, with no events and no catalogue."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from frpot_cli.config import Config
from frpot_cli.config.sections.levels import WHOLE_YEAR
from frpot_cli.config.spelling import spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.outputs.areas import FittedAreas, read_areas, write_area_levels
from frpot_cli.io.outputs.artefacts import write_netcdf
from frpot_cli.io.outputs.levels import (
    SLIDING,
    LevelTable,
    levels_dataset,
    sliding_sentence,
    write_levels_table,
)
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.outputs.study import Field
from frpot_cli.io.places.cells import short_name
from frpot_cli.io.places.layout import Layout
from frpot_cli.io.places.sites import read_places
from frpot_cli.runtime import messages
from frpot_cli.stages.climate import climates
from frpot_cli.stages.fit_tails import steps_in
from frpot_cli.stages.job import Job
from frpot_cli.stats.areas.tails import mean_tails
from frpot_cli.stats.record.fit import TailFit
from frpot_cli.stats.record.joint import ByDuration, order_durations
from frpot_cli.stats.record.kriging import Places, outside
from frpot_cli.stats.record.record import Record
from frpot_cli.stats.record.summary import Key

TITLE = "Return levels of the whole record"
SHOWN = 4
FEWEST_TO_KRIGE = 3
OTHER_UNITS = 2.5  # a ratio of covariates; feet give 3.3


def run(job: Job) -> None:
    config, fitted = job.config, read_tails(job.source("tails.nc"))
    climates(config, fitted.field)  # for its warnings
    found = {"levels": cell_levels(fitted, config)}
    if config.levels.at:
        found["levels_at"] = place_levels(fitted, config)
    for name, data in found.items():
        write_netcdf(job.target(f"{name}.nc"), data, job.provenance, title=TITLE)
        if name == "levels" or "place" in data.dims:
            write_levels_table(job.target(f"{name}.csv"), data)
    messages.result(_headline(found["levels"]))
    messages.result(f"Levels with intervals: {config.output / 'levels.csv'}")
    if config.levels.at:
        name = "levels_at.csv" if "place" in found["levels_at"].dims else "levels_at.nc"
        messages.result(f"Levels of the other places: {config.output / name}")
    if config.areas:
        data = area_levels(read_areas(job.source("areas.nc")), fitted, config)
        write_area_levels(job.target("area_levels.csv"), data)
        messages.result(f"Levels of the areas: {config.output / 'area_levels.csv'}")


def cell_levels(fitted: FittedRecord, config: Config) -> xr.Dataset:
    """What levels.nc holds."""
    return _levels(fitted, config, _by_season(fitted, config))


def area_levels(named: FittedAreas, fitted: FittedRecord, config: Config) -> xr.Dataset:
    """What area_levels.csv holds. A ratio means nothing on a scale that has no true zero."""
    field, record = named.field, named.record
    data = cell_levels(named, config)
    means = [
        {n: mean_tails(own[n], named.areas) for n in own} for own in _by_season(fitted, config)
    ]
    points = _levels(named, config, means)["return_level"]
    has_zero = field.quantity.sign > 0 and fitted.record.tails.origin.min() >= 0
    has_zero &= field.quantity.units != "K"
    factor = (data["return_level"] / points.where((points > 0) & has_zero)).clip(max=1)
    factor.attrs = {"long_name": "return level over the mean of its cells'", "units": "1"}
    data["reduction_factor"] = factor
    if "duration" not in data.dims:
        data = data.assign_coords(duration=record.design.duration * field.quantity.step_hours)
    return data


def place_levels(fitted: FittedRecord, config: Config) -> xr.Dataset:
    """What levels_at.nc holds."""
    field, places = other_places(fitted, config)
    moved = FittedRecord(field, _kriged(fitted.record, places, asked_steps(fitted, config)))
    data = cell_levels(moved, config)
    known = fitted.record.design.places
    _doubt_units([*fitted.record.design.covariates], known, places)
    beyond, distance = outside(known, places), KDTree(known.xy).query(places.xy)[0]
    ranges = [
        f"its range of {name}, {own.min():g} to {own.max():g}"
        for name, own in zip(fitted.record.design.covariates, known.drift.T, strict=True)
    ]
    network = f"the network, up to {distance[beyond[0]].max(initial=0):,.0f} km from it"
    for what, marked in zip([network, *ranges], beyond, strict=True):
        if marked.any():
            some = [short_name(field.layout, cell) for cell in np.flatnonzero(marked)[:SHOWN]]
            more = " and others" * bool(marked.sum() > SHOWN)
            messages.warn(
                f"levels.at: {marked.sum():,} of {len(marked):,} places lie outside {what}, so "
                f"their levels are extrapolated: {'; '.join(some)}{more}."
            )
    data["extrapolated"] = field.layout.variable(
        beyond.max(axis=0).astype(np.float32),
        long_name="1 outside the network or its range of covariates",
        units="1",
    )
    return data


def _kriged(record: Record, places: Places, steps: list[int]) -> Record:
    """Each part of the year is kriged alone, and is shared out afterwards as at a gauge."""
    fits = dict[Key, TailFit]()
    for months in {key.months for key in record.fits}:
        own = {n: record.fits[Key(n, months)] for n in steps}
        kriged = record.at(places, {n: fit.tails for n, fit in own.items()})
        fits |= {Key(n, months): replace(fit, tails=kriged[n]) for n, fit in own.items()}
    return replace(record, fits=fits)


def _doubt_units(names: list[str], known: Places, places: Places) -> None:
    """Files seldom state a covariate's units, so each cell is compared with its nearest place."""
    distance, cell = KDTree(known.xy).query(places.xy)
    order = np.argsort(distance)
    cells, first = np.unique(cell[order], return_index=True)
    theirs, ours = (
        np.abs(own).sum(axis=0) for own in (places.drift[order[first]], known.drift[cells])
    )
    for name, given, usual in zip(names, theirs, ours, strict=True):
        if usual and not 1 / OTHER_UNITS < given / usual < OTHER_UNITS:
            messages.warn(
                f"levels.at: {name} is {given / usual:.2g} times that of the nearest cells or "
                "stations. Check that both are in the same units."
            )


def other_places(fitted: FittedRecord, config: Config) -> tuple[Field, Places]:
    """Those of levels.at. Each has the climate effect and the bound of its nearest cell."""
    field, design = fitted.field, fitted.record.design
    assert config.levels.at
    if design.geometry.component is not None:
        raise InputError("levels.at needs one variable. Study each of the two on its own.")
    if len(design.geometry) < FEWEST_TO_KRIGE:
        raise InputError(
            f"levels.at needs {FEWEST_TO_KRIGE} cells or stations to tell how levels vary between "
            f"places, and the study has {len(design.geometry)}. Add some, or remove levels.at."
        )
    layout, drift = read_places(config.levels.at, [*design.covariates], field.layout)
    nearest = KDTree(design.geometry.xy).query(layout.geometry.xy)[1]
    moved = Field(layout, field.quantity, field.transform.take(nearest))
    return moved, Places(layout.geometry.xy, drift)


def asked_steps(fitted: FittedRecord, config: Config) -> list[int]:
    step = fitted.field.quantity.step
    asked = {steps_in(duration, step) for duration in config.levels.durations or ()}
    return sorted(asked) or [fitted.record.design.duration]


def _by_season(fitted: FittedRecord, config: Config) -> list[ByDuration]:
    """The tails of the asked durations, in the year and then in each season."""
    record, steps = fitted.record, asked_steps(fitted, config)
    seasons = [record.in_season(set(months)) for months in config.levels.seasons.values()]
    return [{n: own[n] for n in steps} for own in (record.by_duration, *seasons)]


def _levels(fitted: FittedRecord, config: Config, tails: list[ByDuration]) -> xr.Dataset:
    settings, field, steps = config.levels, fitted.field, [*tails[0]]
    data = levels_dataset(level_table(tails, field, config), field)
    hours = steps[0] * field.quantity.step_hours
    if field.quantity.accumulation and not fitted.record.design.yearly_maxima:
        data.attrs["sliding_correction"] = SLIDING[settings.sliding]
        if not settings.durations:
            data.attrs["duration_hours"] = hours
    climate, baseline = climates(config, field, quiet=True)
    if climate is not None:
        data.attrs |= {"climate": climate, "baseline_climate": baseline}
    return data


def level_table(tails: list[ByDuration], field: Field, config: Config) -> LevelTable:
    """From the tails of the year and then of each season. No level or limit crosses another."""
    settings, transform, totals = config.levels, field.transform, field.quantity.accumulation
    if settings.sliding and not (totals and transform.sign > 0):
        raise InputError(
            "levels.sliding corrects the largest totals of an accumulation. Remove it."
        )
    periods, steps = np.unique(settings.periods), np.array([*tails[0]])
    # Weiss (1964): the largest sliding total over the largest that is made of n clock intervals.
    factor = (steps / (steps - 1 / 8) if settings.sliding else steps * 0 + 1)[:, None, None]
    climate, baseline = climates(config, field, quiet=True)

    def table(climate: float | None) -> np.ndarray:
        found = [
            [
                transform.levels(own, own.yearly_rate(periods[:, None]), climate)
                for own in season.values()
            ]
            for season in tails
        ]
        extreme = transform.sign * factor * np.moveaxis(np.array(found), 2, 0)
        extreme = np.maximum.accumulate(np.minimum(extreme, extreme[:, :1]), axis=3)
        by_duration = order_durations([*np.moveaxis(extreme, 2, 0)], [*steps], totals=totals)
        return transform.sign * np.stack(by_duration, axis=2)

    levels, change = table(climate), None
    if climate is not None:
        before = table(baseline)[0]
        later = [
            [
                own.return_period(transform.to_model(old, climate))
                for own, old in zip(season.values(), olds, strict=True)
            ]
            for season, olds in zip(tails, before / factor, strict=True)
        ]
        change = np.array([levels[0] - before, periods[:, None] / later])
    names = [WHOLE_YEAR, *settings.seasons] if len(tails) > 1 else []
    hours = (steps * field.quantity.step_hours).tolist() if settings.durations else []
    return LevelTable(names, hours, periods, levels, change)


def in_climate(data: xr.Dataset) -> str:
    """The end of a title, which says for which climate the numbers hold."""
    if "climate" not in data.attrs:
        return ""
    return ", in the climate {climate:.3g} (baseline {baseline_climate:.3g})".format(**data.attrs)


def _headline(data: xr.Dataset) -> str:
    """The median cell's levels in the whole year."""
    layout, year = Layout.from_dataset(data), data.isel(season=0, missing_dims="ignore")
    names = ("return_level", "lower", "upper")
    found = np.median([layout.read(year[name]) for name in names], axis=-1)
    found = found.reshape(3, -1, data.sizes["return_period"])
    if "duration" in data.dims:
        header = [spell_duration(round(3600 * hours)) for hours in data["duration"].values]
        columns = found[0]
    else:
        header, columns = ["level", "lower", "upper"], found[:, 0]
    rows = [
        (f"{period:,g} years", *(f"{level:.4g}" for level in row))
        for period, row in zip(data["return_period"].values, columns.T, strict=True)
    ]
    title = f"Return levels in {data['return_level'].units}"
    if "duration_hours" in data.attrs:
        title += f", as totals of {spell_duration(round(3600 * data.attrs['duration_hours']))}"
    if len(layout.cells) > 1:
        title += f", at the median of {len(layout.cells):,} places"
    title += in_climate(data)
    table = messages.table([("", *header), *rows], ">" * (1 + len(header)))
    return f"{title}\n{table}\n{sliding_sentence(data)}".rstrip()
