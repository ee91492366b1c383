"""Estimating the climate effect from an archive, in one pass over some of its cells."""

from collections.abc import Iterator

import numpy as np

from frpot_cli.config.sections.climate import ClimateSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.archive.meaning import is_temperature
from frpot_cli.io.formats.units import parse_unit
from frpot_cli.io.indices.climate import CovariateSeries
from frpot_cli.io.scan.footprints import map_seasons
from frpot_cli.io.scan.record import summary_plan
from frpot_cli.io.scan.survey import sample_values
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.climate.effect import ClimateEffect
from frpot_cli.stats.climate.estimate import SEASON_PEAKS, SeasonPeaks, fit_slopes
from frpot_cli.stats.record.collecting import SummaryPlan, summarise_season
from frpot_cli.stats.record.footprints import FootprintRule, StepBlock
from frpot_cli.stats.record.summary import Key

MOST_CELLS = 1500  # more add little, as neighbours share their storms
SHIFT = "so they cannot be multiplied, as climate.effect: scale does. Set climate.effect: shift."


def climate_effect(
    archive: Archive,
    settings: ClimateSettings,
    covariate: CovariateSeries,
    rule: FootprintRule,
    pool: Pool,
) -> ClimateEffect:
    if settings.effect == "shift" and archive.quantity.accumulation:
        raise InputError("climate.effect: shift would make dry steps wet. For amounts, use scale.")
    layout = archive.layout
    if settings.effect == "scale":
        _refuse_scaled_degrees(archive)
    slope, error = np.full((2, int(np.prod(layout.shape))), np.nan)
    degrees = max(len(archive.seasons) - 2.0, 1.0)
    if (given := settings.per_unit) is not None:
        slope[layout.cells] = np.log1p(given) if settings.effect == "scale" else given
        error[layout.cells] = 0
    else:
        xy = layout.geometry.xy - layout.geometry.xy.mean(axis=0)
        xy /= np.abs(xy).max() or 1
        for own in layout.geometry.variable_cells():
            read = np.sort(np.random.default_rng(0).permutation(own)[:MOST_CELLS])
            peaks = _season_peaks(archive, layout.cells[read], covariate.values, rule, pool)
            rarer = min(np.mean(peaks.values > 0), np.mean(peaks.values < 0))
            if settings.effect == "scale" and rarer > 0.05:
                raise InputError(
                    f"The extremes of {archive.quantity.name} have both signs, {SHIFT}"
                )
            varied = np.flatnonzero(np.count_nonzero(~np.isnan(peaks.values[:, 0]), axis=0) > 1)
            surface = fit_slopes(settings.effect, peaks.take(varied), xy[read[varied]])
            slope[layout.cells[own]], error[layout.cells[own]] = surface.at(xy[own])
        slope *= archive.quantity.sign if settings.effect == "shift" else 1
    values = covariate.values
    ends = covariate.last, covariate.first, float(values.min()), float(values.max())
    return ClimateEffect(settings.effect, covariate.name, slope, error, degrees, *ends)


def _refuse_scaled_degrees(archive: Archive) -> None:
    for stored, _ in archive.stored_series(np.array([0])):
        source, unit = stored.sources[0], parse_unit(stored.units)
        # Without units, only kelvins are above 150.
        if unit.zero if unit else is_temperature(source) and np.any(sample_values(archive) < 150):
            raise InputError(f"Temperatures such as {source.name} have no true zero, {SHIFT}")


def _season_peaks(
    archive: Archive, cells: Array, covariate: Array, rule: FootprintRule, pool: Pool
) -> SeasonPeaks:
    label = "Estimating the climate effect"
    plan = summary_plan(archive, len(cells), rule, [Key(rule.duration)])
    found = map_seasons(
        _highest_peaks, archive, cells, plan.context, pool, shared=plan, label=label
    )
    values, steps, present = map(np.array, zip(*found, strict=True))
    if archive.lower_bound is not None and archive.quantity.sign > 0:
        dry = archive.lower_bound[cells] * rule.duration
        values[values <= dry] = np.nan
    which = np.unique(archive.season, return_inverse=True)[1]
    shares = plan.shares / np.bincount(which)
    # A covariate's yearly cycle must not explain that of the weather.
    month = plan.month
    usual = np.bincount(month, covariate) / np.maximum(np.bincount(month), 1)
    anomaly = covariate - usual[month]
    by_season = np.bincount(which, anomaly) / np.bincount(which)
    covariate, anomaly = (each.astype(np.float32)[steps] for each in (covariate, anomaly))
    return SeasonPeaks(values, covariate, anomaly, by_season, present * shares[:, None])


def _highest_peaks(plan: SummaryPlan, blocks: Iterator[StepBlock]) -> tuple[Array, Array, Array]:
    """Values and steps (rank, cell), and each cell's count of known steps."""
    (season,) = summarise_season(plan, blocks)
    return *season.peaks(SEASON_PEAKS), season.moments[0].sum(axis=0)
