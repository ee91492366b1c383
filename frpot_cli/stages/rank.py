"""rank: how rare an observed storm was, at each place and duration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.config import Config
from frpot_cli.config.spelling import parse_date, parse_duration, spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive, open_archive
from frpot_cli.io.dates import DAY, HOUR, clock_time, end_of, format_times, to_seconds
from frpot_cli.io.losses.results import observed_loss
from frpot_cli.io.outputs.areas import FittedAreas, read_areas
from frpot_cli.io.outputs.artefacts import write_document, write_netcdf
from frpot_cli.io.outputs.levels import DURATION, write_levels_table
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.places.cells import short_name
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.storm import Storm, open_storm_files, read_storm
from frpot_cli.report.money import spell_loss, spell_period
from frpot_cli.runtime import messages
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.climate import climates
from frpot_cli.stages.job import Job
from frpot_cli.stages.levels import asked_steps, in_climate
from frpot_cli.stages.storms import record_periods
from frpot_cli.stats.areas.tails import fit_areas
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.attribution import attribute
from frpot_cli.stats.record.record import Record
from frpot_cli.stats.record.severity import Severity, period_limits
from frpot_cli.stats.record.summary import Key, RecordSummary
from frpot_cli.stats.record.suspects import without

LONGEST = 1e6  # years; it stands for this or more
SHOWN = 5


@dataclass(frozen=True)
class Request:
    """Which storm: a date, or a span up to `until`; other files; or both."""

    date: str | None = None
    until: str | None = None
    files: Sequence[Path] = ()
    member: str | None = None


def run(job: Job) -> None:
    fitted = read_tails(job.source("tails.nc"))
    climate, _ = climates(job.config, fitted.field)
    storm = find_storm(fitted, job.config, Request(**job.options), job.pool)
    rest = without_storm(fitted.record, storm)
    data = rank_storm(fitted, job.config, storm, rest)
    write_netcdf(job.target("rank.nc"), data, job.provenance, title="Rank of an observed storm")
    write_levels_table(job.target("rank.csv"), data, "value")
    if fitted.field.layout.dims:
        from frpot_cli.report.figures.rank import write_rank_map

        write_rank_map(job.target("rank.png"), data, fitted.field)
    title = f"The storm of {data.attrs['storm']}, where it was rarest"
    messages.result(_headline(title, data, fitted))
    messages.result(
        "Such a period is that of one place. Somewhere in the domain, a value so rare comes far "
        f"more often. Every place: {job.config.output / 'rank.csv'}"
    )
    footprint = fitted.field.transform.to_data(storm.extremes(storm.rule.duration))
    modelled = fitted.field.transform.to_model(footprint, climate)
    whole = _severity(fitted.record, storm, modelled, rest)
    if job.has("losses.nc"):
        whole["losses"] = _losses(job, fitted, footprint)
    usual = DAY + storm.rule.duration * storm.step + parse_duration(job.config.decluster.separation)
    if whole and len(storm.time) * storm.step > 2 * usual:
        messages.warn(
            "These dates can hold several storms, and the severity and any loss join them into "
            "one. Narrow them with --date and --until."
        )
    write_document(job.target("rank.yaml"), {"storm": data.attrs["storm"]} | whole, job.provenance)
    if job.has("areas.nc"):
        named = read_areas(job.source("areas.nc"))
        data = rank_storm(named, job.config, *_over_areas(named, storm, rest))
        write_levels_table(job.target("rank_areas.csv"), data, "value", "area")
        messages.result(_headline("Over the areas", data, named))


def _severity(
    record: Record, storm: Storm, footprint: Array, rest: Record | None
) -> dict[str, Any]:
    """Over the whole footprint, with the mean years between storms as severe."""
    if record.design.yearly_maxima or len(record.design.geometry) < 2:
        return {}
    found, spelt, years = dict[str, Any](), [], float(np.mean(record.summary.years))
    for name, own in (("return_period", record), ("period_without", rest)):
        if own is not None:
            severity = Severity.of(own.tails, own.design.geometry.area)(footprint[None])
            (period,) = record_periods(own, storm.rule, storm.step, severity)
            found.setdefault("value", severity[0])
            found[name] = np.minimum(period * period_limits(period, years), LONGEST)
            spelt.append(spell_period(found[name], LONGEST))
    between = f"Years between such storms: {', or without it in the fit '.join(spelt)}."
    messages.result(
        f"Over its whole footprint, the severity is {found['value']:.3g}. "
        f"{between if found['value'] else 'It was extreme nowhere.'}"
    )
    return {"severity": found}


def _losses(job: Job, fitted: FittedRecord, footprint: Array) -> dict[str, Any]:
    """Of the portfolio, its groups and its layers, on the curves that `frpot losses` left."""
    found = observed_loss(job.source("losses.nc"), footprint, fitted.field.layout)
    periods = np.minimum([found.return_period, found.lower, found.upper], found.longest).T
    climate, _ = climates(job.config, fitted.field, "simulate", quiet=True)
    rarity = f" Its return period is {spell_period(periods[0], found.longest)} years"
    rarity += "." if climate is None else f", in the climate {climate:.3g}."
    messages.result(
        f"The portfolio's loss is {spell_loss(found.loss[0])}, from the {found.reported:.0%} of "
        f"its value that has data.{rarity if np.isfinite(found.longest) and found.loss[0] else ''}"
    )
    rows = zip(found.groups, found.loss, periods, strict=True)
    return {
        group: {"loss": loss, "return_period": period, "longest_period": found.longest}
        for group, loss, period in rows
    }


def _over_areas(
    named: FittedAreas, storm: Storm, rest: Record | None
) -> tuple[Storm, Record | None]:
    """The storm's areal means, and the areas' tails without it."""
    blocks = [replace(b, values=named.areas.means(b.values).astype("f4")) for b in storm.blocks]
    if rest is not None:
        summaries = _without(named.record, storm)
        rest = fit_areas(rest, named.areas, named.record.design, summaries)
    return replace(storm, blocks=blocks), rest


def find_storm(fitted: FittedRecord, config: Config, request: Request, pool: Pool) -> Storm:
    if request.date is None and (request.until or not request.files):
        raise InputError(
            "Name the storm with --date, as 1999-12-26, or give its files with --files."
        )
    if request.files:
        settings = config.input.model_copy(update={} if request.member else {"members": None})
        archive = open_storm_files(request.files, settings, fitted.field, pool)
    else:
        archive = open_archive(config.input, pool)
    yearly = fitted.record.design.yearly_maxima
    steps = _steps(
        archive, request, None if yearly else parse_duration(config.decluster.separation)
    )
    longest = max(fitted.record.by_duration)
    rule = footprint_rule(archive, config.decluster)
    storm = read_storm(archive, steps, fitted.field, rule, longest)
    # The members of other files are not the record's, whatever their names.
    return replace(storm, time=clock_time(storm.time)) if request.files else storm


def _steps(archive: Archive, request: Request, separation: int | None) -> Array:
    """Those of the dates, and of half a separation on each side. Yearly maxima have none."""
    quantity, kept = archive.quantity, np.ones(len(archive.time), dtype=bool)
    if quantity.members:
        if request.member not in (labels := [*map(str, quantity.members)]):
            raise InputError(f"Say with --member whose storm it is: one of {', '.join(labels)}.")
        kept = quantity.member_of(archive.time).astype(str) == request.member
    elif request.member is not None:
        raise InputError("--member needs an ensemble, and these files are not one. Remove it.")
    if request.date is not None:
        try:
            first, last = (
                parse_date(text) for text in (request.date, request.until or request.date)
            )
        except ValueError as error:
            raise InputError(f"--date or --until: {error}.") from error
        if to_seconds(first, quantity.calendar) > end_of(last, quantity.calendar):
            raise InputError(f"--until {request.until} is before --date {request.date}. Swap them.")
        if separation is None and max(len(first), len(last)) > 1:
            raise InputError(f"Yearly maxima are ranked by their year. Use --date {first[0]}.")
        middle, reach = clock_time(archive.time) + archive.shift, (separation or 0) // 2
        kept &= middle >= to_seconds(first, quantity.calendar) - reach
        kept &= middle <= end_of(last, quantity.calendar) + reach
    if not kept.any():
        span = " to ".join(format_times(archive.time[[0, -1]], quantity.calendar))
        remedy = "A storm outside the record needs --files, and must lie in input.months."
        raise InputError(
            f"No time step lies near {request.date}: the data run from {span}, in the months "
            f"{[*quantity.months]}, and may have gaps. {remedy}"
        )
    return np.flatnonzero(kept)


def rank_storm(
    fitted: FittedRecord, config: Config, storm: Storm, rest: Record | None
) -> xr.Dataset:
    """What rank.nc holds. `rest` is the record without the storm, if the storm is in it."""
    field, record, steps = fitted.field, fitted.record, asked_steps(fitted, config)
    transform, quantity = field.transform, field.quantity
    climate, baseline = climates(config, field, quiet=True)
    values = [transform.to_data(storm.extremes(duration)) for duration in steps]
    if np.isnan(values).all():
        raise InputError("The storm has no whole value of any duration. Give more of its steps.")
    if absent := int(np.isnan(values).any(axis=0).sum()):
        messages.warn(
            f"{absent:,} of {len(values[0]):,} places lack a whole value of some duration."
        )
    hours = ("duration", quantity.step_hours * np.array(steps), DURATION)
    data = field.layout.to_dataset().assign_coords(duration=hours)

    def add(names: str, table: Array, meaning: str, units: str) -> None:
        """`table` is (duration, name, cell). Further names are the limits of the first."""
        for number, name in enumerate(names.split()):
            about = ("", "lower 95% limit of the ", "upper 95% limit of the ")[number] + meaning
            own = table[:, number].astype(np.float32)
            data[name] = field.layout.variable(own, "duration", long_name=about, units=units)

    def periods(own: Record) -> Array:
        found = [
            transform.return_periods(own.by_duration[duration], value, climate)
            for duration, value in zip(steps, values, strict=True)
        ]
        return np.minimum(found, LONGEST)

    add("value", np.array(values)[:, None], "most extreme value in the storm", quantity.units)
    add("return_period lower upper", periods(record), "return period, at most 1e6", "year")
    if rest is not None:
        names, meaning = "period_without lower_without upper_without", "period without the storm"
        add(names, periods(rest), meaning, "year")
    if climate is not None and baseline is not None:
        found = np.array(
            [
                attribute(transform, record.by_duration[duration], value, climate, baseline)
                for duration, value in zip(steps, values, strict=True)
            ]
        )
        ratios, meaning = (
            np.minimum(found[:, 0], LONGEST),
            "chance over that in the baseline climate",
        )
        add("probability_ratio ratio_lower ratio_upper", ratios, meaning, "1")
        meaning = "value, less one as rare in the baseline climate"
        add("intensity_change change_lower change_upper", found[:, 1], meaning, quantity.units)
        data.attrs |= {"climate": climate, "baseline_climate": baseline}
    first, last = format_times(storm.time[[0, -1]], quantity.calendar)
    span = f"{first} to {quantity.spell_time(storm.time[-1])}"
    if record.design.yearly_maxima:
        span = " to ".join(dict.fromkeys([first[:4], last[:4]]))
    return data.assign_attrs(storm=span)


def without_storm(record: Record, storm: Storm) -> Record | None:
    """None if the storm is not in the record."""
    inside = np.isin(storm.time, record.summary.time).any()
    return Record.fit(record.design, _without(record, storm)) if inside else None


def _without(record: Record, storm: Storm) -> dict[Key, RecordSummary]:
    """The year's summaries, less each peak that shares a step with a value of the storm."""
    found = {}
    for key, summary in record.summaries.items():
        if not key.months:
            reach = storm.step * (key.duration - 1)
            first, last = np.searchsorted(storm.time, summary.time + np.c_[[-reach, reach + 1]])
            during = last > first
            seasons = np.bincount(summary.step_season, during, len(summary.seasons)) > 0
            rest = replace(summary, maxima=np.where(seasons[:, None], np.nan, summary.maxima))
            found[key] = without(rest, during[summary.peak_step] & ~np.isnan(summary.peaks))
    return found


