"""Each estimator finds the parameters behind events drawn by brute force."""

from dataclasses import replace

import numpy as np
import pytest

from frpot_cli.stats.dependence.estimators.estimate import estimate, make_objective
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.start import starting_values

LAGS = (-6, 0, 6)
METHODS = ["gradient-score", "spectral", "censored"]
STUDENT = {"model": "extremal-t", "dry": 4}


def options(method, **others):
    return EstimatorOptions(method, integration_points=16, **others)


def ratios(found, truth, names):
    return [found.parameters[name] / truth.parameters[name] for name in names]


def drift(known, settings):
    """The mean slope of the objective at the truth, in standard errors; near 0 if consistent."""
    truth, local = known.truth, known.truth.family.log_gaussian
    objective = make_objective(known.sample, known.margins, settings, truth, local=local)
    drifts = []
    sizes = {"kappa", "dof", "tau_s", "tau_t"} & set(truth.parameters)
    # Moving all together leaves short distances alone, and so tests the sill.
    for names in (["tau_s"], sizes):
        up, down = (
            truth.with_values(**{name: truth.parameters[name] * factor for name in names})
            for factor in (1.01, 0.99)
        )
        slopes = objective(up, known.margins) - objective(down, known.margins)
        drifts.append(abs(slopes.mean()) / slopes.std() * np.sqrt(len(slopes)))
    return max(drifts)


@pytest.mark.parametrize("method", METHODS)
def test_space_time_parameters(world, method, few_draws):
    known, free = (
        world(lags=LAGS, xi=-0.15, grid=(2, 3), region=2),
        ("tau_s", "tau_t", "velocity_x"),
    )
    fit, margins = estimate(known.sample, known.margins, known.space(*free), options(method))
    np.testing.assert_allclose(ratios(fit.dependence, known.truth, free), 1, atol=0.15)
    assert fit.converged
    assert not fit.on_bound
    assert margins is known.margins


@pytest.mark.parametrize("method", METHODS)
def test_extremal_t_with_dry_cells(world, method, few_draws):
    known, free = world(events=1200, **STUDENT), ("dof", "tau_s")
    fit, _ = estimate(known.sample, known.margins, known.space(*free), options(method))
    np.testing.assert_allclose(ratios(fit.dependence, known.truth, free), 1, atol=0.2)


@pytest.mark.parametrize("model", ["brown-resnick", "extremal-t"])
@pytest.mark.parametrize("method", ["least-squares", "censored"])
def test_anisotropy_under_the_maximum(world, model, method):
    known = world(events=1500, model=model, risk="max", region=9, anisotropy=2.0, angle=25.0)
    free = ("tau_s", "anisotropy", "angle")
    fit, _ = estimate(known.sample, known.margins, known.space(*free), options(method))
    np.testing.assert_allclose(ratios(fit.dependence, known.truth, free), 1, atol=0.15)
    assert not any("ignores" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    "risk",
    [
        *("mean", "total", "projection", "site", "max", "min", "mean-square", "widespread"),
        *("max-of", "min-of", "standardised"),
    ],
)
def test_every_functional_is_allowed_for(world, risk):
    region = 1 if risk == "site" else 3
    known = world(events=1500, risk=risk, lags=LAGS, dry=2, grid=(2, 2), region=region)
    for method in METHODS:
        assert drift(known, options(method)) < 3.5, method


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [{"dry": 4}, STUDENT])
def test_subsets_hold_or_condition_on_the_region(world, method, model):
    known = world(events=1500, lags=(0, 6), grid=(2, 3), region=2, **model)
    assert drift(known, options(method, subsets=3, subset_size=2)) < 3.5
    assert drift(known, options(method, selection="outside", subset_size=2)) < 3.5


def test_subsets_of_a_maximum_need_not_hold_the_region(world):
    known = world(events=2000, risk="max", region=9)
    assert drift(known, options("censored", subsets=4, subset_size=3)) < 3.5


@pytest.mark.parametrize("method", METHODS)
def test_ignoring_the_selection_is_biased(world, method):
    known = world(events=3000, lags=LAGS, grid=(2, 3), region=2)
    assert drift(known, options(method, selection="ignored", subsets=4, subset_size=2)) > 3.5


@pytest.mark.parametrize("method", ["gradient-score", "spectral"])
def test_the_sparse_factor_with_dry_cells(world, method):
    known = world(grid=(7, 7), region=2, xi=0.0, dry=0, events=300)
    assert (known.sample.values == 0).any()
    settings = options(method, factor="vecchia", neighbours=12)
    fit, _ = estimate(known.sample, known.margins, known.space("kappa"), settings)
    assert fit.details["factor"] == "vecchia"
    assert fit.dependence.kappa == pytest.approx(known.truth.kappa, rel=0.05)


def test_neighbourhoods_far_from_the_region_allow_for_the_selection(world):
    known = world(events=3000, grid=(7, 7), region=1, xi=0.0, kappa=6.0)
    assert drift(known, options("gradient-score", factor="vecchia", neighbours=6)) < 3.5


def test_the_poisson_form_uses_the_number_of_events(world):
    known = world(events=1000, xi=0.0)
    rate, kappas = len(known.sample) / known.measure / known.sample.years, []
    for factor in (1, 2):
        settings = options("spectral", likelihood="poisson", exceedances_per_year=factor * rate)
        fit, _ = estimate(known.sample, known.margins, known.space("kappa"), settings)
        kappas.append(fit.dependence.kappa)
    assert kappas[0] == pytest.approx(known.truth.kappa, rel=0.05)
    # Fewer exceedances of the mean for each of a cell mean weaker dependence.
    assert kappas[1] > 1.03 * kappas[0]


@pytest.mark.parametrize("method", METHODS)
def test_joint_refinement_mends_wrong_margins(world, method, few_draws):
    known = world(events=1200, xi=-0.15, dry=4, grid=(2, 3), region=2)
    wrong = replace(known.margins, xi=-0.03, scale=1.4 * known.margins.scale)
    fit, margins = estimate(known.sample, wrong, known.space("kappa"), options(method, joint=True))
    assert margins.xi == pytest.approx(-0.15, abs=0.03)
    np.testing.assert_allclose(margins.scale, known.margins.scale, rtol=0.12)
    assert fit.dependence.kappa == pytest.approx(known.truth.kappa, rel=0.25)


@pytest.mark.parametrize("dry", [None, 8])
def test_starting_values_find_range_anisotropy_and_advection(world, dry):
    truth = {"anisotropy": 1.8, "angle": -25.0, "velocity_x": -6.0, "velocity_y": 4.0}
    known = world(lags=LAGS, grid=(5, 5), xi=0.0, dry=dry, **truth)
    start = starting_values(known.sample, known.space("kappa", "tau_s", "tau_t", *truth))
    np.testing.assert_allclose(ratios(start, known.truth, ["tau_s", *truth]), 1, atol=0.4)
