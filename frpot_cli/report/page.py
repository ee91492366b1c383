"""report.html: one file that needs no network and runs no script."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from frpot_cli.io.outputs.artefacts import Provenance, plain
from frpot_cli.io.outputs.model import model_name
from frpot_cli.report import style
from frpot_cli.report.answers import Answers
from frpot_cli.report.findings import Catchments, Findings
from frpot_cli.report.parts import PageSection
from frpot_cli.report.sections import answer_sections, make_sections
from frpot_cli.report.wording import WORDING, headline
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.diagnostics.verdicts import FAIL_LEVEL, WARN_LEVEL, overall
from frpot_cli.stats.margins.fit import xi_by_variable

TEMPLATES = Path(__file__).parent / "templates"


def render_page(findings: Findings, provenance: Provenance, pool: Pool) -> str:
    return _render(
        provenance,
        make_sections(findings, pool),
        title=findings.events.study.quantity.long_name,
        facts=_facts(findings),
        verdict=overall(findings.checks),
        headline=headline(findings.checks),
        source=findings.basis,
        calibrated=findings.fit["calibrated"],
        checks=findings.checks,
        not_good_for=findings.not_good_for,
        limits=findings.answers.limits if findings.answers else [],
        warnings=findings.warnings,
    )


def render_levels_page(
    answers: Answers, catchments: Catchments | None, provenance: Provenance
) -> str:
    field, record = answers.fitted.field, answers.tails["record"]
    facts = {
        "Places": f"{len(field.layout.cells):,}",
        "Years, at the median place": f"{record['years']:.1f}",
        "Tail index ξ": "{min:z.2f} to {max:z.2f}".format(**record["xi"]),
    }
    with style.styled():
        sections = answer_sections(answers, catchments)
    content = {"limits": answers.limits, "warnings": answers.tails["warnings"], "checks": []}
    return _render(provenance, sections, title=field.quantity.long_name, facts=facts, **content)


def _render(provenance: Provenance, sections: list[PageSection], **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"cell": format_cell, "p_value": format_p_value}
    return environment.get_template("report.html").render(
        header=provenance.header(),
        wording=WORDING,
        fail_level=FAIL_LEVEL,
        warn_level=WARN_LEVEL,
        sections=sections,
        settings=yaml.safe_dump(plain(provenance.settings), sort_keys=False, allow_unicode=True),
        **content,
    )


def _facts(findings: Findings) -> dict[str, str]:
    sample, model = findings.events.sample, findings.stored.model
    selection = model.selection
    lags, cells = selection.shape
    quantity = findings.events.study.quantity
    threshold = quantity.spell_risk(selection.threshold)
    return {
        "Events": f"{len(sample):,} in {sample.years:.1f} seasons",
        "Risk": f"{selection.risk.name} {'≥' if quantity.risk_sign > 0 else '≤'} {threshold}",
        "Cells by lags": f"{cells:,} by {lags}",
        "Tail index ξ": ", ".join(
            f"{xi:z.2f}" for xi in np.atleast_1d(xi_by_variable(model.margins, selection))
        ),
        "Dependence": model_name(findings.fit["dependence"]),
        "Method": str(findings.fit["dependence"]["method"]),
    } | {name: text for name, text in _further_facts(findings).items() if text}


def _further_facts(findings: Findings) -> dict[str, str]:
    study, climate = findings.stored.study, findings.catalogue.get("climate")
    members = len(set(study.quantity.members))
    return {
        "Tail": "lower, so “higher” and “largest” mean more extreme" * (study.quantity.sign < 0),
        "Ensemble": f"{members} members" * bool(members),
        "Climate": f"{study.climate.covariate} {climate:.3g}"
        if study.climate and climate is not None
        else "",
    }


def format_cell(value: Any) -> str:
    """Four significant digits, and never an exponent for a large number."""
    value = plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(format_cell, value))
    if isinstance(value, dict):
        return ", ".join(f"{key} = {format_cell(item)}" for key, item in value.items())
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)


def format_p_value(p_value: float | None) -> str:
    if p_value is None:
        return ""
    return "≤ 0.001" if p_value <= 0.001 else f"{p_value:.{3 if p_value < 0.1 else 2}f}"
