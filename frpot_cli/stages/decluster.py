"""Scan the archive for the risk series and find its peaks."""

from dataclasses import replace

import numpy as np

from frpot_cli.config.sections.selection import DeclusterSettings
from frpot_cli.config.spelling import parse_duration, spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive
from frpot_cli.io.dates import DAY, HOUR, clock_time, member_index, month_index
from frpot_cli.io.outputs.peaks import Peaks, write_peaks
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.risk_series import RiskSeries, scan_risk
from frpot_cli.io.scan.risks import plan_risk
from frpot_cli.io.scan.screening import report_quirks, report_running_totals, report_suspects
from frpot_cli.runtime.messages import note, result, warn
from frpot_cli.stages.climate import open_and_adjust, reopen, summarise_climate
from frpot_cli.stages.job import Job
from frpot_cli.stages.storms import LOCAL_THRESHOLD, Storms, in_risk_region, risk_holding_totals
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.climate.trend import PEAKS_A_YEAR
from frpot_cli.stats.events.decluster import find_peaks, unbroken
from frpot_cli.stats.events.members import find_likeness
from frpot_cli.stats.events.sample import Selection

THIN_NETWORK = 0.8


def run(job: Job) -> None:
    config = job.config
    fitted = read_tails(job.source("tails.nc")) if job.has("tails.nc") else None
    archive = reopen(job, fitted.field) if fitted else open_and_adjust(config, job.pool)
    half = _half_window(archive, config.decluster)
    plan = plan_risk(config.risk, archive)
    if fitted:
        plan = replace(plan, standard=_own_climates(fitted, archive))
    else:
        report_quirks(archive)
        report_running_totals(archive, archive.layout.cells[plan.region])
    series = scan_risk(archive, plan, config.input, job.pool, job.cache())
    steps = np.arange(len(archive.time))
    report_suspects(archive, steps, series.cells, series.ranges, series.tally, "in the risk region")
    counts = _report_missing(series, config.input.max_missing)
    _report_likeness(archive, series.values)
    peaks, incomplete = _decluster(
        archive, series, config.decluster, half, plan.units(archive), fitted
    )
    write_peaks(
        job.target("peaks.nc"),
        peaks,
        job.provenance,
        input_notes="\n".join(archive.quirks) or "none",
        incomplete_peaks=incomplete,
        **counts,
    )
    if half and archive.quantity.accumulation:
        note(
            f"note: the risk is that of one step of {spell_duration(archive.step)}, and footprints "
            "add up the window. To select by a longer total, see input.coarsen.running."
        )
    if not fitted and (climate := summarise_climate(archive.field)):
        result(climate["climate"]["description"])
    top, quantity = np.argmax(peaks.risk), peaks.study.quantity
    result(
        f"Risk: {config.risk.functional} of {quantity.name} (cells: {len(series.risk.cells)}).\n"
        f"{len(peaks.time):,} peaks in {len(archive.time):,} steps of "
        f"{spell_duration(archive.step)} ({peaks.season_years.sum():.2f} season-years); "
        f"{incomplete:,} more were dropped for an incomplete window.\n"
        f"The {'highest' if quantity.risk_sign > 0 else 'lowest'} is "
        f"{quantity.spell_risk(peaks.risk[top])}, on {quantity.spell_time(peaks.time[top])}."
    )


def _own_climates(fitted: FittedRecord, archive: Archive) -> tuple[Array, Array]:
    """b and a of each cell. The risk is that of one step, so they are not those of totals."""
    location, scale = np.zeros(len(archive.layout.cells)), np.ones(len(archive.layout.cells))
    held = np.isin(archive.layout.cells, fitted.field.layout.cells)
    location[held], scale[held] = fitted.record.by_duration[1].standardising()
    return location, scale


def _report_likeness(archive: Archive, risk: Array) -> None:
    labels, time = archive.quantity.members, archive.time
    if len(labels) < 2:
        return
    month, lag = month_index(time, archive.quantity.calendar) % 12, max(archive.step, DAY)
    if found := find_likeness(member_index(time), clock_time(time), month, risk, lag):
        one, other = (labels[number - 1] for number in found.pair)
        warn(
            f"Members {one} and {other} are too alike to be independent: their risks change "
            f"together (correlation {found.correlation:.2f}). The {len(labels)} runs tell about as "
            f"much as {found.effective:.1f} would, so intervals are too narrow. Leave some out "
            "with input.select, or keep later leads with input.leads."
        )


def _half_window(archive: Archive, settings: DeclusterSettings) -> int:
    """The number of steps on each side of a peak."""
    half, rest = divmod(parse_duration(settings.window), 2 * archive.step)
    if half >= len(archive.time):
        raise _no_peak(archive, settings)
    if rest:
        reach = spell_duration(half * archive.step)
        lags = f"lags up to {reach} either side" if half else "only the step of the peak"
        step = spell_duration(archive.step)
        note(f"note: with steps of {step}, a window of {settings.window} holds {lags}")
    return half


