"""Keep the peaks above the threshold, and cut out their windows."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from frpot_cli.config.sections.risk import COMBINED
from frpot_cli.config.sections.selection import ExceedSettings
from frpot_cli.errors import InputError
from frpot_cli.io.dates import HOUR
from frpot_cli.io.outputs.events import Events, write_events
from frpot_cli.io.outputs.peaks import Peaks, read_peaks
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.windows import read_windows
from frpot_cli.runtime.messages import result, warn
from frpot_cli.stages.climate import reopen
from frpot_cli.stages.job import Job
from frpot_cli.stages.storms import local_threshold, record_periods
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import footprint
from frpot_cli.stats.events.on_disk import of_blocks
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.threshold import scan_thresholds, threshold_for_count
from frpot_cli.stats.record.record import Record
from frpot_cli.stats.record.severity import Severity
from frpot_cli.stats.record.storms import Ownership

DEFAULT_QUANTILE = 0.96
LOCAL_EVENTS_A_YEAR = 5
BELOW_SUMMIT = 1e-3  # in units of the risk: more than rounding can add
FEW_EVENTS = 20
LISTED = 10


def run(job: Job) -> None:
    config, peaks = job.config, read_peaks(job.source("peaks.nc"))
    threshold, chosen = _choose(peaks, config.exceed)
    _refuse_calms(peaks, chosen)
    archive = reopen(job, peaks.study.field)
    owned = peaks.ownership
    fitted = read_tails(job.source("tails.nc")) if job.has("tails.nc") else None
    gather = partial(_gather, peaks, owned, chosen) if owned else None
    windows = read_windows(
        archive,
        peaks.study,
        peaks.time[chosen],
        config.input.max_missing,
        job.pool,
        job.scratch(),
        gather,
        _severity(fitted, peaks.study)[1] if fitted else None,
    )
    # Events left out for missing values did happen: less time is counted, and the rate stays.
    chosen, shares = chosen[windows.complete], peaks.season_years * windows.complete.mean()
    sample = Sample(windows.study.selection, windows.values, peaks.season[chosen], shares.sum())
    selection = replace(sample.selection, threshold=min(threshold, float(sample.risk.min())))
    study = replace(windows.study, selection=selection)
    sample = replace(sample, selection=selection)
    events = Events(study, sample, peaks.time[chosen], peaks.seasons, shares)
    if fitted:
        record, measure = _severity(fitted, study)
        found = windows.measured
        if found is None:
            found = np.concatenate([*of_blocks(measure, sample.values)])
        rule = footprint_rule(archive, config.decluster)
        period = record_periods(record, rule, archive.step, found)
        events = replace(events, severity=found, severity_period=period)
    if windows.file and windows.complete.all():
        windows.file.finish(events, job.provenance, **windows.tally)
        windows.file.path.replace(job.target("events.nc"))
    else:
        write_events(job.target("events.nc"), events, job.provenance, **windows.tally)
    _print_events(events, len(peaks.time))
    if gather:
        result(
            f"Each cell's peak lies in one event. {windows.tally['gathered_peaks']:,} came outside "
            f"their storm's window and join its ends; {windows.tally['cut_flanks']:,} flanks of "
            "other storms are cut off."
        )
    elif shared := np.sum(np.diff(events.time) <= np.ptp(sample.selection.lags) * HOUR):
        warn(f"The windows of {shared:,} pairs of events overlap. Raise decluster.separation.")
    if trend := peaks.trend:
        warn(trend.describe())
    _advise(job, peaks, threshold)


def _refuse_calms(peaks: Peaks, chosen: Array) -> None:
    bounded = peaks.study.selection.upper_bound is not None
    if bounded and len(chosen) >= FEW_EVENTS and np.ptp(peaks.risk[chosen]) == 0:
        raise InputError(
            f"The {len(chosen):,} lowest peaks are all tied, as calms at input.lower_bound are, so "
            "none is more extreme than another. Study longer spells, as with input.coarsen: "
            "{step: 5d, by: mean, running: true}."
        )


def _gather(
    peaks: Peaks, owned: Ownership, chosen: Array, rows: Array, values: Array
) -> Counter[str]:
    selection, chosen = peaks.study.selection, chosen[rows]
    location, scale = (selection.risk.fields[key].astype("f4") for key in ("location", "scale"))
    summits = location + scale * (peaks.risk[chosen, None] - BELOW_SUMMIT).astype("f4")
    if selection.lower_bound is not None:
        summits = np.maximum(summits, selection.lower_bound)
    gathered, cut = owned.of_events(chosen).gather(values, selection.lags, summits)
    return Counter(gathered_peaks=gathered, cut_flanks=cut)


def _severity(fitted: FittedRecord, study: Study) -> tuple[Record, Callable[[Array], Array]]:
    """The record of the study's cells, and the severity of windows on them."""
    _, own, cells = np.intersect1d(
        fitted.field.layout.cells, study.layout.cells, return_indices=True
    )
    record = fitted.record.take(own)
    severity = Severity.of(record.tails, record.design.geometry.area)
    return record, partial(_of_windows, severity, cells, study.quantity.accumulation)


