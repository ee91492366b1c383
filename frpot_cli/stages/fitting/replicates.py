"""The refits behind standard errors and intervals, run on the job's workers."""

import pickle
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from frpot_cli.config.sections.uncertainty import UncertaintySettings
from frpot_cli.errors import InputError
from frpot_cli.io.outputs.events import Events
from frpot_cli.io.outputs.model import StoredModel
from frpot_cli.runtime import messages
from frpot_cli.runtime.limits import require_memory
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.events.resampling import Design, Resample, plan_resamples
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.interface import Recipe
from frpot_cli.stats.models.uncertainty import RISK_LEVEL, Refits, refit, summarise

COPIES = 3  # of each replicate: as a model, as variables, and stacked for writing


def plan(
    settings: UncertaintySettings, events: Events, recipe: Recipe
) -> tuple[Design, list[Resample]] | None:
    if settings.method == "none":
        if settings.model_fields_set and "method" not in settings.model_fields_set:
            messages.warn("No intervals are computed without uncertainty.method: bootstrap.")
        return None
    if settings.unit == "events" and recipe.margins.tails is not None:
        raise InputError(
            "uncertainty.unit: events cannot resample all-steps margins, which are not fitted to "
            "the events. Set it to seasons."
        )
    return plan_resamples(
        events.sample, events.seasons, events.season_years, **settings.model_dump()
    )


def refit_all(
    pool: Pool,
    sample: Sample,
    recipe: Recipe,
    stored: StoredModel,
    design: Design,
    resamples: list[Resample],
) -> tuple[StoredModel, dict[str, Any]]:
    """The model with its replicates, and the `uncertainty` section of model.yaml."""
    model = stored.model
    require_memory(
        COPIES
        * len(resamples)
        * len(pickle.dumps((model.margins, [a for a in model.store().values() if not a.shared]))),
        purpose=f"{len(resamples)} replicates of the model",
        remedy="Lower uncertainty.replicates.",
    )
    label = f"Refitting to {design.method} resamples"
    outcomes = pool.map(refit, resamples, shared=(sample, recipe, model), label=label)
    refits = Refits.gather(design, list(outcomes))
    warnings = list(_warnings(refits))
    for warning in warnings:
        messages.warn(warning)
    estimates = summarise(model, recipe, refits, len(sample)) if refits.usable else {}
    if stored.study.quantity.risk_sign < 0:
        estimates |= {
            name: _negated(row) for name, row in estimates.items() if name.startswith(RISK_LEVEL)
        }
    if estimates:
        messages.result(_table(estimates, design))
        replicates = tuple(each.model for each in refits.replicates)
        stored = replace(stored, replicates=replicates, design=design)
    return stored, asdict(design) | refits.counts() | {"estimates": estimates, "warnings": warnings}


def _negated(row: dict[str, float]) -> dict[str, float]:
    return row | {"estimate": -row["estimate"], "lower": -row["upper"], "upper": -row["lower"]}


def _warnings(refits: Refits) -> Iterator[str]:
    counts, total = refits.counts(), refits.design.replicates
    if counts["failed"]:
        effect = (
            "They are left out, so the intervals may be too narrow."
            if refits.usable
            else "Too few are left, so the model is written without intervals or replicates."
        )
        reason = next(iter(counts["failures"]))
        yield f"{counts['failed']} of {total} replicates failed. {effect} Most often: {reason}"
    if counts["not_converged"] or counts["on_bound"]:
        yield (
            f"Of {total} replicates, {counts['not_converged']} did not converge and "
            f"{counts['on_bound']} ended on a bound. They are kept."
        )


def _table(estimates: dict[str, dict[str, float]], design: Design) -> str:
    rows = [("", "estimate", "error", f"{100 * design.level:g}% interval")]
    rows += [
        (name, f"{value:.4g}", f"{error:.3g}", f"{lower:.4g} to {upper:.4g}")
        for name, row in estimates.items()
        for value, error, lower, upper in [row.values()]
    ]
    title = f"Uncertainty ({design.method} of {design.units} {design.unit}):"
    return f"{title}\n{messages.table(rows, align='<>>', indent=2)}"
