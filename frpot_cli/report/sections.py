"""The figures and tables of the page, in order, with their captions."""

from collections.abc import Iterator

from frpot_cli.io.dates import format_times
from frpot_cli.report import dependence, margins, storms
from frpot_cli.report.findings import Findings
from frpot_cli.report.maps import canvases
from frpot_cli.report.parts import PageSection, Part, Picture
from frpot_cli.report.series import series_figure
from frpot_cli.report.tables import (
    largest_events,
    level_table,
    model_tables,
    occurrence_table,
    skill_tables,
)
from frpot_cli.report.threshold import threshold_figure
from frpot_cli.stats.diagnostics.extremogram import QUANTILE
from frpot_cli.stats.diagnostics.summaries import FOOTPRINT_QUANTILE
from frpot_cli.stats.margins.threshold import scan_thresholds

BAND = "The band holds 95% of simulated samples of the observed size, point by point."


def _record(findings: Findings) -> Iterator[Part]:
    peaks, study = findings.peaks, findings.events.study
    yield Picture.of(
        series_figure(peaks, findings.events),
        "Risk series",
        "Observed time steps, end to end, with the events (dots) and the threshold (dashed).",
    )
    yield largest_events(findings.events)
    scan = scan_thresholds(peaks.risk)
    if len(scan.thresholds):
        yield Picture.of(
            threshold_figure(
                scan, threshold=study.selection.threshold, units=study.quantity.risk_units
            ),
            "Choice of threshold",
            "Generalized Pareto fits to the declustered peaks above each threshold, with 95% "
            "intervals. A drift to the right of the chosen threshold means that it is too low.",
        )


def _model(findings: Findings) -> Iterator[Part]:
    yield from model_tables(findings)
    meaning = findings.stored.model.margins_caption
    for canvas in canvases(findings.stored.study):
        yield Picture.of(
            margins.parameter_maps(canvas, findings.stored.model.margins, findings.local_xi),
            f"Marginal parameters{canvas.suffix}",
            f"{meaning} Grey cells have no data, and a risk region is outlined.",
        )


def _margins(findings: Findings) -> Iterator[Part]:
    statistics, study = findings.statistics, findings.stored.study
    interval = (
        "Return levels have no interval; set uncertainty.method to get one."
        if findings.levels.band is None
        else f"The interval of the return levels comes from the {findings.stored.uncertainty}."
    )
    yield Picture.of(
        margins.risk_figure(study, statistics, findings.levels),
        "The risk",
        f"Left: sorted observed risks against simulated ones. {BAND} Right: the level passed on "
        f"average once in each period. {interval}",
    )
    yield level_table(findings.levels)
    for canvas, kept in zip(canvases(study), statistics.summariser.kept_variables, strict=True):
        yield Picture.of(
            margins.cell_qq_figure(canvas, statistics, kept),
            f"QQ plots for cells{canvas.suffix}",
            f"Values at the peak: amid the risk region first, then across the domain. {BAND}",
        )
        sampled = len(statistics.summariser.cells) < len(study.layout.cells)
        yield Picture.of(
            margins.coverage_maps(canvas, statistics, kept),
            f"Quantiles by cell{canvas.suffix}",
            "Red: the simulation is too high at the peak. Blue: too low. Errors within ±2 are "
            "sampling noise, which neighbouring cells share."
            + (" Each cell shows the nearest of the cells checked." if sampled else ""),
        )
        if findings.cell_levels is not None:
            yield Picture.of(
                margins.return_level_maps(canvas, *findings.cell_levels),
                f"Return levels by cell{canvas.suffix}",
                f"The {_footprint(findings)} that the catalogue passes on average once in each "
                "period. Only events count, so away from the risk region true levels are higher.",
            )


def _dependence(findings: Findings) -> Iterator[Part]:
    statistics, model = findings.statistics, findings.stored.model
    if not statistics.pairs.groups:
        return
    exact = model.limiting_dependence
    limit = " The model's limit (dotted) ignores the selection, and need not fit." if exact else ""
    yield Picture.of(
        dependence.distance_figure(statistics, exact),
        "Extremogram by distance",
        f"The chance that a point is above its own {QUANTILE} quantile when another is, among "
        f"events. Independent points lie on the dashed line. {BAND}{limit}",
    )
    if statistics.near_pairs is not None:
        yield Picture.of(
            dependence.displacement_figure(statistics),
            "Extremogram by displacement",
            "The same chance, for a point at each offset from a high one (the cross). A peak that "
            "moves with time shows where events travel; its shape shows the anisotropy.",
        )


def _storms(findings: Findings) -> Iterator[Part]:
    statistics, events, study = findings.statistics, findings.events, findings.stored.study
    summariser = statistics.summariser
    yield Picture.of(
        storms.summary_figure(study, statistics),
        "Summaries of events",
        f"A footprint covers the cells whose {_footprint(findings)} is above its observed "
        f"{FOOTPRINT_QUANTILE} quantile. {BAND}",
    )
    observed = events.sample.values[summariser.example_events]
    dates = format_times(events.time[summariser.example_events], study.quantity.calendar)
    for canvas in canvases(study):
        yield Picture.of(
            storms.footprint_figure(canvas, summariser, observed, dates, findings.examples),
            f"Observed beside simulated{canvas.suffix}",
            f"The {_footprint(findings)} of observed events, from the largest to the median, above "
            "the simulated events nearest to them in risk. They should be of a kind, not copies.",
        )
        if len(study.selection.lags) > 1:
            yield Picture.of(
                storms.sequence_figure(canvas, summariser, observed, findings.examples),
                f"The largest event, step by step{canvas.suffix}",
                "The first column of the figure above, in hours from the peak.",
            )


def _occurrence(findings: Findings) -> Iterator[Part]:
    if findings.occurrence is None:
        return
    from frpot_cli.report.occurrence import occurrence_figure

    yield occurrence_table(findings.occurrence)
    yield Picture.of(
        occurrence_figure(findings.occurrence),
        "Annual summary",
        "Events in each season, observed and modelled, and the season's mean of each covariate.",
    )


SECTIONS = {
    "record": ("The record", _record),
    "model": ("The model", _model),
    "margins": ("Margins", _margins),
    "dependence": ("Dependence", _dependence),
    "storms": ("Whole events", _storms),
    "skill": ("Predictive skill", skill_tables),
    "occurrence": ("Occurrence", _occurrence),
}


def make_sections(findings: Findings) -> list[PageSection]:
    """Those that have something to show."""
    made = (
        PageSection(anchor, title, [*parts(findings)])
        for anchor, (title, parts) in SECTIONS.items()
    )
    return [section for section in made if section.parts]


def _footprint(findings: Findings) -> str:
    study = findings.stored.study
    if len(study.selection.lags) == 1:
        return "value"
    return f"{'total' if study.quantity.accumulation else 'maximum'} over the window"
