"""The building blocks, against closed forms, other libraries and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from frpot_cli.stats.dependence.densities import normal
from frpot_cli.stats.dependence.densities.censored import (
    CensoredIntensity,
    ConditionalDensity,
    Quadrature,
)
from frpot_cli.stats.dependence.densities.censored_vectors import log_censored
from frpot_cli.stats.dependence.densities.factors import DENSE_POINTS, DenseFactor, make_factor
from frpot_cli.stats.dependence.estimators import normaliser
from frpot_cli.stats.dependence.matern import matern_shape
from frpot_cli.stats.dependence.model import Dependence

MODELS = [
    Dependence("brown-resnick", "bernstein", {"kappa": 2, "alpha": 1.3, "beta": 0.4, "tau_s": 1}),
    Dependence("extremal-t", "matern", {"nu": 0.8, "dof": 2.5, "tau_s": 1}),
]


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.pad(rng.random((count, 2)), ((0, 0), (0, 2))), rng.normal(1, 0.5, (4, count))


@given(st.floats(0.1, 8))
def test_the_matern_table_matches_the_bessel_function(nu):
    h = np.geomspace(1e-6, 300, 4001)
    exact = 1 - 2 ** (1 - nu) / special.gamma(nu) * h**nu * special.kv(nu, h)
    np.testing.assert_allclose(matern_shape(np.append(0, h), nu), np.append(0, exact), atol=1e-10)


def test_the_normal_distribution_matches_scipy():
    x, found = np.linspace(normal.FAR_TAIL, 5, 5001), np.empty(5001)
    normal.probabilities(x, found)
    np.testing.assert_allclose(found, special.ndtr(x), rtol=1e-8)
    normal.quantiles(special.ndtr(x), found)
    np.testing.assert_allclose(found, x, atol=1e-7)


@given(st.floats(-60, 3), st.floats(0.05, 0.9), st.integers(2, 30))
def test_equicorrelated_probabilities_far_into_the_tail(limit, correlation, size):
    common = np.linspace(-130, 10, 20_001)
    each = special.log_ndtr((limit - np.sqrt(correlation) * common) / np.sqrt(1 - correlation))
    logs = size * each - common**2 / 2 - normal.LOG_ROOT_TWO_PI
    exact = logs.max() + np.log(integrate.trapezoid(np.exp(logs - logs.max()), common))
    scale, quadrature = correlation + (1 - correlation) * np.eye(size), Quadrature(1024, size, 1)
    rows = np.full((1, size), limit), np.arange(size)[None].copy(), np.zeros(1, int)
    found = log_censored(scale, np.inf, *rows, quadrature.digits, quadrature.shifts(1, size))
    assert found[0] == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", ["dense", "vecchia"])
@given(st.integers(0, 1000))
def test_derivatives_and_homogeneity(model, kind, seed):
    points, z = scattered(7, seed)
    whitening, step = make_factor(points, model, kind, 3)(model), 1e-4 * np.eye(7)[seed % 7]
    down, at, up = (model.family.log_intensity(whitening, z + sign * step) for sign in (-1, 0, 1))
    first, second = model.family.log_intensity_derivatives(whitening, z)
    np.testing.assert_allclose(first[:, seed % 7], (up - down) / 2e-4, rtol=1e-5, atol=1e-6)
    bend = (up - 2 * at + down) / 1e-8
    np.testing.assert_allclose(second[..., seed % 7], bend, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(model.family.log_intensity(whitening, z + 2), at - 2)


@pytest.mark.parametrize("model", MODELS)
def test_a_conditional_density_is_a_ratio_of_intensities(model):
    points, z = scattered(7)
    observed, quadrature = z[:, 3:] > 1, Quadrature(2048, 7, 1)
    joint = CensoredIntensity(
        points, np.pad(observed, ((0, 0), (3, 0)), constant_values=True), quadrature
    )
    ratio = joint(model, z) - model.family.log_intensity(DenseFactor(points[:3])(model), z[:, :3])
    found = ConditionalDensity(points, 3, np.arange(4)[None], observed, quadrature)(model, z)
    np.testing.assert_allclose(found, ratio, atol=0.01)


def test_a_large_grid_takes_the_sparse_factor():
    points, _ = scattered(DENSE_POINTS + 1)
    assert make_factor(points[1:], MODELS[0], "auto", 5).kind == "dense"
    assert make_factor(points, MODELS[0], "auto", 5).kind == "vecchia"


@pytest.mark.parametrize(
    "case",
    [
        {"lags": (-6, 0, 6), "xi": -0.2},
        {"risk": "widespread", "dry": 7},
        {"risk": "min", "model": "extremal-t", "xi": -0.1, "dry": 0, "lags": (0, 6)},
    ],
)
def test_the_normaliser_matches_the_rate_of_brute_force_acceptance(world, case):
    known = world(events=8000, grid=(2, 2), **case)
    measure = normaliser.SelectionMeasure(known.sample, known.margins, 1)
    assert np.exp(measure(known.truth, known.margins)) == pytest.approx(known.measure, rel=0.04)


def test_a_thinned_region_has_nearly_the_same_normaliser(world, monkeypatch):
    known, logs = world(events=50, grid=(8, 8), region=64, xi=0.0), []
    monkeypatch.setattr(normaliser, "THINNED_POINTS", 32)
    for most in (64, 32):
        monkeypatch.setattr(normaliser, "DENSE_POINTS", most)
        measure = normaliser.SelectionMeasure(known.sample, known.margins, 1)
        logs.append(measure(known.truth, known.margins))
    assert logs[1] == pytest.approx(logs[0], abs=0.05)
