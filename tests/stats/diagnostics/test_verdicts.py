import numpy as np
import pytest
from scipy import stats

from frpot_cli.stats.diagnostics.verdicts import Check, Comparison, grade, overall


def test_one_statistic_has_the_usual_p_values():
    samples = stats.norm.ppf((np.arange(9999) + 1) / 10_000)[:, None]
    compared = Comparison(np.array([-1.96]), samples)
    assert compared.p_value() == pytest.approx(0.05, abs=0.001)
    assert compared.p_value(upper_only=True) == pytest.approx(0.975, abs=0.001)


def test_p_values_are_uniform_for_skewed_and_correlated_statistics():
    rng = np.random.default_rng(0)
    values = np.exp(rng.standard_normal((500, 200, 4)).cumsum(axis=-1))
    p_values = [Comparison(each[0], each[1:]).p_value() for each in values]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_constant_statistic_is_unusual_only_when_it_differs():
    samples = np.zeros((999, 1))
    assert Comparison(np.zeros(1), samples).p_value() == 1
    assert Comparison(np.ones(1), samples).p_value() == 0.001


def test_an_error_inside_its_band_is_never_large():
    samples = np.linspace(-1, 1, 101)[:, None] * [10, 0.1, 0.1]
    assert Comparison(np.array([5, 0.5, 2]), samples).beyond(1).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("p_value", "large", "verdict"),
    [
        (0.001, True, "fail"),
        (0.001, False, "warn"),
        (0.02, True, "warn"),
        (0.02, False, "pass"),
        (0.3, True, "pass"),
    ],
)
def test_a_failure_is_both_clear_and_large(p_value, large, verdict):
    assert grade(p_value, large=large) == verdict


def test_the_overall_verdict_is_the_worst():
    checks = [Check("", verdict, "") for verdict in ("not-applicable", "pass", "fail", "warn")]
    assert [overall(checks[:count]) for count in (2, 4)] == ["pass", "fail"]
