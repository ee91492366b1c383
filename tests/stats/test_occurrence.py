from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from frpot_cli.errors import InputError
from frpot_cli.stats import occurrence
from frpot_cli.stats.occurrence import DailyRecord, daily_shares, fit_occurrence, rate_factor


def record(seasons=10, **slopes):
    rng, days = np.random.default_rng(1), 100 * seasons
    fraction, steps = np.tile(np.arange(100) / 100, seasons), rng.integers(1, 9, days)
    covariates = {name: rng.normal(2, 1.5, days) for name in slopes}
    log_odds = -5 + 0.8 * np.cos(2 * np.pi * fraction)
    log_odds += sum(slope * covariates[name] for name, slope in slopes.items())
    events = rng.binomial(steps, special.expit(log_odds))
    return DailyRecord(np.arange(days) // 100, fraction, steps, events, covariates)


def test_known_effects_are_recovered():
    fit = fit_occurrence(record(100, real=0.6, idle=0.0), harmonics=1)
    coefficients = fit.regression.coefficients
    assert fit.regression.intercept == pytest.approx(-5, abs=0.15)
    assert [*coefficients["real"], *coefficients["idle"]] == pytest.approx([0.6, 0], abs=0.04)
    assert coefficients["cycle"] == pytest.approx([0.8, 0], abs=0.1)
    assert fit.given_others["real"].p_value < 1e-10 < 0.01 < fit.given_others["idle"].p_value
    assert fit.regression.converged
    assert not fit.separated
    month, day = np.array([1, 7]), np.array([1, 2])
    assert daily_shares(fit.cycle, month, day)[0] == pytest.approx(special.expit(1.6), abs=0.03)


def test_counts_by_day_give_the_regression_on_single_steps():
    data = record(x=0.4)
    x = np.repeat(data.covariates["x"], data.steps)
    y = np.concatenate([np.arange(n) < k for n, k in zip(data.steps, data.events, strict=True)])
    best = optimize.minimize(
        lambda b: -2 * stats.bernoulli.logpmf(y, special.expit(b[0] + b[1] * x)).sum(), [-4, 0]
    )
    drop = -2 * stats.bernoulli.logpmf(y, y.mean()).sum() - best.fun
    fit = fit_occurrence(data, harmonics=0)
    assert fit.regression.coefficients["x"][0] == pytest.approx(best.x[1], abs=1e-4)
    assert fit.regression.deviance == pytest.approx(best.fun)
    assert fit.in_turn["x"].p_value == pytest.approx(stats.chi2.sf(drop, 1), rel=1e-4, abs=0)
    chance = special.expit(best.x[0] + best.x[1] * x)
    information = np.vander(x, 2).T * chance * (1 - chance) @ np.vander(x, 2)
    error = np.sqrt(np.linalg.inv(information)[0, 0])
    assert fit.regression.standard_errors["x"][0] == pytest.approx(error, rel=1e-3)


def test_separation_is_found_even_when_partial():
    data = record(x=0.0)
    calm_spell = (data.events == 0) & (np.arange(1000) < 300)
    assert fit_occurrence(replace(data, covariates={"x": 1.0 * calm_spell}), harmonics=1).separated


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(occurrence, "ITERATIONS", 2)
    assert not fit_occurrence(record(x=0.5), harmonics=0).regression.converged


def test_terms_that_cannot_be_estimated():
    data = record(x=0.3)
    x = data.covariates["x"]
    for other in (np.full(1000, 0.1), 3 * x - 1):
        with pytest.raises(InputError, match="'y' is constant"):
            fit_occurrence(replace(data, covariates={"x": x, "y": other}), harmonics=1)
    with pytest.raises(InputError, match="nothing to regress"):
        fit_occurrence(replace(data, events=0 * data.events), harmonics=0)


@given(st.floats(-1, 1), st.floats(0, 4))
def test_a_scenario_moves_the_season_mean_and_keeps_the_spells(slope, value):
    data = record(x=0.0)
    spells = data.covariates["x"] - data.season_means(data.covariates["x"])[data.season]
    data = replace(data, covariates={"x": 1 + spells})
    log_odds = -25 + slope * data.covariates["x"]
    assert rate_factor(data, log_odds, {"x": slope}, {}) == 1
    factor = rate_factor(data, log_odds, {"x": slope}, {"x": value})
    assert factor == pytest.approx(np.exp(slope * (value - 1)))
