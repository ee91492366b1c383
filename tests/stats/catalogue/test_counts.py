import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from frpot_cli.stats.catalogue.arrivals import UNLIMITED, Arrivals, seasonal_cycle
from frpot_cli.stats.catalogue.counts import count_cdf, dispersion_of, shrunk
from frpot_cli.stats.catalogue.seasons import SeasonCounts, fit_counts
from frpot_cli.stats.diagnostics.counts import CountEvidence, check_counts
from frpot_cli.stats.events.seasons import seasons_of


@given(st.floats(0.05, 60), st.floats(0.05, 8), st.sampled_from([1, 2, 45, 90, UNLIMITED]))
def test_counts_have_their_mean_and_the_dispersion_if_it_can_be_had(rate, dispersion, most):
    mass = np.diff(count_cdf(rate, dispersion, most), prepend=0)
    n = np.arange(len(mass))
    assert mass @ n == pytest.approx(rate, rel=1e-5)
    assert n[-1] <= max(most, np.ceil(rate))
    if rate < most and 1 - rate / np.ceil(rate) <= dispersion <= 0.9 * (most - rate):
        assert mass @ (n - rate) ** 2 / rate == pytest.approx(dispersion, rel=1e-4)


def test_with_room_for_any_number_they_are_negative_binomial():
    expected = stats.nbinom.cdf(np.arange(30), 5 / 0.6, 1 / 1.6)
    np.testing.assert_allclose(count_cdf(5, 1.6, UNLIMITED)[:30], expected, atol=1e-5)


def test_the_dispersion_is_recovered_and_shrunk_in_short_records():
    counts = np.random.default_rng(1).negative_binomial(5 / 0.6, 1 / 1.6, (4000, 30))
    assert dispersion_of(counts, np.ones(30)).mean() == pytest.approx(1.6, rel=0.02)
    assert 1 == shrunk(1.6, 1) < shrunk(1.6, 10) < 1.3 < 1.55 < shrunk(1.6, 150) < 1.6


def test_empty_seasons_of_each_member_count_and_parts_of_seasons_do_not():
    seasons = seasons_of(np.array([2000, 2001, 2002] * 2), np.repeat([1, 2], 3))
    shares = np.array([0.3, 1, 1, 1, 1, 1])
    counts = SeasonCounts.observed(seasons[[0, 1, 1, 4]], np.ones(4), seasons, shares)
    assert counts.every.tolist() == [2, 0, 0, 1, 0]


def full_seasons(rng, seasons, spread):
    """Thirty events in each, give or take two, that are stronger in some seasons than in others."""
    season = np.repeat(np.arange(seasons), rng.integers(28, 33, seasons))
    risk = rng.exponential(size=len(season)) * rng.lognormal(0, spread, seasons)[season]
    return SeasonCounts.observed(season, risk, np.arange(seasons), np.ones(seasons))


def test_strong_events_cluster_as_observed_although_all_events_do_not():
    rng, dates = np.random.default_rng(3), Arrivals(np.full(90, 1 / 90), None, 48)
    observed = full_seasons(rng, 1000, 0.25)
    assert observed.dispersions[0] < 0.1 < 1.5 < observed.dispersions[1]
    simulated = SeasonCounts.simulated(rng, fit_counts(observed, 30, dates), 30)
    assert simulated.dispersions == pytest.approx(observed.dispersions, rel=0.05, abs=0.015)
    assert fit_counts(full_seasons(rng, 1000, 0), 30, dates).storminess < 0.1


def test_the_check_fails_a_wrong_law_or_a_trend_and_passes_the_right_law():
    rng = np.random.default_rng(4)

    def check(counts, dispersion):
        law = SeasonCounts.simulated(rng, Arrivals(np.full(90, 1 / 90), dispersion), 5)
        return check_counts(CountEvidence(SeasonCounts(counts, counts, np.ones(80)), law), rng)

    stormy = rng.negative_binomial(5 / 1.5, 1 / 2.5, 80)
    assert check(stormy, 2.5).verdict == "pass"
    assert check(stormy, None).unfit_for == "losses summed over a year"
    assert "Successive" in check(np.sort(stormy), 2.5).finding


@pytest.mark.parametrize("whole_year", [False, True])
def test_the_seasonal_cycle_is_found_if_there_is_one(whole_year):
    rng, season = np.random.default_rng(2), np.arange(400) // 8
    true = np.exp(1.5 * np.cos(2 * np.pi * np.arange(365) / 365))
    true /= true.sum()
    found = seasonal_cycle(rng.choice(365, 400, p=true), season, 365, whole_year=whole_year)
    assert np.abs(found - true).sum() < 0.15
    flat = seasonal_cycle(rng.choice(365, 400), season, 365, whole_year=whole_year)
    assert np.abs(flat - 1 / 365).sum() < 0.1
