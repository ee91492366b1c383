import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.events.risk import RISKS, anywhere, combine_risks, make_risk, standardise
from frpot_cli.stats.margins.fit import MarginRecipe, fit_margins
from tests.stats.margins.toy_fields import exceedances, grid, mean_risk, weather

GRID = grid(3, 4)
WEST = (GRID.xy[:, 0] < 15).astype(float)
PARTS = [make_risk("mean", WEST, GRID), make_risk("max", 1 - WEST, GRID)]


def second_largest(values, weights):
    return np.sort(values, axis=1)[:, -2]


FUNCTIONALS = {
    **{
        name: make_risk(name, WEST, GRID)
        for name in ("mean", "total", "max", "min", "mean-square", "widespread")
    },
    "site": make_risk("site", np.eye(12)[5], GRID),
    "projection": make_risk("projection", WEST - 0.5, GRID),
    "max-of": combine_risks("max-of", PARTS, [9, 14]),
    "min-of": combine_risks("min-of", PARTS, [9, 14]),
    "standardised": standardise(PARTS[1], np.linspace(8, 12, 12), 2.0, 10.0),
    "anywhere": anywhere(np.ones(12), GRID, np.linspace(8, 12, 12), np.full(12, 2.0)),
    "custom": make_risk("tests.stats.margins.test_location:second_largest", WEST, GRID),
}


def test_every_functional_is_tried():
    assert set(FUNCTIONALS) == set(RISKS)


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("name", FUNCTIONALS)
def test_the_location_has_the_risk_of_the_threshold(name, lags):
    risk = FUNCTIONALS[name]
    sample = exceedances(weather(1500, 12, lags=lags).astype(np.float32), risk, 70)
    margins = fit_margins(sample, MarginRecipe()).margins
    assert risk.of_field(margins.location) == pytest.approx(sample.selection.threshold, abs=1e-9)
    assert (margins.scale > 0).all()


@given(st.integers(0, 1000), st.integers(20, 100))
def test_the_location_is_one_quantile_of_all_lags(seed, count):
    sample = exceedances(weather(400, 12, lags=3, seed=seed), mean_risk(GRID), count)
    fit = fit_margins(sample, MarginRecipe())
    expected = np.quantile(sample.values, fit.details["quantile"], axis=(0, 1))
    assert fit.margins.location == pytest.approx(expected)


def test_a_mean_square_of_signed_values_takes_the_upper_root():
    values = np.random.default_rng(1).normal(size=(2000, 1, 12))
    fit = fit_margins(exceedances(values, FUNCTIONALS["mean-square"], 100), MarginRecipe())
    assert fit.details["quantile"] > 0.5
    assert (fit.margins.location > 0).all()


def test_cells_that_lower_a_projection_take_the_opposite_quantile():
    sample = exceedances(weather(1500, 12), FUNCTIONALS["projection"], 70)
    fit = fit_margins(sample, MarginRecipe())
    level = fit.details["quantile"]
    upper, lower = np.quantile(sample.values, [level, 1 - level], axis=(0, 1))
    assert fit.margins.location == pytest.approx(np.where(WEST > 0, upper, lower))


def test_a_site_on_one_step_needs_a_shift_and_keeps_every_event_as_an_excess():
    fit = fit_margins(exceedances(weather(1500, 12), FUNCTIONALS["site"], 70), MarginRecipe())
    assert fit.details["quantile"] == 0
    assert fit.details["location_shift"] < 0
    assert fit.excesses[5] == 70
