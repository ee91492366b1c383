"""The figures and tables of the page, in order, with their captions."""

from frpot_cli.report import style
from frpot_cli.report.answers import Answers
from frpot_cli.report.findings import Catchments, Findings
from frpot_cli.report.parts import PageSection
from frpot_cli.report.sections import areas, climate, events, hazard, levels, portfolio, study
from frpot_cli.report.tables import skill_tables
from frpot_cli.runtime.workers.pool import Pool

# What users ask of a catalogue comes before the table of checks, and the reasons after it.
RESULTS = {
    "design": ("Design storms", areas.design_parts),
    "portfolio": ("The portfolio", portfolio.portfolio_parts),
    "levels": ("The catalogue's levels", hazard.level_parts),
    "losses": ("A generic loss index", hazard.loss_parts),
    "climate": ("The climate", climate.climate_parts),
    "storms": ("Whole events", events.storm_parts),
}
ANSWERS = ("answers", "areas", "design", "portfolio")  # these open the page
DETAILS = {
    "record": ("The record", study.record_parts),
    "model": ("The model", study.model_parts),
    "margins": ("Margins", events.margin_parts),
    "dependence": ("Dependence", events.dependence_parts),
    "skill": ("Predictive skill", skill_tables),
    "occurrence": ("Occurrence", study.occurrence_parts),
}


def make_sections(findings: Findings, pool: Pool) -> list[PageSection]:
    """Those that have something to show."""
    made = pool.map(_sections, [None, *RESULTS, *DETAILS], shared=findings, label="Drawing figures")
    sections = [section for group in made for section in group if section.parts]
    return sorted(sections, key=lambda section: section.anchor not in ANSWERS)


def _sections(findings: Findings, anchor: str | None) -> list[PageSection]:
    """That of the anchor, or else those of the answers."""
    with style.styled():
        if anchor is None:
            return (
                answer_sections(findings.answers, findings.catchments) if findings.answers else []
            )
        title, parts = (RESULTS | DETAILS)[anchor]
        return [PageSection(anchor, title, [*parts(findings)], anchor in RESULTS)]


def answer_sections(answers: Answers, catchments: Catchments | None) -> list[PageSection]:
    made = (
        PageSection("answers", "Return levels", [*levels.answer_parts(answers)], True),
        PageSection("areas", "Areas", [*areas.area_parts(catchments)], True),
        PageSection("unseen", "Unseen data", [*levels.unseen_parts(answers)], True),
        PageSection("data", "The data", [*levels.data_parts(answers)], False),
    )
    return [section for section in made if section.parts]
