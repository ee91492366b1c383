import pytest

from frpot_cli.stats.diagnostics.convergence import check_convergence


@pytest.mark.parametrize(
    ("margins", "dependence", "verdict", "words"),
    [
        ({}, {}, "pass", "converged"),
        ({}, {"converged": False}, "fail", "dependence did not converge"),
        ({"converged": False}, {}, "fail", "margins did not converge"),
        ({"on_bound": True}, {"on_bound": ["tau_s"]}, "warn", "bound: xi, tau_s"),
        ({"method": "given"}, {"method": "fixed"}, "not-applicable", "nothing was fitted"),
    ],
)
def test_the_verdict_follows_how_the_fit_ended(margins, dependence, verdict, words):
    check = check_convergence(
        {
            "margins": {"method": "independence", "converged": True, "on_bound": False} | margins,
            "dependence": {"method": "calibrated", "converged": True, "on_bound": []} | dependence,
        }
    )
    assert check.verdict == verdict and words in check.finding
