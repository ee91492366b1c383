"""fit-dependence: the dependence model, its uncertainty, and the files that define the model."""

from dataclasses import replace
from typing import Any

from frpot_cli.config import Config
from frpot_cli.io.outputs.artefacts import read_document, write_document
from frpot_cli.io.outputs.events import read_events
from frpot_cli.io.outputs.margins import StoredMargins, read_margins
from frpot_cli.io.outputs.model import StoredModel, write_model
from frpot_cli.runtime import messages
from frpot_cli.stages.fitting import model_summary
from frpot_cli.stages.fitting.replicates import plan, refit_all
from frpot_cli.stages.job import Job
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.standardised import reselect
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.fitting import model_for
from frpot_cli.stats.models.interface import Recipe
from frpot_cli.stats.models.parametric import estimator_options, parameter_space


def run(job: Job) -> None:
    settings = job.config.dependence
    events, stored = read_events(job.source("events.nc")), read_margins(job.source("margins.nc"))
    sample = reselect(events.sample, stored.study.selection)
    # Whatever can be refused is refused before the fit, which may be long.
    recipe = _recipe(job.config, stored, sample.years)
    kind = model_for(recipe, sample.selection)
    kind.check(recipe, sample.selection, stored.margins)
    candidates = [parameter_space(one, sample.selection) for one in recipe.settings["candidates"]]
    resampling = plan(job.config.uncertainty, replace(events, sample=sample), recipe)
    for key in settings.unused_keys():
        messages.warn(f"dependence.{key} has no effect with method {settings.method}.")

    fit = kind.fit(sample, stored.margins, recipe)
    margins_summary = read_document(job.source("margins.yaml"))
    summary = model_summary.summarise(sample, fit, recipe, margins_summary)
    model_summary.announce(summary, fit.model.units)
    if candidates:
        summary["dependence"] |= _compare(sample, stored.margins, candidates, recipe)
    result = StoredModel(stored.study, fit.model)
    if resampling is not None:
        result, summary["uncertainty"] = refit_all(job.pool, sample, recipe, result, *resampling)
    write_model(job.target("model.nc"), result, job.provenance)
    write_document(job.target("model.yaml"), summary, job.provenance)


def recipe_for(job: Job) -> Recipe:
    """How this job's model was fitted, for refits to other events."""
    years = read_document(job.source("margins.yaml"))["years"]
    return _recipe(job.config, read_margins(job.source("margins.nc")), years)


def _recipe(config: Config, stored: StoredMargins, years: float) -> Recipe:
    settings = config.dependence.model_dump()
    if stored.recipe.tails is not None and settings["exceedances_per_year"] is None:
        settings["exceedances_per_year"] = float(stored.excesses.mean()) / years
    return Recipe(stored.recipe, settings)


def _compare(
    sample: Sample, margins: Margins, candidates: list[ParameterSpace], recipe: Recipe
) -> dict[str, Any]:
    from frpot_cli.stats.models.compare import compare

    spaces = [parameter_space(recipe.settings, sample.selection), *candidates]
    options, method = estimator_options(recipe.settings), recipe.margins.method
    comparison = compare(sample, margins, spaces, options, margins_method=method)
    header = [key.replace("_", " ") for key in comparison.rows[0]]
    rows = [[*map(_cell, row.values())] for row in comparison.rows]
    messages.result(f"{messages.table([header, *rows])}\n{comparison.note}")
    return {
        "comparison": comparison.rows,
        "comparison_criterion": comparison.criterion,
        "comparison_note": comparison.note,
    }


def _cell(value: float | int | str | bool | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 100 else f"{value:.1f}"
    return "-" if value is None or value == "" else str(value)
