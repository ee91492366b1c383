"""fit-tails: summarise the whole record in one pass, and fit each cell's tail once."""

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from frpot_cli.config import Config
from frpot_cli.config.spelling import parse_duration, spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive
from frpot_cli.io.outputs.artefacts import write_document
from frpot_cli.io.outputs.record import FittedRecord, write_tails
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.record import read_maxima, scan_record
from frpot_cli.io.scan.screening import report_quirks, report_running_totals
from frpot_cli.runtime import messages
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.climate import open_and_adjust, summarise_climate
from frpot_cli.stages.fitting.margin_recipe import read_covariates
from frpot_cli.stages.fitting.tail_summary import summarise_tails, tails_headline
from frpot_cli.stages.job import Job
from frpot_cli.stats.record.record import Record, RecordDesign
from frpot_cli.stats.record.summary import Key

SPELLS = 5  # of a duration in a season; with fewer, the common levels are far too mild
LADDER = 2.8  # the ratio between the durations at which a window's totals are also fitted


def run(job: Job) -> None:
    fitted, summary = fit_record(job.config, job.pool)
    write_tails(job.target("tails.nc"), fitted, job.provenance)
    write_document(job.target("tails.yaml"), summary, job.provenance)
    if "climate" in summary:
        messages.result(summary["climate"]["description"])
    messages.result(tails_headline(summary["record"]))


def fit_record(config: Config, pool: Pool) -> tuple[FittedRecord, dict[str, Any]]:
    """The record, and what tails.yaml holds."""
    archive = open_and_adjust(config, pool)
    report_quirks(archive)
    rule, cells = footprint_rule(archive, config.decluster), archive.layout.cells
    if maxima := config.input.maxima is not None:
        summaries, left_out = {Key(1): read_maxima(archive)}, np.zeros(len(cells), dtype=int)
    else:
        keys = _keys(config, archive, rule.duration)
        report_running_totals(archive, cells)
        summaries, left_out = scan_record(archive, cells, rule, keys, pool)
        if rule.accumulation and (coarse := archive.intervals > 1).any():
            summaries = {
                key: own.of_coarser_gauges(
                    np.where(coarse, key.duration / archive.intervals, np.inf)
                )
                for key, own in summaries.items()
            }
    held = np.flatnonzero(np.any([np.isfinite(own.lowest) for own in summaries.values()], axis=0))
    if not len(held):
        raise InputError(
            "Every value in the domain is missing. Check input.domain and valid_range."
        )
    if len(held) < len(cells):
        messages.note(f"note: {len(cells) - len(held):,} of {len(cells):,} cells have no data")
        summaries = {key: own.take(held) for key, own in summaries.items()}
    field = replace(archive, layout=archive.layout.take(held)).field
    design = RecordDesign(
        field.layout.geometry,
        1 if maxima else rule.duration,
        field.quantity.accumulation,
        maxima,
        read_covariates(config, field.layout),
    )

    def spread(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        own = pool if len(summaries) > 1 and len(held) > 1000 else Pool()
        return own.map(operator.call, [*items], shared=function, label="Fitting the tails")

    fitted = FittedRecord(field, Record.fit(design, summaries, spread))
    section, warnings = summarise_tails(fitted, left_out[held])
    for warning in warnings:
        messages.warn(warning)
    about = {"record": section, "warnings": warnings, "input_notes": archive.quirks}
    return fitted, about | summarise_climate(field)


def steps_in(duration: str, step: int, key: str = "levels.durations") -> int:
    steps, rest = divmod(parse_duration(duration), step)
    if rest or not steps:
        raise InputError(
            f"{key}: {duration} is not a whole number of the archive's steps of "
            f"{spell_duration(step)}. Use a multiple of the step."
        )
    return steps


def _keys(config: Config, archive: Archive, footprint: int) -> set[Key]:
    """The series to fit. Seasons are made of the parts into which they cut the year."""
    settings, months = config.levels, archive.quantity.months
    asked = {steps_in(duration, archive.step) for duration in settings.durations or ()}
    durations = asked | {1, footprint}
    if footprint >= (steps := np.unique(archive.season, return_counts=True)[1].max()):
        span = spell_duration(footprint * archive.step)
        raise InputError(
            f"decluster.window: {span} is longer than any season of the archive. Shorten it."
        )
    for rung in np.geomspace(1, footprint, 1 + round(np.log(footprint) / np.log(LADDER))):
        if np.abs(np.log(rung / np.array([*durations]))).min() > np.log(LADDER) / 2:
            durations.add(round(rung))
    for name, own in settings.seasons.items():
        if absent := sorted(set(own) - set(months)):
            raise InputError(
                f"levels.seasons.{name} has the months {absent}, and the study only "
                f"{sorted(months)}. Remove them, or widen input.months."
            )
    for name, own in (
        ({"a year of the study": [*months]} | settings.seasons).items() if asked else ()
    ):
        if (most := int(steps * len(set(own)) / len(months) / SPELLS)) < max(asked):
            raise InputError(
                f"levels.durations: {name} holds too few spells of "
                f"{spell_duration(max(asked) * archive.step)} for a tail to be fitted to their "
                f"peaks. Use at most {spell_duration(max(most, 1) * archive.step)}, or give each "
                "year's extreme as the input, with input.maxima: yearly."
            )
    parts: dict[tuple[bool, ...], tuple[int, ...]] = {}
    for month in sorted(months) if settings.seasons else ():
        member = tuple(month in own for own in settings.seasons.values())
        parts[member] = (*parts.get(member, ()), month)
    by_part = {Key(n, part) for n in asked or {footprint} for part in parts.values()}
    return {*map(Key, durations), *by_part}
