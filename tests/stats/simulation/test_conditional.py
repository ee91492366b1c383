import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.calibrated.calibration import Calibration
from frpot_cli.stats.models.calibrated.model import CalibratedModel
from frpot_cli.stats.models.exact.model import ExactModel
from frpot_cli.stats.simulation.conditional import chains, conditional_generator
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw

RANGES = {"tau_s": 1.5, "tau_t": 1.5, "velocity_x": 0.5}
MATERN = Dependence("brown-resnick", "matern", {"kappa": 2.0, "nu": 1.0, **RANGES})
POWER = Dependence("brown-resnick", "power", {"alpha": 1.0, **RANGES})
STUDENT = Dependence("extremal-t", "matern", {"dof": 2.0, "nu": 1.0, **RANGES})


def toy(dependence, *, shape=(1, 4), lags=(-1, 0), risk="mean", xi=0.1, floor=0.0):
    xy = np.indices(shape, dtype=float).reshape(2, -1).T[:, ::-1]
    cells = len(xy)
    geometry = Geometry(xy, np.ones(cells))
    functional = make_risk(risk, np.arange(cells) < 2, geometry)
    bound = None if floor is None else np.full(cells, floor)
    selection = Selection(geometry, np.array(lags, dtype=float), functional, 3.0, bound)
    return ExactModel(
        selection, Margins(xi, np.full(cells, 2.0), np.full(cells, 3.0)), 5.0, dependence
    )


def calibrated(model, release=0.0):
    """Curves and a law of the risk that are far from the margins, so that weights matter."""
    ones = np.ones(np.prod(model.selection.shape))
    top = 3.0 if model.dependence.model == "extremal-t" else 1.0
    knots, values = np.outer(ones, [-1.5, 0, top]), np.outer(ones, [0, 2, 3.5])
    curves = KnotCurves(0 * ones, knots, values, ones, 1.2 * ones, -0.1 * ones)
    return CalibratedModel(
        **vars(model), calibration=Calibration(curves, ParetoLaw(3.0, 1.5, -0.2), release)
    )


def knowing(model, values):
    known = np.full(model.selection.shape, np.nan)
    for point, value in values.items():
        known[point] = value
    return known


def ensemble(model, known, count, **options):
    generator = conditional_generator(model, known, **options)
    return generator.draw(np.random.default_rng(1), count).values


def assert_same_law(members, reference, known):
    for lag, cell in np.argwhere(np.isnan(known)):
        assert stats.ks_2samp(members[:, lag, cell], reference[:, lag, cell]).pvalue > 2e-4
    assert stats.ks_2samp(members[:, -1].std(axis=1), reference[:, -1].std(axis=1)).pvalue > 2e-4


@pytest.mark.parametrize(
    "model",
    [
        toy(MATERN),
        toy(POWER, risk="max", xi=-0.2),
        toy(STUDENT),
        toy(STUDENT, xi=0.8),
        calibrated(toy(MATERN), release=0.6),
        calibrated(toy(POWER)),
        calibrated(toy(MATERN, risk="max"), release=0.7),
        calibrated(toy(STUDENT)),
    ],
    ids=["matern", "power", "t", "t-end", "released", "calibrated-power", "local", "soft-t"],
)
def test_members_follow_the_events_that_happen_to_agree(model):
    events = model.simulate(300_000, seed=2)
    dry = events.min() + 1e-6
    close = np.abs(events[:, 0, 1] - 2.5) < 0.15
    for values, agree in (
        ({(0, 1): 2.5}, close),
        ({(0, 1): 2.5, (0, 3): dry, (1, 3): dry}, close & (events[:, :, 3] <= dry).all(axis=1)),
    ):
        known = knowing(model, values)
        assert agree.sum() > 400
        assert_same_law(ensemble(model, known, 2500), events[agree], known)


def test_a_calm_start_that_rarely_becomes_an_event():
    model = toy(MATERN.with_values(kappa=3.0), xi=0.0, floor=None)
    known = knowing(model, {(0, cell): -2.5 for cell in range(4)})
    free, rng = conditional_generator(model, known, selected=False), np.random.default_rng(2)
    storms = np.concatenate([free.draw(rng, 4000).values for _ in range(100)])
    events = storms[model.selection.risk.of_field(storms[:, 1]) >= 3]
    generator = conditional_generator(model, known)
    draws = generator.draw(np.random.default_rng(1), 2000)
    assert 300 < len(events) < 2000
    assert draws.proposals < 100_000
    assert_same_law(draws.values, events, known)


def test_only_dry_values_known():
    model = toy(MATERN)
    known, events = knowing(model, {(1, 2): 0.0}), model.simulate(40_000, seed=3)
    assert_same_law(ensemble(model, known, 2000), events[events[:, 1, 2] == 0], known)
    with pytest.raises(InputError, match="Every known value is dry"):
        conditional_generator(model, known, selected=False)


