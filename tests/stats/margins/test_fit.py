from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import genpareto

from frpot_cli.errors import InputError
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.covariates import Covariates
from frpot_cli.stats.margins.fit import MarginRecipe, fit_margins, xi_by_variable
from frpot_cli.stats.margins.pooling import OWN_EVENTS, scale_groups
from frpot_cli.stats.margins.transform import Margins
from tests.stats.margins.toy_fields import exceedances, grid, mean_risk, sample_of, weather

GRID = grid(3, 4)
EAST = Covariates("margins.scale_covariates", ("east",), GRID.xy[:, :1])


def pareto_sample(xi, scale, geometry=GRID, events=4000):
    """Independent cells, whose scale is `scale` above their medians."""
    values = genpareto.rvs(
        xi, scale=scale / 2.0**xi, size=(events, 1, len(geometry)), random_state=2
    )
    risk = mean_risk(geometry)
    return sample_of(values, risk, float(risk.of_field(np.median(values, axis=(0, 1)))))


def brute_force(sample, location, scale_of, start):
    """The weighted independence likelihood, written out and given to a general optimiser."""
    excess = sample.values - location
    above = excess > 0
    weight = above / np.maximum(above.sum(axis=1, keepdims=True), 1)

    def cost(vector):
        density = genpareto.logpdf(
            np.where(above, excess, 0), vector[0], scale=scale_of(vector[1:])
        )
        return min(1e9, -(weight * density).sum())

    best = minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    return best.x[0], scale_of(best.x[1:])


def test_the_fit_maximises_the_weighted_independence_likelihood():
    sample = exceedances(weather(600, 3, lags=3), mean_risk(grid(1, 3)), 60)
    margins = fit_margins(sample, MarginRecipe()).margins
    xi, scale = brute_force(sample, margins.location, np.abs, [0.1, 2, 2, 2])
    assert margins.xi == pytest.approx(xi, abs=1e-4)
    assert margins.scale == pytest.approx(scale, rel=1e-4)


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5])
def test_known_tails_are_recovered(xi):
    scale = np.linspace(1, 3, 12)
    fit = fit_margins(pareto_sample(xi, scale), MarginRecipe(), local=True)
    assert fit.margins.xi == pytest.approx(xi, abs=0.025)
    assert fit.margins.scale == pytest.approx(scale, rel=0.1)
    assert fit.local_xi == pytest.approx(np.full(12, xi), abs=0.1)


@given(st.floats(-6, 6), st.floats(-1000, 1000))
def test_the_fit_follows_a_change_of_units(log_factor, offset):
    factor, values = 10**log_factor, weather(400, 12)
    first, second = (
        fit_margins(exceedances(each, mean_risk(GRID), 60), MarginRecipe()).margins
        for each in (values, (values + offset) * factor)
    )
    assert second.xi == pytest.approx(first.xi, abs=1e-6)
    assert second.scale == pytest.approx(first.scale * factor, rel=1e-5)


def test_two_variables_have_their_own_tail_indices():
    component = np.repeat([0, 1], 12)
    geometry = Geometry(np.tile(GRID.xy, (2, 1)), np.ones(24), None, component)
    sample = pareto_sample(np.where(component, 0.3, -0.2), np.where(component, 50, 1), geometry)
    margins = fit_margins(sample, MarginRecipe()).margins
    assert xi_by_variable(margins, sample.selection) == pytest.approx([-0.2, 0.3], abs=0.025)


def test_given_margins_are_kept_exactly_with_one_event():
    margins = Margins(0.1, np.full(12, 2.0), np.full(12, 7.0))
    sample = sample_of(weather(1, 12), mean_risk(GRID), 3.0)
    assert fit_margins(sample, MarginRecipe(given=margins)).margins is margins
    with pytest.raises(InputError, match="Too few events"):
        fit_margins(sample, MarginRecipe())


