from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from frpot_cli.errors import InputError
from frpot_cli.stats.models.exact.max_stable import ExtremalFunctions
from tests.stats.simulation.test_conditional import MATERN, POWER, STUDENT, calibrated, toy


def extremal_coefficient(dependence, gamma):
    if dependence.model == "brown-resnick":
        return 2 * stats.norm.cdf(np.sqrt(gamma / 2))
    dof, correlation = dependence.parameters["dof"] + 1, 1 - gamma
    return 2 * stats.t.cdf(np.sqrt(dof * (1 - correlation) / (1 + correlation)), dof)


@pytest.mark.parametrize("dependence", [MATERN, POWER, STUDENT], ids=["matern", "power", "t"])
def test_frechet_margins_and_extremal_coefficients(dependence):
    points = toy(dependence, shape=(5, 6), lags=(0,)).selection.points()
    inverse = np.exp(-ExtremalFunctions(dependence, points).draw(np.random.default_rng(1), 12_000))
    assert stats.kstest(inverse, "expon", axis=1).pvalue.min() > 1e-4
    estimate = 1 / np.array([np.minimum(row, inverse).mean(axis=1) for row in inverse])
    exact = extremal_coefficient(dependence, dependence.between(points))
    np.testing.assert_allclose(estimate, exact, rtol=0.04)
    assert abs((estimate / exact).mean() - 1) < 0.015


@pytest.mark.parametrize("dependence", [MATERN, STUDENT], ids=["matern", "t"])
def test_blocks_hold_events_at_the_fitted_rate(dependence):
    model = toy(dependence, risk="max", xi=-0.2)
    generator = model.block_maxima_generator(years=0.2)
    maxima = generator.draw(np.random.default_rng(2), 20_000).values[:, 0]
    # The threshold is the location, so the events' measure is the extremal coefficient.
    theta = extremal_coefficient(dependence, dependence.between(model.selection.points())[0, 1])
    assert generator.exceedances == pytest.approx(1 / theta, rel=0.01)
    assert (maxima[:, :2].max(axis=1) < 3).mean() == pytest.approx(np.exp(-1), abs=0.012)
    levels = np.array([1.0, 3.0, 5.0, 8.0])
    exact = stats.genextreme.cdf(levels, 0.2, 3, 2) ** (1 / theta)
    np.testing.assert_allclose((maxima[:, 3, None] <= levels).mean(axis=0), exact, atol=0.012)


def test_a_calibrated_model_gives_the_maxima_of_its_own_events():
    model = replace(calibrated(toy(MATERN)), events_per_year=2.0)
    generator = model.block_maxima_generator(years=1)
    maxima = generator.draw(np.random.default_rng(3), 10_000).values[:, 0]
    events = model.simulate(50_000, seed=4).max(axis=1)
    for level in (2.0, 4.0, 7.0):
        below = np.expm1(2 * (events <= level).mean(axis=0)) / np.expm1(2)
        np.testing.assert_allclose((maxima <= level).mean(axis=0), below, atol=0.02)
    assert "13.5% of blocks" in generator.warnings[0]
    assert not model.block_maxima_generator(years=10).warnings
    with pytest.raises(InputError, match="block_maxima"):
        model.block_maxima_generator(years=1e6)
