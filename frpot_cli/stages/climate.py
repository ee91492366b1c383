"""Removing the climate effect from a study's archive, and telling the user about it."""

from dataclasses import replace
from typing import Any

import numpy as np

from frpot_cli.io.archive import Archive, open_archive
from frpot_cli.io.indices.climate import read_covariate
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.stages.job import Job


def open_and_adjust(job: Job) -> Archive:
    """The archive in the climate of its last year, after estimating the effect."""
    archive, settings = open_archive(job.config.input, job.pool), job.config.climate
    if settings.covariate is None:
        return archive
    from frpot_cli.io.scan.climate import climate_effect

    covariate = read_covariate(settings.covariate, archive)
    rule = footprint_rule(archive, job.config.decluster)
    effect = climate_effect(archive, settings, covariate, rule, job.pool)
    return replace(archive, climate=(effect, covariate.values))


def reopen(job: Job, study: Study) -> Archive:
    """The archive as `decluster` read it."""
    archive, covariate = open_archive(job.config.input, job.pool), job.config.climate.covariate
    if study.climate is None or covariate is None:
        return archive
    return replace(archive, climate=(study.climate, read_covariate(covariate, archive).values))


def summarise_climate(study: Study) -> dict[str, Any]:
    """The `climate` section of model.yaml, if there is one. Lists have an entry a variable."""
    if (effect := study.climate) is None:
        return {}
    rows = []
    for own in study.layout.geometry.variable_cells():
        cells = study.layout.cells[own]
        slope, width = effect.slope[cells], effect.half_width(cells).mean()
        ends = slope.mean() + np.array([0, -width, width])
        rows.append(effect.per_unit(np.append(ends, [slope.min(), slope.max()])))
    names = ("per_unit", "lower", "upper", "lowest_cell", "highest_cell")
    section = dict(
        zip(names, (rows[0] if len(rows) == 1 else np.transpose(rows)).tolist(), strict=True)
    )
    about = {
        "covariate": effect.covariate,
        "effect": effect.kind,
        "estimated": effect.estimated,
        "reference": effect.reference,
        "observed_range": [effect.lowest, effect.highest],
    }
    return {"climate": about | section | {"description": _describe(study, rows, about)}}


def _describe(study: Study, rows: list[Any], about: dict[str, Any]) -> str:
    def spell(value: float) -> str:
        return (
            f"{value:+.1%}"
            if about["effect"] == "scale"
            else f"{value:+.3g} {study.quantity.units}"
        )

    parts = []
    for mean, lower, upper, least, most in rows:
        doubt = (
            f"95% interval {spell(lower)} to {spell(upper)}" if about["estimated"] else "as given"
        )
        varies = f", from {spell(least)} to {spell(most)} between cells" * bool(most - least > 1e-9)
        parts.append(f"{spell(mean)} ({doubt}){varies}")
    return (
        f"Values change by {' and '.join(parts)} for each unit of {about['covariate']}. The record "
        f"is brought to its last value, {about['reference']:.3g}."
    )
