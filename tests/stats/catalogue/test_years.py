from datetime import date

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from frpot_cli.stats.catalogue.arrivals import Arrivals
from frpot_cli.stats.catalogue.years import (
    Dates,
    draw_dates,
    season_days,
    spread_over_years,
    yearly_counts,
)

WINTER = (12, 1, 2)


@pytest.mark.parametrize("rate", [0.2, 4.7, 300])
def test_yearly_counts_are_poisson_and_unordered(rate):
    counts = yearly_counts(np.random.default_rng(1), rate, 5000)
    values = np.arange(counts.max() + 1)
    np.testing.assert_allclose(
        np.bincount(counts) / 5000, stats.poisson.pmf(values, rate), atol=2 / 5000
    )
    assert abs(np.corrcoef(counts[1:], counts[:-1])[0, 1]) < 0.05


def test_a_single_year_keeps_its_poisson_spread():
    rng = np.random.default_rng(2)
    counts = np.concatenate([yearly_counts(rng, 3.0, 1) for _ in range(3000)])
    assert (counts.mean(), counts.var()) == pytest.approx((3, 3), rel=0.08)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "all_leap", "360_day", "julian"])
def test_season_days_exist_in_their_calendar(calendar):
    month, day = season_days(WINTER, calendar)
    days = [cftime.datetime(2001, m, d, calendar=calendar) for m, d in zip(month, day, strict=True)]
    assert len(set(days)) == 90
    assert (month[0], day[0], month[-1]) == (12, 1, 2)


def test_dates_follow_the_daily_rate_in_the_order_of_the_season():
    season, year = season_days(WINTER, "standard"), np.repeat(np.arange(1, 1001), 6)
    rate = np.select([season[0] == 12, season[0] == 1], [3.0, 1.0], 0.0)
    dates = draw_dates(np.random.default_rng(3), year, season, rate)
    assert np.mean(dates.month == 12) == pytest.approx(0.75, abs=0.02)
    assert 2 not in dates.month
    assert np.all(np.diff(dates.year * 10_000 + dates.month % 12 * 100 + dates.day) >= 0)


@given(st.dates().filter(lambda day: (day.month, day.day) != (2, 29)))
def test_ordinals_are_those_of_python(day):
    dates = Dates(*(np.array([part]) for part in (day.year, day.month, day.day)))
    assert dates.ordinals()[0] == day.toordinal()


def test_the_thirtieth_of_february_gets_a_real_day_number():
    dates = Dates(np.array([3]), np.array([2]), np.array([30]))
    assert dates.ordinals()[0] == date(3, 2, 28).toordinal()


@given(st.integers(0, 1000), st.integers(1, 3000))
def test_spreading_keeps_the_rate_above_every_risk(seed, years):
    rng = np.random.default_rng(seed)
    risk, frequency = rng.random(50), rng.exponential(0.02, 50)
    events, year = spread_over_years(rng, frequency, risk, years)
    for level in risk:
        assert abs(np.sum(risk[events] >= level) - years * frequency[risk >= level].sum()) <= 1
    assert np.all((year >= 1) & (year <= years))


@given(
    st.integers(0, 1000),
    st.sampled_from([WINTER, tuple(range(1, 13))]),
    st.integers(1, 20),
    st.floats(0.05, 1),
)
def test_dates_keep_their_distance_even_in_full_seasons_and_across_new_year(
    seed, months, days, fullness
):
    rng, season = np.random.default_rng(seed), season_days(months, "noleap")
    cycle = rng.random(len(season[0])) ** 4
    arrivals = Arrivals(cycle / cycle.sum(), 1.5, 24 * days)
    counts = yearly_counts(rng, fullness * arrivals.most, 12, arrivals)
    dates = draw_dates(rng, np.repeat(np.arange(12) + 1, counts), season, cycle, 24 * days)
    assert np.all(np.diff(dates.ordinals()) >= days)


def test_moving_dates_apart_keeps_the_seasonal_cycle():
    season, year = season_days(WINTER, "standard"), np.repeat(np.arange(1, 2001), 10)
    rate = np.select([season[0] == 12, season[0] == 1], [1.0, 3.0], 1.0)
    dates = draw_dates(np.random.default_rng(3), year, season, rate, 48)
    assert np.mean(dates.month == 1) == pytest.approx(93 / 152, abs=0.02)


@pytest.mark.parametrize("dispersion", [0.6, 1.8])
def test_weighted_events_are_spread_with_the_dispersion(dispersion):
    rng, arrivals = np.random.default_rng(4), Arrivals(np.full(90, 1 / 90), dispersion, 48)
    events, year = spread_over_years(rng, rng.random(500) / 50, rng.random(500), 3000, arrivals)
    counts = np.bincount(year - 1, minlength=3000)
    assert len(events) == len(year)
    assert counts.var() / counts.mean() == pytest.approx(dispersion, rel=0.02)
