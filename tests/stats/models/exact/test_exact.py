from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.events.risk import combine_risks, make_risk, standardise
from frpot_cli.stats.simulation.curves import ParetoCurves
from tests.known_models import brute_force, grid, known_model, least_p_value

GRID = grid(2, 3)
REGION = np.array([1.0, 2, 0, 1, 3, 0])
WEST, EAST = np.array([1.0, 0, 0, 1, 0, 0]), np.array([0, 1.0, 1, 0, 0, 0])
COUNT, SAME, DIFFERENT = 5000, 1e-4, 1e-8


def upper_quartile(values, weights):
    return np.quantile(values, 0.75, axis=1)


def risks():
    west, east = make_risk("mean", WEST, GRID), make_risk("max", EAST, GRID)
    plain = {name: make_risk(name, REGION, GRID) for name in ("total", "max", "min", "mean-square")}
    return plain | {
        "site": make_risk("site", np.eye(6)[4], GRID),
        "widespread": make_risk("widespread", REGION, GRID),
        "band": make_risk("widespread", np.ones(6), GRID, band=1),
        "max-of": combine_risks("max-of", [west, east], [10.4, 11.5]),
        "min-of": combine_risks("min-of", [west, east], [10.4, 10.6]),
        "standardised": standardise(plain["max"], np.linspace(11, 9, 6), 2.5, 10.0),
        "custom": make_risk(f"{__name__}:upper_quartile", REGION, GRID),
    }


def peak_risk(model, values):
    return model.selection.risk.of_field(values[:, model.selection.peak_index])


@pytest.mark.parametrize("lags", [(0,), (-6, 0, 6)])
@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.3])
def test_mean_risk_follows_brute_force_and_is_generalized_pareto(xi, lags):
    model = known_model(GRID, REGION, xi=xi, lags=lags)
    values = model.simulate(COUNT, 1)
    assert least_p_value(values, brute_force(model, COUNT)) > SAME
    u, scale = model.selection.threshold, model.selection.risk.of_field(model.margins.scale)
    assert peak_risk(model, values).min() >= u
    assert stats.kstest(peak_risk(model, values), stats.genpareto(xi, u, scale).cdf).pvalue > SAME
    assert model.risk_law.level(0.01) == pytest.approx(stats.genpareto.isf(0.01, xi, u, scale))


@pytest.mark.parametrize("xi", [-0.3, 0.3])
def test_the_comparison_notices_a_missing_acceptance_step(xi):
    """Proposals that are scaled to the threshold, and not rejected, follow another law."""
    model, rng = known_model(GRID, REGION, xi=xi), np.random.default_rng(1)
    generator = model.generator()
    region_shapes = generator.shapes.propose(rng, generator._tilts[0], COUNT)
    risk = generator.law.level(rng.random(COUNT))
    offset = generator.solver.solve(
        region_shapes.latent, region_shapes.offset, risk, np.full(COUNT, 1e-4)
    )
    latent = generator.shapes.complete(region_shapes, np.zeros((6, COUNT), dtype=np.float32))
    unrejected = generator.curves(latent, offset)[np.argsort(generator.shapes.order)].T
    exact = brute_force(model, COUNT)[:, 0]
    assert least_p_value(unrejected[np.isfinite(offset)], exact) < DIFFERENT


def test_the_comparison_notices_a_missing_peak_test():
    model = known_model(GRID, REGION, lags=(-6, 0, 6))
    uncentred = replace(model, selection=replace(model.selection, peak_centred=False))
    assert least_p_value(uncentred.simulate(COUNT, 1), brute_force(model, COUNT)) < DIFFERENT


@pytest.mark.parametrize("xi", [-0.2, 0.2])
@pytest.mark.parametrize("name", risks())
def test_each_functional_follows_brute_force(name, xi):
    model = known_model(GRID, risks()[name], xi=xi, lags=(0, 6), floor=6)
    exact = brute_force(model, COUNT, least=0.7)
    assert least_p_value(model.simulate(COUNT, 2), exact) > SAME
    assert stats.kstest(model.risk_law.survival(peak_risk(model, exact)), "uniform").pvalue > SAME