def _of_windows(severity: Severity, cells: Array, accumulation: bool, values: Array) -> Array:
    return severity(footprint(values, accumulation=accumulation)[:, cells])


def _choose(peaks: Peaks, settings: ExceedSettings) -> tuple[float, Array]:
    """The threshold, and the positions of the peaks that reach it."""
    risk, threshold = peaks.risk, settings.threshold
    if settings.count is not None:
        return _largest(risk, settings.count)
    combined = peaks.study.selection.risk.name in COMBINED
    if threshold is not None:
        threshold *= peaks.study.quantity.risk_sign
    elif settings.quantile is None and combined:
        threshold = 0.0
    elif settings.quantile is None and peaks.study.selection.risk.catches_local_extremes:
        fewest = min(math.ceil(LOCAL_EVENTS_A_YEAR * peaks.season_years.sum()), len(risk))
        threshold = min(local_threshold(peaks), threshold_for_count(risk, fewest))
    else:
        level = DEFAULT_QUANTILE if settings.quantile is None else settings.quantile
        threshold = float(np.quantile(risk, level))
    # Fields are float32, in which a value of 24.3 is a little below 24.3.
    chosen = np.flatnonzero(risk >= min(threshold, float(np.float32(min(threshold, 1e38)))))
    if not len(chosen):
        spell = peaks.study.quantity.spell_risk
        raise InputError(
            f"Too few events: none of the {len(risk):,} peaks reaches the threshold of "
            f"{spell(threshold)}; the highest is {spell(risk.max())}. Lower exceed.threshold, or "
            "use exceed.quantile or exceed.count."
        )
    return threshold, chosen


def _largest(risk: Array, count: int) -> tuple[float, Array]:
    if count > len(risk):
        raise InputError(
            f"Too few events: exceed.count is {count:,} and there are {len(risk):,} peaks. Lower "
            "it, or shorten decluster.separation."
        )
    threshold = threshold_for_count(risk, count)
    if tied := np.sum(risk >= threshold) - count:
        warn(f"{tied:,} later peaks equal the smallest event and are left out; see input.jitter.")
    return threshold, np.sort(np.argsort(-risk, kind="stable")[:count])


def _print_events(events: Events, peaks: int) -> None:
    sample, quantity, risk = events.sample, events.study.quantity, events.sample.risk
    lags, cells = sample.selection.shape
    result(
        f"{len(sample):,} events of {peaks:,} peaks reach "
        f"{quantity.spell_risk(sample.selection.threshold)}: {sample.events_per_year:.2f} a year "
        f"over {sample.years:.2f} season-years (cells: {cells:,}, lags: {lags}).\nThe largest:"
    )
    severity, period = events.severity, events.severity_period
    for event in np.argsort(-(risk if severity is None else severity), kind="stable")[:LISTED]:
        line = f"  {quantity.spell_time(events.time[event])}  {quantity.spell_risk(risk[event])}"
        if severity is not None and period is not None:
            years = float(f"{period[event]:.2g}")
            line += f"  severity {severity[event]:.3g}, once in {years:,.10g} years"
        result(line)
    if len(sample) < FEW_EVENTS:
        warn(f"{len(sample)} events are too few for a sound fit. Lower the threshold, or add data.")


def _advise(job: Job, peaks: Peaks, threshold: float) -> None:
    scan, quantity = scan_thresholds(peaks.risk), peaks.study.quantity
    if scan.suggestion is None:
        result("There are too few distinct peaks to suggest a threshold.")
    else:
        result(
            f"Suggested threshold: {quantity.spell_risk(scan.suggestion)} or "
            f"{'more' if quantity.risk_sign > 0 else 'less'} "
            f"({np.sum(peaks.risk >= scan.suggestion):,} events), above which the tail index of "
            "the risk is stable. Dependence may need a higher one."
        )
    if job.config.exceed.plots and len(scan.thresholds):
        from frpot_cli.report.figures.threshold import write_threshold_figure

        path = job.target("threshold.png")
        write_threshold_figure(path, scan, threshold=threshold, quantity=quantity)
        result(f"Stability and mean-excess plots: {job.config.output / path.name}")