def test_a_cell_that_is_always_dry_takes_a_neighbours_scale():
    values = np.maximum(weather(800, 12) - 6, 0).round(1)
    values[..., 11] = 0
    sample = exceedances(values, mean_risk(GRID), 80, lower_bound=np.zeros(12))
    fit = fit_margins(sample, MarginRecipe(), local=True)
    assert np.flatnonzero(fit.pooled).tolist() == np.flatnonzero(np.isnan(fit.local_xi)).tolist()
    assert np.flatnonzero(fit.pooled).tolist() == [11]
    assert (fit.excesses[11], fit.margins.location[11]) == (0, 0)
    assert fit.margins.scale[11] in fit.margins.scale[[7, 10]]
    assert 0 < fit.details["ties"] < 80  # rounded values, and not the dry cell's


@pytest.mark.parametrize("quantile", [0.96, 0.975, 0.985, 0.999])
def test_pooling_recovers_the_tail_index_when_every_cell_has_few_excesses(quantile):
    values = np.random.default_rng(3).exponential(size=(70, 1, 1600))
    threshold = np.quantile(values, quantile, axis=0).max()
    sample = sample_of(values, make_risk("max", np.ones(1600), grid(40, 40)), threshold)
    fit = fit_margins(sample, MarginRecipe())
    assert fit.pooled.all()
    assert fit.margins.xi == pytest.approx(0, abs=0.08)
    assert np.isfinite(fit.margins.to_log_pareto(sample.values.max(axis=(0, 1)))).all()


@given(st.integers(0, 1000), st.floats(0.01, 0.2))
def test_every_group_of_cells_is_exceeded_in_enough_events(seed, share):
    rng = np.random.default_rng(seed)
    above = rng.random((60, 80)) < share
    group = scale_groups(rng.random((60, 2)), *np.nonzero(above), above.sum(axis=1))
    events = [above[group == number].any(axis=0).sum() for number in range(group.max() + 1)]
    assert min(events) >= OWN_EVENTS


def test_a_linear_scale_maximises_the_likelihood():
    sample = exceedances(weather(500, 12, lags=3), mean_risk(GRID), 50)
    fit = fit_margins(sample, MarginRecipe(scale_covariates=EAST))
    east = GRID.xy[:, 0]
    xi, scale = brute_force(
        sample, fit.margins.location, lambda v: v[0] + v[1] * east, [0.1, 2, 0.01]
    )
    assert fit.converged
    assert fit.margins.xi == pytest.approx(xi, abs=1e-4)
    assert fit.margins.scale == pytest.approx(scale, rel=1e-4)


@pytest.mark.parametrize("xi", [-0.3, 0.2])
def test_the_coefficients_of_scale_and_location_are_recovered(xi):
    sample = pareto_sample(xi, 1 + 0.05 * GRID.xy[:, 0])
    fit = fit_margins(sample, MarginRecipe(scale_covariates=EAST, location_covariates=EAST))
    expected, median = np.array([1, 0.05]), (1 - 2.0**-xi) / xi
    scale, location = map(EAST.coefficients, (fit.margins.scale, fit.margins.location))
    assert [*scale.values()] == pytest.approx(expected, rel=0.08)
    assert [*location.values()] == pytest.approx(expected * median, rel=0.08)
    assert fit.margins.location == pytest.approx(
        location["constant"] + location["east"] * GRID.xy[:, 0]
    )
    assert fit.margins.location.mean() == pytest.approx(sample.selection.threshold)


def test_no_covariate_at_all_gives_one_scale():
    constant = replace(EAST, names=(), fields=np.empty((12, 0)))
    fit = fit_margins(pareto_sample(0.1, 2.0), MarginRecipe(scale_covariates=constant))
    assert constant.coefficients(fit.margins.scale) == {"constant": pytest.approx(2, rel=0.03)}


def test_collinear_covariates_are_refused():
    twice = replace(EAST, names=("east", "miles"), fields=GRID.xy[:, :1] * [1, 0.62])
    with pytest.raises(InputError, match="east, miles is constant or a linear function"):
        fit_margins(pareto_sample(0.1, 2.0), MarginRecipe(scale_covariates=twice))
