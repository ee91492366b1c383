import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from frpot_cli.stats.diagnostics import scores


@given(st.integers(0, 99), st.integers(1, 12), st.integers(1, 5), st.sampled_from([0, 1e5]))
def test_scores_match_their_definitions(seed, members, points, offset):
    rng = np.random.default_rng(seed)
    ensemble, observed = (offset + rng.normal(size=(n, points)) for n in (members, 3))

    def expected(metric):
        near, spread = cdist(observed, ensemble, metric), cdist(ensemble, ensemble, metric)
        return near.mean(axis=1) - spread.mean() / 2

    assert scores.energy_score(ensemble, observed) == pytest.approx(expected("euclidean"), abs=1e-6)
    assert scores.crps(ensemble, observed) == pytest.approx(expected("cityblock") / points)


def test_the_fair_crps_of_few_members_is_that_of_their_law():
    ensemble = np.random.default_rng(0).standard_normal((4, 100_000))
    y = 0.7
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    assert scores.crps(ensemble, np.full((1, 1), y), fair=True) == pytest.approx(exact, abs=0.005)


def test_the_paired_test_counts_groups_and_not_their_members():
    difference = np.random.default_rng(1).normal(0.4, size=12)
    expected = stats.ttest_1samp(difference, 0, alternative="greater").pvalue
    for copies in (1, 5):
        repeated = difference.repeat(copies), np.arange(12).repeat(copies)
        assert scores.chance_of_doing_worse(*repeated) == pytest.approx(expected)
