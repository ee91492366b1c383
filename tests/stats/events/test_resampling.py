import numpy as np
import pytest
from scipy import stats

from frpot_cli.errors import InputError
from frpot_cli.stats.events.resampling import Design, level_growth, plan_resamples
from frpot_cli.stats.events.sample import Sample

SEASONS = np.arange(2000, 2012)
SHARES = np.r_[0.5, np.ones(11)]


def record(season, seed=0):
    values = np.random.default_rng(seed).normal(size=(len(season), 1, 1))
    return Sample(None, values, np.asarray(season), SHARES.sum())


def plan(sample, method, unit, replicates, seed=1):
    return plan_resamples(
        sample,
        SEASONS,
        SHARES,
        method=method,
        unit=unit,
        replicates=replicates,
        level=0.95,
        seed=seed,
    )


def test_the_jackknife_of_a_mean_gives_students_interval():
    sample = record(SEASONS)
    design, resamples = plan(sample, "jackknife", "seasons", 50)
    means = np.array([sample.values[each.events].mean() for each in resamples])
    expected = stats.ttest_1samp(sample.values.ravel(), 0).confidence_interval(0.95)
    assert design.interval(sample.values.mean(), means) == pytest.approx(tuple(expected))


def test_the_bootstrap_of_a_mean_gives_its_standard_error():
    sample = record(SEASONS)
    design, resamples = plan(sample, "bootstrap", "seasons", 4000)
    means = np.array([sample.values[each.events].mean() for each in resamples])
    assert design.standard_error(means) == pytest.approx(stats.sem(sample.values.ravel()), rel=0.03)


@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_seasons_move_whole_and_those_without_events_still_count(method):
    sample = record([2000, 2000, 2003, 2003, 2003, 2011])
    for each in plan(sample, method, "seasons", 5)[1]:
        expected = [event for s in each.seasons for event in np.flatnonzero(sample.season == s)]
        assert each.events.tolist() == sorted(expected)
        assert each.years == len(each.seasons) - 0.5 * (each.seasons == 2000).sum()


def test_jackknife_blocks_are_runs_that_leave_each_season_out_once():
    resamples = plan(record(SEASONS), "jackknife", "seasons", 5)[1]
    left_out = [np.setdiff1d(SEASONS, each.seasons) for each in resamples]
    assert np.concatenate(left_out).tolist() == SEASONS.tolist()


@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_resampled_events_give_the_rate_its_poisson_error(method):
    sample = record(np.repeat(SEASONS, 75))
    design, resamples = plan(sample, method, "events", 400)
    rates = np.array([len(each.events) / each.years for each in resamples])
    assert design.standard_error(rates) == pytest.approx(30 / sample.years, rel=0.1)


def test_an_interval_with_a_floor_is_symmetric_in_the_log_of_the_excess():
    design = Design("bootstrap", "seasons", 12, 4, 0.95)
    lower, upper = design.interval(12.0, np.array([10.1, 11, 13, 40]), floor=10)
    assert 10 < lower < 12 < upper
    assert (lower - 10) * (upper - 10) == pytest.approx(4)


@pytest.mark.parametrize("xi", [-0.2, 0.1])
def test_the_upper_limit_of_a_return_level_is_seldom_too_low(xi):
    def level(excess):
        mean, spread = excess.mean(axis=0), np.linspace(-1, 1, 50) @ np.sort(excess, axis=0) / 50
        index = 2 - mean / spread
        return stats.genpareto.isf(1 / 500, index, scale=mean * (1 - index))

    rng, design = np.random.default_rng(0), Design("bootstrap", "events", 50, 50, 0.95)
    records = stats.genpareto.rvs(xi, size=(50, 2000), random_state=rng)
    refits = np.array([level(rng.choice(records, 50)) for _ in range(50)])
    plain, allowed = (
        np.mean(
            design.interval(level(records), refits, floor=0, growth=growth)[1]
            < stats.genpareto.isf(1 / 500, xi)
        )
        for growth in (0, level_growth(500, 50))
    )
    assert 0.01 < allowed < 0.045 < plain


def test_the_seed_fixes_the_resamples():
    def draws(seed):
        return [r.events.tolist() for r in plan(record(SEASONS), "bootstrap", "events", 5, seed)[1]]

    assert draws(1) == draws(1) != draws(2)


def test_too_few_units_are_refused():
    with pytest.raises(InputError, match="the record has 2"):
        plan(record([2000, 2001]), "bootstrap", "events", 10)