def _decluster(
    archive: Archive,
    series: RiskSeries,
    settings: DeclusterSettings,
    half: int,
    units: str,
    fitted: FittedRecord | None,
) -> tuple[Peaks, int]:
    """The peaks, and how many were dropped. A dropped peak still hides its lesser neighbours."""
    known, separation = ~np.isnan(series.values), parse_duration(settings.separation)
    time, risk = archive.time[known], series.values[known]
    if not len(time):
        raise InputError("Every step misses too much of the risk region. Raise input.max_missing.")
    reach = separation if settings.rule == "isolated" else half * archive.step
    storms = ownership = needed = None
    if fitted:
        record, region = in_risk_region(fitted, series)
        storms = Storms.of(record, footprint_rule(archive, settings), archive.step)
    if storms is None or settings.rule == "isolated" or separation <= archive.step:
        found = find_peaks(time, risk, separation=separation, reach=reach)
        height = risk[found]
    elif archive.quantity.accumulation:  # windows may touch, and no rain falls in two
        found = find_peaks(time, risk, separation=2 * reach + 1, reach=reach)
        if half:
            needed = risk_holding_totals(record, time[found], risk[found])
        else:
            found = found[np.isin(time[found], storms.peaks.axis[np.unique(storms.peaks.step)])]
        height = risk[found]
    else:
        usable = np.flatnonzero(np.isin(storms.time, time))
        found, height = np.searchsorted(time, storms.time[usable]), storms.risk[usable]
        ownership = storms.ownership.of_events(usable).on_cells(region, len(series.layout.cells))
    breaks = np.diff(time) != archive.step
    complete = np.flatnonzero(unbroken(breaks, half, ends=True)[found])
    peaks, height = found[complete], height[complete]
    if not len(peaks):
        raise _no_peak(archive, settings)
    # A step next to a gap cannot be a peak, so it is not observed time. A season's ends are no gap.
    gaps = breaks & (np.diff(archive.season[known]) == 0)
    counted = unbroken(gaps, half, ends=False)
    seasons, shares = archive.seasonality.shares(time, archive.step, counted)
    sign = archive.quantity.sign
    bound = None if archive.lower_bound is None else archive.lower_bound[series.layout.cells]
    selection = Selection(
        series.layout.geometry,
        np.arange(-half, half + 1) * archive.step / HOUR,
        series.risk,
        float(height.min()),
        bound if sign > 0 else None,
        peak_centred=half == 0 or (separation > 0 and reach >= half * archive.step),
        upper_bound=None if bound is None or sign > 0 else -bound,
        sign=sign,
    )
    quantity = replace(archive.quantity, risk_units=units, risk_sign=selection.risk_sign)
    study = Study(
        series.layout, quantity, selection, archive.climate[0] if archive.climate else None
    )
    whole = (archive.time, series.values, archive.season)
    ownership = ownership and ownership.of_events(complete)
    made = Peaks(study, time[peaks], height, *whole, seasons, shares, ownership, needed)
    return _as_detected(made, storms) if storms else made, len(found) - len(peaks)


def _as_detected(peaks: Peaks, storms: Storms) -> Peaks:
    """A thin network misses storms, so its seasons count for less time."""
    high = np.sort(peaks.risk)[
        -min(round(PEAKS_A_YEAR * peaks.season_years.sum()), len(peaks.risk))
    ]
    every, highest = (storms.detected(level, peaks.seasons) for level in (LOCAL_THRESHOLD, high))
    if every.min() < THIN_NETWORK:
        note(
            f"note: the season with the fewest stations would show {every.min():.0%} of the events "
            "that the full network does, so such seasons count for less time"
        )
    years = peaks.season_years
    return replace(peaks, season_years=years * every, trend_years=years * highest)


def _no_peak(archive: Archive, settings: DeclusterSettings) -> InputError:
    return InputError(
        f"No peak has a complete window of {settings.window} among the {len(archive.time):,} steps "
        f"of {spell_duration(archive.step)}. Shorten decluster.window (0h is one step)."
    )


def _report_missing(series: RiskSeries, limit: float) -> dict[str, int]:
    cells, masked = len(series.cells), len(series.cells) - len(series.risk.cells)
    empty, steps = int(np.sum(series.present == 0)), int(np.isnan(series.values).sum())
    if empty:
        note(f"note: {empty:,} of the risk region's {cells:,} cells have no data and are masked")
    if masked > empty:
        warn(
            f"{masked - empty:,} of the risk region's {cells:,} cells are missing in over "
            f"{limit:.0%} of the steps (input.max_missing) and are masked."
        )
    if steps:
        warn(
            f"{steps:,} of {len(series.values):,} steps are missing over {limit:.0%} of the risk "
            "region (input.max_missing) and are treated as gaps."
        )
    if filled := series.tally["filled_values"]:
        warn(f"{filled:,} missing values in the risk region are filled from the nearest cells.")
    return {"masked_cells": masked, "missing_steps": steps, **series.tally}
