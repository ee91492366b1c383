"""What the user must be told about a portfolio's losses."""

from collections.abc import Iterator

import numpy as np

from frpot_cli.config.sections.losses import LossesSettings
from frpot_cli.io.outputs.artefacts import read_document
from frpot_cli.io.outputs.occurrence import scenario_rate
from frpot_cli.io.outputs.study import Study
from frpot_cli.stages.job import Job
from frpot_cli.stages.portfolio.errors import GroupSample, Observed
from frpot_cli.stages.portfolio.events import EventSource
from frpot_cli.stages.portfolio.terms import FEWEST_YEARS, Terms
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.scenario import SUPPORTED
from frpot_cli.stats.losses.damage import DamageCurves
from frpot_cli.stats.record.tails import CellTails

NOTABLE = 0.02  # of the mean loss


def before_pricing(terms: Terms, source: EventSource, study: Study) -> Iterator[str]:
    yield from terms.exposure.warnings
    book, sign = terms.book, study.quantity.sign
    if book.losses(np.full((1, len(book.cells)), -sign * 1e30)).any():
        yield (
            "The vulnerability curve gives damage at its mildest intensity, and so at all milder "
            "ones. Every event then harms every place. Start the curve with a damage_ratio of 0."
        )
    elif source.floor is not None:
        floor = source.floor[None, book.cells] - sign * 1e-6 * np.abs(source.floor[book.cells])
        if any(book.losses(terms.in_view(floor, view)).any() for view in terms.views):
            yield (
                "Damage starts at milder intensities than simulate.keep_above kept, so the losses "
                "are too low. Keep more, or set losses.years to draw the events afresh."
            )
    if isinstance(curves := book.damage, DamageCurves):
        for name, ratio in zip(curves.names, curves.ratio, strict=True):
            if (sign * np.diff(ratio) < 0).any():
                yield (
                    f"In {f'the curve {name}' if name else 'the vulnerability curve'}, a more "
                    "extreme intensity does less damage somewhere. Check its damage_ratio."
                )
    risk = study.selection.risk
    if source.annual and not (risk.catches_local_extremes and risk.weights[book.cells].all()):
        yield (
            "This study's events are those of its risk region. Damage by other weather is left "
            "out, which lowers the mean and the short periods most. risk.functional: anywhere "
            "holds all weather."
        )
    for view in terms.views[1:]:
        if study.climate and view.climate is not None and study.climate.extrapolates(view.climate):
            yield study.climate.extrapolation(f"losses.views.{view.name}.climate", view.climate)


def of_settings(job: Job, settings: LossesSettings, source: EventSource) -> Iterator[str]:
    if job.config.simulate.parameters == "replicates" and not source.drawn:
        yield (
            "The catalogue mixes the fit's replicates already, so the intervals count its error "
            "twice. Set losses.years to draw from the fit itself."
        )
    for name, view in settings.views.items():
        if not view.scenario:
            continue
        path, key = job.source("occurrence.yaml"), f"losses.views.{name}"
        yield from scenario_rate(path, view.scenario, f"{key}.scenario")[1]
        tests = read_document(path).get("footprint_p_values", {})
        for index in (index for index in view.scenario if tests.get(index, 1) < SUPPORTED):
            yield (
                f"The strength or place of storms follows {index}, and {key} changes only their "
                "rate, so its difference may be far too small. simulate.scenario changes both."
            )


def after_pricing(
    terms: Terms, means: Array, whole: GroupSample, footprints: Array
) -> Iterator[str]:
    """`means` is each cover's mean loss, and `footprints` are those of the stand-ins."""
    if not means[0]:
        yield (
            "No event does any damage. Check that the vulnerability is in the data's units, and "
            "check the deductibles."
        )
        return
    if spared := [cover.name for cover, mean in zip(terms.covers, means, strict=True) if not mean]:
        yield f"No simulated event reaches {', '.join(spared[:9])}. A loss of 0 is not certain."
    loss = whole.book.losses(footprints)[:, 0] * np.bincount(whole.stand_in)
    if (share := loss @ whole.book.exhausted(footprints) / (loss.sum() or 1)) > NOTABLE:
        yield (
            f"About {share:.0%} of the mean loss comes with events that pass the end of the "
            "vulnerability curve somewhere, where the damage ratio stops rising. Check its range "
            "and units."
        )


def of_intervals(
    periods: Array, years: int, tails: CellTails | None, observed: Observed | None
) -> Iterator[str]:
    if tails is None:
        yield (
            "The intervals leave out the error of the tails, which is the largest, as the model "
            "has too few events or is of format 1. They are far too narrow."
        )
    if observed is None:
        yield "Without events.nc, the intervals leave out the error of the storms."
    if (thin := periods[FEWEST_YEARS * periods > years]).size:
        yield (
            f"Fewer than {FEWEST_YEARS} of the {years:,} simulated years pass the loss of "
            f"{thin[0]:,g} years, so it and its interval are rough. Raise losses.years."
        )
