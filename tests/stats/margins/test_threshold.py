import numpy as np
import pytest

from frpot_cli.stats.margins.threshold import scan_thresholds


def test_an_exponential_tail_is_stable_from_the_start():
    scan = scan_thresholds(np.random.default_rng(0).exponential(2, 5000))
    assert scan.suggestion == scan.thresholds[0]
    assert np.all(np.abs(scan.mean_excess - 2) < 3.5 * scan.mean_excess_se)
    assert scan.xi[0] == pytest.approx(0, abs=0.1)


def test_the_suggestion_clears_a_body_that_is_not_pareto():
    rng = np.random.default_rng(0)
    peaks = np.concatenate([rng.uniform(0, 10, 9200), 10 + rng.exponential(2, 800)])
    scan = scan_thresholds(peaks)
    assert scan.thresholds[0] < 9 and 9.8 < scan.suggestion < 11.5


@pytest.mark.parametrize("peaks", [np.arange(5.0), np.zeros(500), np.arange(40.0)])
def test_no_suggestion_from_too_few_distinct_peaks(peaks):
    assert scan_thresholds(peaks).suggestion is None