def _headline(title: str, data: xr.Dataset, fitted: FittedRecord) -> str:
    layout = fitted.field.layout
    columns = {"years": ("return_period", "lower", "upper")}
    if "period_without" in data:
        columns["without it in the fit"] = ("period_without", "lower_without", "upper_without")
    if "probability_ratio" in data:
        columns["times as likely"] = ("probability_ratio", "ratio_lower", "ratio_upper")
    found = {str(name): layout.read(data[name]) for name in data if "duration" in data[name].dims}
    periods = np.nan_to_num(found["return_period"])
    rows: list[tuple[str, ...]] = [("", "duration", data["value"].units, *columns)]
    for cell in np.argsort(-periods.max(axis=0), kind="stable")[:SHOWN]:
        if periods[row := periods[:, cell].argmax(), cell]:
            duration = spell_duration(round(HOUR * data["duration"].values[row]))
            spelt = (
                spell_period((found[name][row, cell] for name in own), LONGEST)
                for own in columns.values()
            )
            place = short_name(layout, cell)
            rows.append((place, duration, f"{found['value'][row, cell]:.4g}", *spelt))
    if fitted.record.design.yearly_maxima:  # their step is a year, but not their duration
        rows = [(place, *rest) for place, _, *rest in rows]
    return f"{title}, with 95% intervals{in_climate(data)}:\n{messages.table(rows, '<>>')}"
