"""The sections on the observed events and on what was fitted to them."""

from collections.abc import Iterator

from frpot_cli.report.figures import margins
from frpot_cli.report.figures.maps import canvases
from frpot_cli.report.figures.series import series_figure
from frpot_cli.report.figures.threshold import threshold_figure
from frpot_cli.report.findings import Findings
from frpot_cli.report.parts import Part, Picture
from frpot_cli.report.tables import largest_events, model_tables, occurrence_table
from frpot_cli.stats.margins.threshold import scan_thresholds


def record_parts(findings: Findings) -> Iterator[Part]:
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
            threshold_figure(scan, threshold=study.selection.threshold, quantity=study.quantity),
            "Choice of threshold",
            "Generalized Pareto fits to the declustered peaks above each threshold, with 95% "
            "intervals. A drift beyond the chosen threshold means that it is too mild.",
        )


def model_parts(findings: Findings) -> Iterator[Part]:
    yield from model_tables(findings)
    meaning = findings.stored.model.margins_caption
    for canvas in canvases(findings.stored.study):
        yield Picture.of(
            margins.parameter_maps(canvas, findings.stored.model.margins, findings.local_xi),
            f"Marginal parameters{canvas.suffix}",
            f"{meaning} Grey cells have no data, and a risk region is outlined.",
        )


def occurrence_parts(findings: Findings) -> Iterator[Part]:
    if findings.occurrence is None:
        return
    from frpot_cli.report.figures.occurrence import occurrence_figure

    yield occurrence_table(findings.occurrence)
    yield Picture.of(
        occurrence_figure(findings.occurrence),
        "Annual summary",
        "Events in each season, observed and modelled, and the season's mean of each covariate.",
    )
