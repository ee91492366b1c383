"""The catalogue against the whole record. Some studies read the archive again for this."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.catalogue import Catalogue, open_catalogue
from frpot_cli.io.outputs.events import Events
from frpot_cli.io.scan.footprints import footprint_rule, map_seasons
from frpot_cli.io.scan.record import scan_record
from frpot_cli.report.findings import RecordFindings
from frpot_cli.stages.catalogue.finishing import KINDS_WITH_LEVELS
from frpot_cli.stages.climate import reopen
from frpot_cli.stages.job import Job
from frpot_cli.stages.validation.simulated import OTHER_KINDS
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import footprint, resolvable
from frpot_cli.stats.diagnostics.record.checks import LEVELS, LOSSES, check_record
from frpot_cli.stats.diagnostics.record.curves import loss_parents
from frpot_cli.stats.diagnostics.record.evidence import (
    ObservedRecord,
    RegionalEvents,
    compare_with_record,
)
from frpot_cli.stats.diagnostics.record.losses import LossIndex, make_portfolios
from frpot_cli.stats.diagnostics.record.maxima import SeasonMaxima
from frpot_cli.stats.diagnostics.record.passes import PERIODS
from frpot_cli.stats.diagnostics.verdicts import Check, not_applicable
from frpot_cli.stats.events.on_disk import of_blocks
from frpot_cli.stats.record.footprints import FootprintRule, StepBlock
from frpot_cli.stats.record.record import Record
from frpot_cli.stats.record.summary import Key

# Bounds on what is read of a long catalogue, whose first events are a fair sample of it.
ENOUGH_YEARS, MOST_VALUES = 1000, 200_000_000
PARENT_PERIOD = 100.0


def against_record(
    job: Job, events: Events, fitted: Record | None, seed: np.random.SeedSequence
) -> tuple[list[Check], RecordFindings | None]:
    """`fitted` is the whole record, if the margins came from it."""
    if not job.has("catalogue.nc"):
        return _skipped("There is no current catalogue.")
    with open_catalogue(job.source("catalogue.nc")) as catalogue:
        if reason := _incomparable(catalogue):
            return _skipped(reason)
        frequency = _frequency_read(catalogue)
        periods = PERIODS[resolvable(PERIODS, catalogue.risk[: len(frequency)], frequency)]
        if not len(periods):
            return _skipped(
                f"The catalogue has no levels of {PERIODS[0]:g} to {PERIODS[-1]:g} years."
            )
        try:
            record = _read_record(job, events, fitted, catalogue)
        except InputError as error:
            return _skipped(f"The archive cannot be read. {error}")
        if (floor := catalogue.floor) is not None:
            floor = events.study.transform.to_model(floor, catalogue.climate)
            record, periods = _above_floor(catalogue, record, periods)
            if not len(periods):
                return _skipped(
                    "simulate.keep_above leaves out the levels that the record can test."
                )
        blocks = catalogue.modelled_entries(len(frequency))
        evidence = compare_with_record(record, blocks, frequency, periods, floor)
        parents = None
        if (parent := catalogue.parent_time) is not None:
            parents = loss_parents(evidence.domain_loss, frequency, parent, PARENT_PERIOD)
    rng = np.random.default_rng(seed)
    levels = replace(evidence.levels, sign=events.study.quantity.sign)
    checks = [check_record(subject, rng) for subject in (levels, evidence.losses)]
    return checks, RecordFindings(evidence, parents)


def _skipped(reason: str) -> tuple[list[Check], None]:
    return [not_applicable(name, reason) for name in (LEVELS, LOSSES)], None


def _incomparable(catalogue: Catalogue) -> str | None:
    if catalogue.kind not in KINDS_WITH_LEVELS:
        return f"The catalogue {OTHER_KINDS[catalogue.kind]}, and so has no return levels."
    if not len(catalogue):
        return "The catalogue is empty."
    return None


def _frequency_read(catalogue: Catalogue) -> Array:
    """The frequencies of the events to read, scaled to stand for all."""
    total, count = catalogue.frequency.sum(), len(catalogue)
    # Each replicate drew a run of events, so the first events would show only a few of them.
    if catalogue.attrs["parameters"] == "fitted" and catalogue.kind != "stratified":
        count = max(MOST_VALUES // len(catalogue.study.layout.cells), int(ENOUGH_YEARS * total))
    frequency = catalogue.frequency[:count]
    return frequency * (total / frequency.sum())


def _read_record(
    job: Job, events: Events, fitted: Record | None, catalogue: Catalogue
) -> ObservedRecord:
    study, regional = events.study, _regional_events(events)
    cells, geometry = study.layout.cells, study.layout.geometry
    # Events that are chosen by one step can miss long totals, and must not vouch for themselves.
    totals = study.quantity.accumulation and len(study.selection.lags) > 1
    if rereads := fitted is None or regional is not None or totals:
        archive = reopen(job, study.field)
        rule = footprint_rule(archive, job.config.decluster)
    if fitted is None:
        (summary,) = scan_record(archive, cells, rule, [Key(rule.duration)], job.pool)[0].values()
    else:
        summary = fitted.summary
    portfolios = make_portfolios(geometry, regional.region if regional else None)
    index = LossIndex.over(portfolios, geometry.area, summary.peaks, summary.years)
    if catalogue.floor is not None:  # on both sides, only what passes it does damage
        floor = study.transform.to_model(catalogue.floor, catalogue.climate)
        index = replace(index, base=np.maximum(index.base, floor))
    if rereads:
        reading, label = (archive, cells, rule.half, job.pool), "Finding past losses"
        by_season = map_seasons(_largest_losses, *reading, shared=(index, rule), label=label)
        losses, known = map(np.array, zip(*by_season, strict=True))
        known *= ((np.unique(archive.season)[:, None] == archive.seasons) @ archive.season_years)[
            :, None
        ]
    else:  # the events hold every cell's peaks
        known = summary.shares @ index.weights
        losses = np.zeros(known.shape)
        own = partial(footprint, accumulation=study.quantity.accumulation)
        found = np.concatenate([*of_blocks(lambda block: index(own(block)), events.sample.values)])
        np.fmax.at(losses, np.searchsorted(summary.seasons, events.sample.season), found)
    maxima = SeasonMaxima.of_whole_seasons(summary.maxima, summary.shares)
    past = SeasonMaxima.of_whole_seasons(losses, known)
    return ObservedRecord(geometry, portfolios, index, maxima, past, regional)


def _above_floor(
    catalogue: Catalogue, record: ObservedRecord, periods: Array
) -> tuple[ObservedRecord, Array]:
    """The cells and periods whose levels a sparse catalogue still holds."""
    rate, done = np.zeros(len(record.geometry)), 0
    for block in catalogue.entries():
        rate += np.bincount(block.cells, catalogue.frequency[done + block.events], len(rate))
        done += len(block)
    periods = periods[periods * np.median(rate) >= 1.5]
    maxima = np.where(rate * periods.min(initial=1e9) > 1, record.cells.values, np.nan)
    return replace(record, cells=SeasonMaxima.of_whole_seasons(maxima, record.cells.share)), periods


def _largest_losses(
    shared: tuple[LossIndex, FootprintRule], blocks: Iterator[StepBlock]
) -> tuple[Array, Array]:
    """For each portfolio, the season's largest loss and the share of steps that have one."""
    index, rule = shared
    losses = np.concatenate([index(block.footprints(rule)) for block in blocks])
    return np.fmax.reduce(losses, axis=0), np.mean(~np.isnan(losses), axis=0)


def _regional_events(events: Events) -> RegionalEvents | None:
    study = events.study
    if study.selection.risk.holds_all_weather:
        return None
    return RegionalEvents(
        study.selection.risk.weights != 0,
        footprint(events.sample.values, accumulation=study.quantity.accumulation),
        np.searchsorted(events.seasons, events.sample.season),
        events.season_years,
    )
