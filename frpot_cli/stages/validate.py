"""validate: judge the fit and the catalogue, and write validation.json and report.html."""

from pathlib import Path

from frpot_cli.io.outputs.artefacts import read_document, write_document
from frpot_cli.runtime import messages
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.job import Job


def run(job: Job) -> None:
    # Imported here, as `failed_checks` is also called when the stage is skipped.
    from frpot_cli.report.page import render_page
    from frpot_cli.report.wording import WORDING, headline
    from frpot_cli.stages.validation.gathering import gather_findings

    findings = gather_findings(job)
    write_document(job.target("validation.json"), findings.document(), job.provenance)
    page = render_page(findings, job.provenance, job.pool if job.pool.local else Pool())
    job.target("report.html").write_text(page, encoding="utf-8")

    messages.result(findings.basis)
    rows = []
    for check in findings.checks:
        text = WORDING[check.name].title + f": {check.finding}" * (check.verdict != "pass")
        rows.append((check.verdict.replace("not-applicable", "n/a"), text))
    messages.result(messages.table(rows))
    messages.result(headline(findings.checks))
    if findings.not_good_for:
        messages.result("Not good for:\n" + "\n".join(f"  {use}" for use in findings.not_good_for))
    if findings.record and findings.record.parents:
        messages.result(findings.record.parents.describe())
    if failed := [check.name for check in findings.checks if check.verdict == "fail"]:
        messages.warn(f"Failed: {', '.join(failed)}. Read the report before using this model.")


def failed_checks(path: Path) -> list[str]:
    """The names of the checks that failed, from validation.json."""
    checks = read_document(path)["checks"]
    return [name for name, check in checks.items() if check["verdict"] == "fail"]