@pytest.mark.parametrize("dependence", [MATERN, POWER], ids=["matern", "power"])
def test_the_sparse_factor_gives_the_husler_reiss_conditional(dependence):
    dependence = dependence.with_values(tau_s=6.0, tau_t=3.0)
    model = toy(dependence, shape=(12, 12), lags=(-1, 0, 1), xi=0.0, floor=None)
    known = model.simulate(1, seed=4)[0].astype(float)
    known[1:] = np.nan
    latent = (ensemble(model, known, 3000, selected=False)[:, 1:].reshape(3000, -1) - 3) / 2
    gamma, z = dependence.between(model.selection.points()), (known[0] - 3) / 2
    covariance = gamma[:, :1] + gamma[0] - gamma
    weights = np.linalg.solve(covariance[1:144, 1:144], covariance[1:144, 144:])
    mean = z[0] - gamma[0, 144:] + (z[1:] - z[0] + gamma[0, 1:144]) @ weights
    sd = np.sqrt(np.diag(covariance[144:, 144:] - covariance[144:, 1:144] @ weights))
    assert np.abs((latent.mean(axis=0) - mean) / sd).max() < 0.2
    np.testing.assert_allclose(latent.std(axis=0), sd, rtol=0.08)


def test_extremal_t_gives_the_student_conditional():
    model = toy(STUDENT, lags=(0,), xi=0.5, floor=None)
    known = knowing(model, {(0, 0): 5.0, (0, 1): 2.0})
    correlation = 1 - STUDENT.between(model.selection.points())
    # With xi = 1 / dof the data are linear in the Student variable.
    root, inverse = (known[0, :2] + 1) / 4, np.linalg.inv(correlation[:2, :2])
    weights = inverse @ correlation[:2, 2]
    scale = np.sqrt(root @ inverse @ root / 4 * (1 - correlation[2, :2] @ weights))
    law, levels = stats.t(4, weights @ root, scale), np.array([0.01, 0.3, 0.6, 1.0, 1.5])
    drawn = (ensemble(model, known, 20_000, selected=False)[:, 0, 2] + 1) / 4
    np.testing.assert_allclose((drawn[:, None] <= levels).mean(axis=0), law.cdf(levels), atol=0.012)


def dry_area():
    """One wet cell, 88 dry ones beyond a gap, and a cell in their middle to be drawn."""
    model = toy(MATERN.with_values(tau_s=6.0), shape=(9, 12), lags=(0,), xi=0.0)
    known = np.zeros((9, 12))
    known[:, :2], known[4, 7], known[4, 0] = np.nan, np.nan, 1.0
    return model, known.reshape(1, -1)


def test_a_large_dry_area_is_censored_and_not_set_to_zero():
    model, known = dry_area()
    gamma, dry = model.dependence.between(model.selection.points()), known[0] == 0
    covariance = gamma[:, [48]] + gamma[48] - gamma
    latent = np.random.default_rng(5).multivariate_normal(-1 - gamma[48], covariance, 40_000)
    reference = np.maximum(3 + 2 * latent[(latent[:, dry] <= -1.5).all(axis=1)], 0)
    members = ensemble(model, known, 1500, selected=False)
    assert len(reference) > 1500
    assert_same_law(members, reference[:, None].astype(np.float32).clip(0), known)
    assert (members[:, 0, 55] == 0).mean() > 0.99


def test_chains_that_have_not_settled_say_so(monkeypatch):
    assert not conditional_generator(*dry_area()).warnings
    monkeypatch.setattr(chains, "FIRST_SWEEPS", 1)
    monkeypatch.setattr(chains, "MOST_SWEEPS", 2)
    assert "had not settled" in conditional_generator(*dry_area()).warnings[0]


@given(st.integers(0, 10**6), st.sampled_from([toy(MATERN), toy(STUDENT, risk="max")]))
def test_members_are_events_that_keep_the_known_values(seed, model):
    event, rng = model.simulate(1, seed)[0], np.random.default_rng(seed)
    mask = rng.random(event.shape) < 0.5
    mask[1, event[1].argmax()] = True
    members = ensemble(model, np.where(mask, event, np.nan), 20)
    risk = model.selection.risk.of_field(members)
    assert (members[:, mask] == event[mask]).all()
    assert (members >= 0).all()
    assert (risk[:, 1] >= np.maximum(risk[:, 0], 3) - 1e-5).all()


def test_a_reused_generator_draws_what_a_new_one_would():
    model = toy(MATERN)
    first, second = (knowing(model, {(0, 0): value, (0, 3): 0.0}) for value in (2.0, 4.0))
    reused = conditional_generator(model, first).given(second)
    reused.draw(np.random.default_rng(9), 5)
    drawn = reused.draw(np.random.default_rng(1), 50).values
    np.testing.assert_array_equal(drawn, ensemble(model, second, 50))


def test_values_that_rule_out_an_event():
    model = toy(MATERN)
    known = knowing(model, {(1, 0): 1.0, (1, 1): 2.0})
    with pytest.raises(FrpotError, match="hardly fit an event"):
        ensemble(model, known, 10)
    assert np.isfinite(ensemble(model, known, 10, selected=False)).all()


def test_values_that_the_model_cannot_give():
    model = toy(MATERN, xi=-0.25)
    known = knowing(model, {(1, 0): 12.0, (1, 1): 9.0})
    assert "1 known values lie outside" in conditional_generator(model, known).warnings[0]
    members = ensemble(model, known, 10)
    assert np.isfinite(members).all()
    assert (members[:, 1, 0] == 12).all()
    for values, problem in (
        ({(1, 0): 12.0}, "outside the range"),
        ({(1, 0): -999.0}, "below input.lower_bound"),
        ({}, "No value is known"),
    ):
        with pytest.raises(InputError, match=problem):
            conditional_generator(model, knowing(model, values))
