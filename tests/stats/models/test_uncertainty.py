from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.resampling import Design, Resample, plan_resamples
from frpot_cli.stats.margins.fit import MarginRecipe
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.fitting import fit_model
from frpot_cli.stats.models.interface import Recipe
from frpot_cli.stats.models.parametric import facing
from frpot_cli.stats.models.uncertainty import Refits, quantities, refit, summarise
from tests.stats.margins.toy_fields import exceedances, grid, mean_risk, weather

GRID = grid(2, 3)
SAMPLE = exceedances(weather(800, 6), mean_risk(GRID), 80)
FIXED = {"kappa": 2.0, "nu": 1.0, "tau_s": 30.0, "anisotropy": 1.0}
SETTINGS = {"model": "brown-resnick", "variogram": "matern", "method": "least-squares"}
RECIPE = Recipe(MarginRecipe(), SETTINGS | {"fixed": FIXED})


def refits_of(recipe, sample=SAMPLE, method="jackknife"):
    model = fit_model(sample, recipe).model
    design, resamples = plan_resamples(
        sample,
        np.arange(10),
        np.ones(10),
        method=method,
        unit="seasons",
        replicates=10,
        level=0.95,
        seed=1,
    )
    return model, Refits.gather(
        design, [refit((sample, recipe, model), each) for each in resamples]
    )


@given(
    st.floats(-360, 360),
    st.floats(-45, 45),
    st.sampled_from([({}, 45), ({"tau_s": 20.0}, 90), ({"velocity_x": 3.0}, 180)]),
)
def test_facing_changes_how_a_model_is_written_and_not_the_model(angle, near, case):
    (fixed, reach), points = case, GRID.points(np.array([-3.0, 0, 3]))
    space = ParameterSpace.for_points("brown-resnick", "matern", fixed, points)
    dependence = space.start(angle=angle, anisotropy=1.7, velocity_x=3.0, velocity_y=-1.0)
    turned = facing(dependence, dependence.with_values(angle=near), space)
    assert turned.between(points) == pytest.approx(dependence.between(points))
    assert abs(turned.parameters["angle"] - near) <= reach + 1e-9
    assert fixed.items() <= turned.parameters.items()


def test_levels_of_a_linear_risk_follow_the_closed_form_and_skip_periods_too_short():
    model = replace(fit_model(SAMPLE, RECIPE).model, events_per_year=0.05)
    xi, scale, values = model.margins.xi, model.margins.scale.mean(), quantities(model, RECIPE)
    assert values["risk_level_100"].value == pytest.approx(
        SAMPLE.selection.threshold + scale * (5**xi - 1) / xi
    )
    assert np.isnan(values["risk_level_10"].value)


def test_the_standard_error_of_xi_is_the_jackknife_of_whole_refits():
    model, refits = refits_of(RECIPE)
    left_out = [SAMPLE.take(np.flatnonzero(SAMPLE.season != season)) for season in range(10)]
    xi = np.array([fit_model(each, RECIPE).model.margins.xi for each in left_out])
    row = summarise(model, RECIPE, refits, len(SAMPLE))["xi"]
    assert row["standard_error"] == pytest.approx(np.sqrt(0.9 * ((xi - xi.mean()) ** 2).sum()))
    assert row["upper"] - row["estimate"] == pytest.approx(2.262157 * row["standard_error"])


def test_given_margins_have_no_error_but_the_rate_does():
    margins = Margins(0.1, np.ones(6), np.full(6, SAMPLE.selection.threshold))
    uneven = replace(SAMPLE, season=np.sort(SAMPLE.season**2 // 9))
    model, refits = refits_of(replace(RECIPE, margins=MarginRecipe(margins)), uneven, "bootstrap")
    table = summarise(model, RECIPE, refits, len(SAMPLE))
    assert table["xi"]["standard_error"] == pytest.approx(0)
    assert 0 < table["events_per_year"]["lower"] < 8 < table["events_per_year"]["upper"]
    assert table["risk_level_100"]["standard_error"] > 0


def test_failed_replicates_are_counted_with_their_reasons():
    shared = (SAMPLE, RECIPE, fit_model(SAMPLE, RECIPE).model)
    outcomes = [refit(shared, Resample(np.arange(count), 10.0)) for count in (0, 2, 2, 60, 70)]
    refits = Refits.gather(Design("bootstrap", "events", 80, 5, 0.95), outcomes)
    assert refits.counts()["failed"] == 3
    assert next(iter(refits.counts()["failures"])).startswith("Too few events")
    assert not refits.usable