@pytest.mark.parametrize(
    "settings",
    [
        {"xi": 0.2, "kind": "extremal-t"},
        {"xi": -0.2, "kind": "extremal-t", "floor": 0, "lags": (0, 6)},
        {"xi": 1.3},
        {"xi": -0.1, "variogram": "power", "kappa": 1.0, "lags": (-6, 0)},
    ],
)
@pytest.mark.parametrize("factor", ["dense", "vecchia"])
def test_other_models_and_factors_follow_brute_force(settings, factor):
    model = known_model(GRID, REGION, **settings)
    values = model.generator(factor=factor).draw(np.random.default_rng(3), COUNT).values
    assert least_p_value(values, brute_force(model, COUNT)) > SAME


@pytest.mark.parametrize("settings", [{"xi": 0.0}, {"xi": 0.2}, {"xi": -0.2, "floor": 6}])
def test_a_pattern_with_negative_weights_follows_brute_force(settings):
    pattern = make_risk("projection", np.array([1, 0.8, 0, 0, 0, -0.3]), GRID)
    model = known_model(GRID, pattern, kappa=0.7, **settings)
    assert least_p_value(model.simulate(3000, 4), brute_force(model, 3000, least=0.3)) > SAME


@pytest.mark.parametrize("name", ["total", "max", "max-of", "widespread"])
def test_a_fixed_risk_gives_the_law_of_events_near_that_risk(name):
    model = known_model(GRID, risks()[name], xi=-0.25, floor=6)
    exact = brute_force(model, 60_000, least=0.7)
    risk = peak_risk(model, exact)
    near = exact[np.argsort(risk)[42_000:48_000]]
    wanted = peak_risk(model, near)
    values = model.generator().draw(np.random.default_rng(5), len(near), risk=wanted).values
    np.testing.assert_allclose(peak_risk(model, values), wanted, rtol=2e-5, atol=1e-4)
    assert least_p_value(values, near) > SAME


def test_the_seed_fixes_the_events():
    model = known_model(GRID, REGION, xi=0.1, lags=(0, 6))
    assert np.array_equal(model.simulate(50, 7), model.simulate(50, 7))
    assert not np.array_equal(model.simulate(50, 7), model.simulate(50, 8))


def test_no_proposal_is_wasted_when_xi_is_zero():
    draws = known_model(GRID, REGION).generator().draw(np.random.default_rng(0), 2000)
    assert draws.proposals <= 2002


def test_a_hopeless_model_stops_with_a_diagnosis():
    model = known_model(grid(4, 4), np.ones(16), xi=-0.5, kappa=400.0, tau_s=1.0)
    with pytest.raises(FrpotError, match=r"hopeless.*did not reach the risk"):
        model.simulate(10, 0)


def test_a_risk_beyond_the_upper_end_is_refused():
    generator = known_model(GRID, REGION, xi=-0.5).generator()
    with pytest.raises(InputError, match="cannot reach a risk of 100"):
        generator.draw(np.random.default_rng(0), 1, risk=np.array([100.0]))


@pytest.mark.parametrize(
    ("risk", "settings", "reason"),
    [
        (REGION, {"xi": -0.1, "kind": "extremal-t"}, "minus infinity"),
        (risks()["mean-square"], {"xi": 0.1}, "very negative"),
        (make_risk("projection", REGION - 0.5, GRID), {"xi": -0.1}, "no lower end"),
        (REGION, {"xi": 0.1, "floor": 20}, "calmest field"),
    ],
)
def test_a_process_that_does_not_exist_is_refused(risk, settings, reason):
    model = known_model(GRID, risk, **settings)
    with pytest.raises(InputError, match=reason):
        model.generator()


@given(st.floats(-0.9, 1.5) | st.floats(-1e-7, 1e-7), st.floats(-12, 12))
def test_single_precision_margins_match_the_formula(xi, latent):
    margins = replace(known_model(GRID, REGION).margins, xi=xi)
    values = ParetoCurves.of(margins, None, np.arange(6))(np.full((6, 1), latent))[:, 0]
    np.testing.assert_allclose(values, margins.to_data(latent), rtol=2e-5, atol=2e-5)
