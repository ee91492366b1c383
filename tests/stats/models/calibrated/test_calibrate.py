from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from frpot_cli.errors import InputError
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.risk import combine_risks, make_risk
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.calibrated.fit import calibrate
from frpot_cli.stats.models.calibrated.knots import latent_ranks, match_curves, observed_ranks
from frpot_cli.stats.models.calibrated.model import CalibratedModel
from frpot_cli.stats.models.calibrated.search import minimise
from frpot_cli.stats.models.calibrated.tails import pool, risk_xi
from tests.known_models import brute_force, grid, known_model

GRID = grid(4, 5)
REGION = np.isin(np.arange(20), [6, 7, 11, 12]).astype(float)
ROUND = {"alpha": 1.5, "anisotropy": 1.0}


def record(model, count, **options):
    values = brute_force(model, count, **options)
    return Sample(model.selection, values, np.arange(count) // 4, count / 2)


def fit(sample, truth, fixed=ROUND, method="independence", kind="brown-resnick"):
    space = ParameterSpace.for_points(kind, "power-exponential", fixed, sample.selection.points())
    outcome, margins, calibration = calibrate(
        sample, truth.margins, space, margins_method=method, seed=1
    )
    common = sample.selection, margins, sample.events_per_year, outcome.dependence
    return CalibratedModel(*common, calibration), outcome


def mean_extremogram(values):
    values = values.reshape(len(values), -1)
    above = (values > np.quantile(values, 0.7, axis=0)).astype(float)
    return np.mean(above.T @ above / np.maximum(above.sum(axis=0), 1))


def quantile_gap(values, observed):
    levels = [0.1, 0.5, 0.9]
    gap = np.quantile(values, levels, axis=0) - np.quantile(observed, levels, axis=0)
    return np.sqrt(np.mean(gap**2)) / observed.std(axis=0).mean()


@pytest.fixture(scope="module")
def storms():
    truth = known_model(GRID, REGION, xi=-0.15, lags=(-6, 0, 6), tau_s=300.0, velocity_x=25.0)
    sample = record(truth, 1000)
    return truth, sample, *fit(sample, truth)


def test_a_known_process_is_recovered(storms):
    truth, _, model, outcome = storms
    assert outcome.converged and not outcome.on_bound
    assert model.margins.xi == pytest.approx(-0.15, abs=0.05)
    for name in ("kappa", "tau_s", "tau_t", "velocity_x"):
        assert model.dependence.parameters[name] == pytest.approx(
            truth.dependence.parameters[name], rel=0.3
        )
    assert model.calibration.release < 0.2
    generated, exact = model.simulate(20_000, 2), brute_force(truth, 20_000, seed=9)
    assert mean_extremogram(generated) == pytest.approx(mean_extremogram(exact), abs=0.025)
    # Well beyond the record of 1,000 events.
    far = [np.quantile(x[:, 1], 0.9995, axis=0).mean() for x in (generated, exact)]
    assert far[0] == pytest.approx(far[1], rel=0.05)


def test_events_are_new_and_pass_the_selection(storms):
    _, sample, model, _ = storms
    values, selection = model.simulate(4000, 3), model.selection
    risk = selection.risk.of_field(values)
    assert risk[:, 1].min() >= selection.threshold
    assert (risk.argmax(axis=1) == 1).all()
    assert stats.kstest(model.calibration.law.survival(risk[:, 1]), "uniform").pvalue > 1e-3
    assert cdist(values.reshape(4000, -1), sample.values.reshape(1000, -1)).min() > 1
    assert selection.risk.of_field(model.margins.location) == pytest.approx(selection.threshold)


def test_a_fixed_risk_beyond_the_record_is_met(storms):
    _, sample, model, _ = storms
    generator = model.generator()
    level = generator.law.level(1e-6)
    values = generator.draw(np.random.default_rng(0), 200, risk=level).values
    assert level > sample.risk.max()
    np.testing.assert_allclose(model.selection.risk.of_field(values[:, 1]), level, rtol=2e-5)


@pytest.mark.parametrize("declared", [True, False])
def test_dry_and_rounded_values_keep_their_share(declared):
    truth = known_model(GRID, REGION, xi=0.1, floor=8, tau_s=300.0)
    sample = record(truth, 150, least=0.7)
    selection = sample.selection if declared else replace(sample.selection, lower_bound=None)
    sample = replace(sample, selection=selection, values=np.ceil(10 * sample.values) / 10)
    model, outcome = fit(sample, truth)
    values, dry = model.simulate(6000, 1), (sample.values == 8).mean(axis=0)
    assert dry.mean() > 0.2
    assert values.min() == 8
    np.testing.assert_allclose((values == 8).mean(axis=0), dry, atol=0.04)
    assert mean_extremogram(values) == pytest.approx(mean_extremogram(sample.values), abs=0.04)
    assert any("input.lower_bound: 8" in note for note in outcome.warnings) != declared


def test_cells_that_ignore_the_storm_are_released():
    truth, rng = known_model(GRID, REGION), np.random.default_rng(0)
    sample = record(truth, 200)
    far = REGION == 0
    sample.values[..., far] = rng.gamma(4, size=(200, 1, far.sum()))
    model, _ = fit(sample, truth)
    assert model.calibration.release > 0.6
    generated = mean_extremogram(model.simulate(4000, 1))
    assert generated == pytest.approx(mean_extremogram(sample.values), abs=0.04)


@pytest.mark.parametrize("name", ["max", "min", "site", "widespread", "max-of", "extremal-t"])
def test_other_risks_and_models_reproduce_the_record(name):
    halves = [make_risk("mean", np.arange(20) // 10 == half, GRID) for half in (0, 1)]
    special = {
        "site": make_risk("site", np.eye(20)[7], GRID),
        "max-of": combine_risks("max-of", halves, [10.5, 9.5]),
        "extremal-t": REGION,
    }
    risk = special[name] if name in special else make_risk(name, REGION, GRID)
    kind = "extremal-t" if name == "extremal-t" else "brown-resnick"
    truth = known_model(GRID, risk, xi=0.1, floor=0, kind=kind, tau_s=300.0)
    sample = record(truth, 200, least=0.7)
    values = fit(sample, truth, kind=kind)[0].simulate(4000, 1)
    assert quantile_gap(values, sample.values) < 0.12
    assert mean_extremogram(values) == pytest.approx(mean_extremogram(sample.values), abs=0.05)


def test_given_margins_are_kept_and_only_the_dependence_is_fitted():
    truth = known_model(GRID, REGION, tau_s=300.0)
    model, _ = fit(record(truth, 600), truth, ROUND | {"kappa": 3.0}, "given")
    assert model.margins is truth.margins
    assert model.calibration is None
    assert model.dependence.parameters["tau_s"] == pytest.approx(300, rel=0.2)


def test_with_every_parameter_fixed_nothing_is_optimised():
    truth, fixed = known_model(GRID, REGION, xi=0.1), ROUND | {"kappa": 2.0, "tau_s": 50.0}
    model, outcome = fit(record(truth, 40), truth, fixed, "all-steps")
    assert fixed.items() <= model.dependence.parameters.items()
    assert (outcome.objective, model.calibration.release, model.margins.xi) == (None, 0, 0.1)


def test_a_lone_record_in_a_short_tail_does_not_inflate_the_risks():
    truth = known_model(GRID, REGION, xi=-0.45, tau_s=300.0)
    sample = record(truth, 70)
    sample.values[sample.risk.argmax()] += np.ptp(sample.risk)
    model, outcome = fit(sample, truth)
    values, threshold = model.simulate(4000, 1), model.selection.threshold
    excess = model.selection.risk.of_field(values) - threshold
    assert outcome.converged and "xi_for_record" in outcome.on_bound
    assert excess.mean() == pytest.approx(sample.risk.mean() - threshold, rel=0.1)
    assert mean_extremogram(values) == pytest.approx(mean_extremogram(sample.values), abs=0.05)
    assert "too low for the largest event" in fit(sample, truth, method="all-steps")[1].warnings[0]


def test_a_lag_with_steeper_tails_does_not_bar_the_rarest_events():
    truth = known_model(GRID, REGION, xi=-0.45, lags=(-6, 0, 6), tau_s=300.0)
    sample = record(truth, 60)
    later = sample.values[:, 2]
    later += 0.5 * np.maximum(later - np.quantile(later, 0.7, axis=0), 0)
    generator = fit(sample, truth)[0].generator()
    draws = generator.draw(np.random.default_rng(0), 100, risk=generator.law.level(1e-7))
    assert draws.proposals < 2000


def test_the_search_also_starts_from_a_still_storm(monkeypatch):
    def astray(sample, space):
        return space.start(tau_s=300.0, tau_t=1000.0, velocity_y=-400.0)

    monkeypatch.setattr("frpot_cli.stats.models.calibrated.fit.starting_values", astray)
    truth = known_model(GRID, REGION, lags=(-24, 0, 24), tau_s=300.0, tau_t=40.0, velocity_x=0.0)
    model, _ = fit(record(truth, 150), truth, ROUND | {"tau_t": 40.0})
    assert np.hypot(*model.dependence.ground_velocity) < 10


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        (
            {"tuning.RISK_XI": (0.5, 0.9), "tuning.CELL_XI": (0.5, 0.6)},
            "risk_xi_alone cell_xi_alone",
        ),
        ({"tuning.LEAST_GAIN": 3.0, "tuning.XI_SHIFTS": (1, 2, 3, 4)}, "radius_gain xi_shift"),
        ({"tuning.MOST_OVERTAKEN": -1, "lag_tails.STEPS": 2}, "lag_tails"),
    ],
)
def test_every_bound_is_reported_with_its_own_advice(limits, names, monkeypatch):
    truth = known_model(GRID, REGION, lags=(0, 6), tau_s=300.0)
    for name, value in limits.items():
        monkeypatch.setattr(f"frpot_cli.stats.models.calibrated.{name}", value)
    fixed = {"angle": 0.0, "velocity_y": 0.0} | ROUND | truth.dependence.parameters
    del fixed["dof"]
    _, outcome = fit(record(truth, 60), truth, fixed)
    assert set(names.split()) <= set(outcome.on_bound) <= set(outcome.advice)


def test_too_few_events_and_cancelling_patterns_are_refused():
    truth = known_model(GRID, REGION)
    with pytest.raises(InputError, match="needs 10 events"):
        fit(record(truth, 6), truth)
    sample = record(truth, 40)
    dipole = replace(
        sample.selection, risk=make_risk("projection", REGION - 0.2, GRID), threshold=0
    )
    with pytest.raises(InputError, match="nearly cancel"):
        fit(replace(sample, selection=dipole), truth)


@given(st.integers(10, 250), st.floats(0, 1), st.floats(-0.5, 0.5), st.integers(0, 99))
def test_curves_rise_and_keep_the_dry_share(events, dry, curvature, seed):
    rng = np.random.default_rng(seed)
    values = np.round(rng.gamma(1, 5, (events, 3)) * (rng.random((events, 3)) > dry))
    observed, latent = observed_ranks(values), rng.standard_normal((3, 20_000))
    ranks = latent_ranks(latent, observed.shape[1])
    curves = match_curves(observed, ranks, np.zeros(3), np.full(3, curvature))
    mapped = curves(np.sort(latent))
    assert np.diff(mapped).min() > -1e-4
    np.testing.assert_allclose((mapped == 0).mean(axis=1), (values == 0).mean(axis=0), atol=0.02)


def test_the_tail_index_of_the_risk_and_its_pooling():
    excess = stats.genpareto.rvs(0.2, size=20_000, random_state=1)
    assert risk_xi(excess) == pytest.approx(0.2, abs=0.02)
    assert pool(0.0, 0.08, 70) == pytest.approx((0.06, 0.06))
    assert pool(-0.3, 0.3, 121)[0] == pytest.approx(-0.2)


def test_the_search_crosses_rough_ground_and_respects_bounds():
    def rough(vector):
        return np.append(np.round(50 * (vector - [1.0, -2.0])) / 50, 0.05)

    found = minimise(rough, np.zeros(2), np.array([-5, -1.5]), np.full(2, 5.0))
    assert found.converged
    np.testing.assert_allclose(found.vector, [1.0, -1.5], atol=0.05)
