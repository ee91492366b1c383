"""The verdict on how the fit ended."""

from typing import Any

from frpot_cli.stats.diagnostics.verdicts import Check, Verdict, not_applicable

NAME = "convergence"


def check_convergence(summary: dict[str, Any]) -> Check:
    """`summary` is the fit's own account, with sections `margins` and `dependence`."""
    margins, dependence = summary["margins"], summary["dependence"]
    if margins["method"] == "given" and dependence["method"] == "fixed":
        return not_applicable(NAME, "The model was given, so nothing was fitted.")
    stalled = [part for part in ("margins", "dependence") if not summary[part]["converged"]]
    on_bound = ["xi"] * bool(margins["on_bound"]) + list(dependence["on_bound"])
    remarks = [f"The fit of the {part} did not converge." for part in stalled]
    if on_bound:
        remarks.append(f"Ended on a bound: {', '.join(on_bound)}.")
    verdict: Verdict = "fail" if stalled else "warn" if on_bound else "pass"
    finding = " ".join(remarks) or "The fit converged, with no parameter on a bound."
    return Check(NAME, verdict, finding, None, {"converged": not stalled, "on_bound": on_bound})
