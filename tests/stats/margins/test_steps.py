import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import genpareto, norm

from frpot_cli.errors import FrpotError
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.margins.fit import MarginRecipe, fit_margins
from frpot_cli.stats.margins.steps import collect_tails
from tests.stats.margins.toy_fields import exceedances, grid, mean_risk, sample_of, weather

GRID = grid(2, 3)
RECORD = weather(3000, 6).astype(np.float32)
SEASON = 1990 + np.arange(3000) // 300
EVENTS = exceedances(RECORD, mean_risk(GRID), 80)


def recipe_of(record, selection, season, *, depth=500, blocks=7):
    def read(depth):
        parts = np.array_split(np.arange(len(record)), blocks)
        return [(steps, record[steps, 0]) for steps in reversed(parts)]

    return MarginRecipe(tails=collect_tails(read, season, selection, np.float64, depth))


def assert_same(first, second):
    assert first.details["quantile"] == pytest.approx(second.details["quantile"])
    assert first.margins.location == pytest.approx(second.margins.location)
    assert first.margins.scale == pytest.approx(second.margins.scale, rel=1e-6)
    assert first.margins.xi == pytest.approx(second.margins.xi, abs=1e-7)


def fit_in_memory(record):
    everything = sample_of(record, EVENTS.selection.risk, EVENTS.selection.threshold)
    return fit_margins(everything, MarginRecipe())


@given(st.integers(2, 4000), st.integers(1, 40))
def test_streaming_equals_a_fit_to_the_whole_record(depth, blocks):
    recipe = recipe_of(RECORD, EVENTS.selection, SEASON, depth=depth, blocks=blocks)
    assert_same(fit_margins(EVENTS, recipe), fit_in_memory(RECORD))
    assert len(recipe.tails.values) < len(RECORD) / 5


@pytest.mark.parametrize("seasons", [[1990, 1990, 1990, 1993, 1994, 1994, 1999], [1991, 1995]])
def test_a_refit_by_season_equals_a_fit_to_those_seasons(seasons):
    refit = fit_margins(EVENTS, recipe_of(RECORD, EVENTS.selection, SEASON), seasons=seasons)
    assert_same(refit, fit_in_memory(np.concatenate([RECORD[s == SEASON] for s in seasons])))


def test_a_refit_that_the_kept_values_cannot_support_fails():
    record = RECORD.copy()
    record[SEASON == 1990, :, 0] = 0
    with pytest.raises(FrpotError, match="too few"):
        fit_margins(EVENTS, recipe_of(record, EVENTS.selection, SEASON), seasons=[1990])


@pytest.mark.parametrize("xi", [-0.2, 0.2])
def test_all_steps_are_free_of_the_selection_that_biases_the_events(xi):
    rng = np.random.default_rng(4)
    gaussian = 0.6 * rng.normal(size=(60_000, 1, 1)) + 0.8 * rng.normal(size=(60_000, 1, 6))
    record = genpareto.isf(norm.sf(gaussian), xi).astype(np.float32)
    events = exceedances(record, mean_risk(GRID), 1000)
    margins = fit_margins(events, recipe_of(record, events.selection, np.zeros(60_000))).margins
    assert margins.xi == pytest.approx(xi, abs=0.02)
    assert margins.scale == pytest.approx(1 + xi * margins.location, rel=0.07)
    assert fit_margins(events, MarginRecipe()).margins.xi < margins.xi - 0.03


def test_a_signed_pattern_takes_the_quantile_passed_as_often_as_the_threshold():
    events = exceedances(RECORD, make_risk("projection", [1, 1, 1, -1, -1, -1], GRID), 80)
    fit = fit_margins(events, recipe_of(RECORD, events.selection, SEASON, depth=10))
    assert fit.excesses.tolist() == [80] * 6
