"""The tables of the page."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from frpot_cli.io.outputs.events import Events
from frpot_cli.report import style
from frpot_cli.report.findings import Findings
from frpot_cli.report.parts import PageTable
from frpot_cli.stats.diagnostics import cross_validation
from frpot_cli.stats.diagnostics.levels import RiskLevels

LARGEST = 5
TABLE_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000)


def largest_events(events: Events) -> PageTable:
    risk, label = events.sample.risk, style.risk_label(events.study)
    order = np.argsort(-risk)[:LARGEST]
    quantity = events.study.quantity
    dates = map(quantity.spell_time, events.time[order])
    rows = [
        {"time of the peak": date, label: quantity.risk_sign * risk[index]}
        for date, index in zip(dates, order, strict=True)
    ]
    return PageTable("Largest events", rows)


def level_table(levels: RiskLevels) -> PageTable:
    shown = [row for row in levels.rows() if row["return_period"] in TABLE_PERIODS]
    names = {"level": "risk"}
    if levels.coverage is not None:
        names |= {end: f"{end} {levels.coverage:.0%} limit" for end in ("lower", "upper")}
    rows = [
        {"years": name} | {f"{row['return_period']:,g}": row[key] for row in shown}
        for key, name in names.items()
    ]
    return PageTable("Return levels of the risk", rows)


def model_tables(findings: Findings) -> Iterator[PageTable]:
    fit = findings.fit
    dependence, uncertainty = fit["dependence"], fit.get("uncertainty", {})
    xi = fit["margins"]["xi"]
    values = {f"xi_{n}": x for n, x in enumerate(xi, 1)} if isinstance(xi, list) else {"xi": xi}
    values |= {"events_per_year": fit["events_per_year"]} | dependence["parameters"]
    values |= {"dispersion": fit["counts"]["dispersion"]} if "counts" in fit else {}
    values |= {f"ground_velocity_{k}": v for k, v in dependence.get("ground_velocity", {}).items()}
    held = set(dependence["parameters"]) - set(dependence["estimated"])
    rows = [
        {"parameter": name + " (fixed)" * (name in held), "estimate": value}
        | uncertainty.get("estimates", {}).get(name, {})
        | {"units": findings.stored.model.shape_model.units.get(name.removeprefix("ground_"))}
        for name, value in values.items()
    ]
    yield PageTable(
        "Parameters", rows, _describe_fit(fit, findings.stored.model.shape_model.caption)
    )
    if dependence.get("comparison"):
        caption = f"Best first, by {dependence['comparison_criterion']}."
        caption = f"{caption} {dependence['comparison_note']}"
        yield PageTable("Comparison of models", dependence["comparison"], caption)


def _describe_fit(fit: dict[str, Any], caption: str) -> str:
    sentences = [f"Margins: {fit['margins']['method']}. Dependence: {fit['dependence']['method']}."]
    if caption:
        sentences.append(caption)
    if note := fit["dependence"].get("xi_note"):
        sentences.append(note)
    if (uncertainty := fit.get("uncertainty")) and uncertainty.get("estimates"):
        sentences.append(
            "The {level:.0%} intervals come from a {method} over {unit} with {replicates} "
            "refits.".format(**uncertainty)
        )
    return " ".join(sentences)


def skill_tables(findings: Findings) -> Iterator[PageTable]:
    for check in findings.checks:
        if check.name == cross_validation.NAME and check.measures:
            yield PageTable(
                "Cross-validation by season",
                check.measures["folds"],
                "The model is refitted without each group of seasons and scored on their events. "
                "Each ratio compares it with replaying the events of the other seasons; below 1, "
                "the model is better.",
            )


def occurrence_table(document: dict[str, Any]) -> PageTable:
    shown = (
        "estimate",
        "standard_error",
        "odds_ratio",
        "deviance",
        "degrees_of_freedom",
        "p_value",
    )
    rows = [
        {"term": name} | {key: term.get(key) for key in shown}
        for name, term in document["terms"].items()
    ]
    caption = (
        f"Logistic regression of {document['events']:,} events on {document['days']:,} days. Each "
        "deviance and p-value allows for all the other terms."
    )
    return PageTable("Occurrence model", rows, " ".join([caption, *document["warnings"]]))
