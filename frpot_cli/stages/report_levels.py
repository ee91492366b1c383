"""report-levels: the report on the record's own levels, for a study without a catalogue."""

from frpot_cli.io.outputs.artefacts import write_document
from frpot_cli.report.page import render_levels_page
from frpot_cli.runtime import messages
from frpot_cli.stages.job import Job
from frpot_cli.stages.validation.answers import gather_answers
from frpot_cli.stages.validation.catchments import gather_catchments


def run(job: Job) -> None:
    answers = gather_answers(job)
    assert answers is not None
    write_document(job.target("levels.json"), answers.document(), job.provenance)
    page = render_levels_page(answers, gather_catchments(job), job.provenance)
    job.target("levels.html").write_text(page, encoding="utf-8")
    messages.result(f"Report: {job.config.output / 'levels.html'}")
