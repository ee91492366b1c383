import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import genpareto

from frpot_cli.errors import InputError
from frpot_cli.stats.margins import gpd
from frpot_cli.stats.margins.transform import gp_from_log, log_from_gp

CASES = json.loads((Path(__file__).parents[2] / "reference/gpd_mle.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_fits_match_the_reference(case):
    fit, expected = gpd.fit_gpd(case["inputs"]["excesses"]), case["expected"]
    assert fit.xi == pytest.approx(expected["xi"], abs=1e-7)
    assert fit.scale == pytest.approx(expected["scale"], rel=1e-7)
    assert fit.nll == pytest.approx(expected["nll"], abs=1e-7)
    assert fit.se_xi == pytest.approx(expected["se_xi"], rel=1e-4)
    assert fit.se_scale == pytest.approx(expected["se_scale"], rel=1e-4)


@given(st.floats(-0.9, 2.5), st.floats(-8, 8), st.integers(0, 1000))
def test_the_best_scale_beats_its_neighbours_for_any_weights(xi, log_size, seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.exponential(10**log_size, 30), rng.uniform(0.1, 1, 30)
    excesses = gpd.Excesses(values, weights, np.array([1, 4, 25]))
    scale = gpd.best_scale(excesses, xi)

    def likelihood(a):
        return excesses.sum(genpareto.logpdf(values, xi, scale=excesses.each(a)))

    assert gpd.negative_log_likelihood(excesses, xi, scale) == pytest.approx(-likelihood(scale))
    assert (likelihood(scale) > likelihood(scale * 1.001)).all()
    assert (likelihood(scale) > likelihood(scale / 1.001)).all()


@pytest.mark.parametrize("xi", [0.0, 1e-300, -1e-12, 1e-9])
def test_the_slope_is_stable_through_zero(xi):
    z = np.array([0.1, 1.0, 5.0])
    slope = gpd.xi_slope(gpd.Excesses(z, np.ones(3), np.ones(3, int)), xi, np.ones(3))
    assert slope == pytest.approx(z - z**2 / 2, abs=1e-6)


@given(st.floats(-0.9, 2), st.floats(-5, 5))
def test_the_transforms_are_inverse(xi, z):
    assert log_from_gp(gp_from_log(z, xi), xi) == pytest.approx(z, abs=1e-9)


def test_local_indices_are_the_fits_of_each_group_across_blocks(monkeypatch):
    monkeypatch.setattr(gpd, "BLOCK", 256)
    groups = [genpareto.rvs(xi, size=200, random_state=1) for xi in (-0.4, 0, 0.3, 1.2)]
    excesses = gpd.Excesses(np.concatenate(groups), np.ones(800), np.full(4, 200))
    expected = [genpareto.fit(group, floc=0)[0] for group in groups]
    assert gpd.fit_local_xi(excesses) == pytest.approx(expected, abs=0.003)


def test_equal_excesses_end_on_the_bound_with_no_standard_error():
    fit = gpd.fit_gpd(np.full(20, 2.0))
    assert gpd.xi_on_bound(fit.xi)
    assert np.isnan(fit.se_xi)


@pytest.mark.parametrize("excesses", [[], [1.0], [0.0, 0.0], [1.0, -1.0], [1.0, np.nan]])
def test_unusable_excesses_are_refused(excesses):
    with pytest.raises(InputError, match="two or more excesses"):
        gpd.fit_gpd(excesses)
