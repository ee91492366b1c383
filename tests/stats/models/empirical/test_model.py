"""The empirical model on arrays, against a Gaussian copula whose extremes are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from frpot_cli.stats.events.risk import anywhere
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.fit import MarginRecipe
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.model import EmpiricalModel
from frpot_cli.stats.models.empirical.quantiles import KNOTS, SCORE_UNIT, fit_curves, scores_of
from frpot_cli.stats.models.empirical.tuning import fit_smoothing
from frpot_cli.stats.models.empirical.variation import smoothed
from frpot_cli.stats.models.interface import Recipe

INDEX, YEARS, LEVEL = np.argwhere(np.ones((5, 6))), 60, np.log(100)
GEOMETRY, ONES = Geometry(10.0 * INDEX[:, ::-1], np.ones(30), INDEX), np.ones(30)


def storms(reach, years, seed=0):
    """Exponential days, 100 a year, on which some cell passes its half-year level."""
    root = np.linalg.cholesky(np.exp(-cdist(GEOMETRY.xy, GEOMETRY.xy) / reach))
    days = -log_ndtr(np.random.default_rng(seed).standard_normal((100 * years, 30)) @ root.T)
    return days[days.max(axis=1) > LEVEL - 0.7, None].astype("f4")


@cache
def fitted(reach):
    values = storms(reach, YEARS)
    selection = Selection(GEOMETRY, np.zeros(1), anywhere(ONES, GEOMETRY, LEVEL * ONES, ONES), -0.7)
    number = np.arange(len(values))
    sample = Sample(selection, values, number * YEARS // len(values), YEARS, number)
    margins = Margins(0.0, ONES, LEVEL * ONES)
    settings = {"fixed": {"move": 15, "noise": 0.3}, "seed": 1}
    return EmpiricalModel.fit(sample, margins, Recipe(MarginRecipe(), settings)).model


def extent(values, years, period):
    """The mean number of cells that pass their level of that period when one does."""
    passing = (values[:, 0] >= np.sort(values[:, 0], axis=0)[-years // period]).sum(axis=1)
    return passing @ passing / passing.sum()


@pytest.mark.parametrize("reach", [15, 100])
def test_rare_events_are_as_wide_as_the_truth_and_have_many_parents(reach):
    model = fitted(reach)
    drawn = model.generator().draw(np.random.default_rng(0), round(2000 * model.events_per_year))
    truth = extent(storms(reach, 2000, seed=1), 2000, 20)
    assert extent(drawn.values, 2000, 20) == pytest.approx(truth, rel=0.3)
    worst = np.argsort(-np.maximum(drawn.values - LEVEL, 0).sum(axis=(1, 2)))[:40]
    assert np.unique(drawn.parent_time[worst], return_counts=True)[1].max() <= 10


def test_the_curves_are_the_quantiles_and_can_be_inverted():
    values = np.random.default_rng(0).exponential(size=(3000, 2)).astype("f4") * [1, 5]
    curves = fit_curves(values, np.full(2, -np.inf), np.zeros(2))
    truth = np.outer([1, 5], -log_ndtr(-KNOTS))
    np.testing.assert_allclose(curves[:, 9:22], truth[:, 9:22], rtol=0.12)
    np.testing.assert_allclose(scores_of(curves.T.copy(), curves), np.c_[KNOTS, KNOTS], atol=1e-3)


def test_the_lift_is_that_of_the_manual():
    rng = np.random.default_rng(0)
    z, xy = rng.normal(size=(3, 300)).astype("f4"), rng.normal(size=(2, 300)).astype("f4")
    profile, (d, e) = rng.random(300).astype("f4"), rng.normal(size=(2, 3, 1))
    identity = np.tile(KNOTS.astype("f4"), (300, 1))
    lift = Lift(identity, np.full(300, -np.inf, "f4"), profile, 0.4, xy)
    depth, apart = z.max(axis=1, keepdims=True) - z, cdist(xy.T[z.argmax(axis=1)], xy.T)
    broad, sharp = (1 / (1 + t + t**2 / 2) for t in (0.4 * depth, depth))
    found = lift(z, np.arange(3), lift.summits(z), d[:, 0], e[:, 0])
    np.testing.assert_allclose(
        found, z + (d * profile * broad + e * sharp) / (1 + apart**2), atol=1e-5
    )


def test_a_success_at_the_last_try_counts(monkeypatch):
    generator = fitted(100).generator()
    monkeypatch.setattr("frpot_cli.stats.models.empirical.generator.MOST_TRIES", 1)
    values = generator.draw(np.random.default_rng(0), 5, risk=np.full(5, 3.0)).values
    np.testing.assert_allclose(values.max(axis=(1, 2)), LEVEL + 3, rtol=1e-4)


def test_weights_set_the_parents_and_move_the_risk_with_them():
    model = fitted(100)
    strong = model.parents.time[: len(model.parents) // 2]
    tilted = model.reweighted(lambda time: 1 + 2.0 * np.isin(time, strong))
    drawn = tilted.generator().draw(np.random.default_rng(0), 4000)
    assert np.isin(drawn.parent_time, strong).mean() == pytest.approx(0.75, abs=0.03)
    risk = model.selection.risk.of_field(drawn.values[:, 0])
    assert risk.mean() == pytest.approx(tilted.parents.share @ model.parents.risk, abs=0.1)
    assert risk.mean() > model.parents.risk.mean() + 0.25


def test_variations_are_the_storm_moved_and_scaled_as_they_say():
    model = fitted(100)
    model = replace(model, selection=replace(model.selection, lower_bound=0 * ONES))
    time = model.parents.time[20]
    storm, rng = storms(100, YEARS)[int(time), 0], np.random.default_rng(0)
    still = model.variations(time, move=0, noise=0, strength=(0.5, 2)).draw(rng, 9)
    np.testing.assert_allclose(still.values[:, 0], np.outer(still.amounts["strength"], storm), 2e-3)
    moved = model.variations(time, move=10, noise=0, strength=(1, 1)).draw(rng, 30)
    east = moved.values[moved.amounts["move_x"] == 10][0].reshape(5, 6)
    np.testing.assert_allclose(east[:, 1:], storm.reshape(5, 6)[:, :-1], rtol=0.2)


def test_skipping_calm_cells_gives_the_events_of_the_general_solver():
    rng, peaks = np.random.default_rng(0), storms(100, YEARS)
    values = peaks * rng.uniform(0.8, 1, (len(peaks), 3, 30)).astype("f4")
    values[:, 1], number = peaks[:, 0], np.arange(len(peaks))
    selection = replace(fitted(100).selection, lags=np.array([-6.0, 0, 6]))
    sample = Sample(selection, values, number * YEARS // len(values), YEARS, number)
    recipe = Recipe(MarginRecipe(), {"fixed": {"move": 15, "noise": 0.3, "range": 40}, "seed": 1})
    model = EmpiricalModel.fit(sample, fitted(100).margins, recipe).model
    chance, level = rng.random(300), np.linspace(3, 5, 30, dtype="f4")
    general, risk = model.generator(), model.law.level(chance)
    general._screens = False
    whole = general.draw(np.random.default_rng(1), 300, risk=risk)
    screened = model.generator().draw(np.random.default_rng(1), 300, risk=risk)
    assert whole.proposals == screened.proposals > 300
    np.testing.assert_allclose(screened.values, whole.values, atol=1e-3)
    high = model.generator().above(level, level)(np.random.default_rng(1), chance).highest(level)
    found = np.tile(level, (300, 1))
    found[np.repeat(np.arange(300), high.counts), high.cells] = high.values
    np.testing.assert_allclose(found, np.maximum(whole.values.max(axis=1), level), atol=1e-3)


def test_smoothed_noise_keeps_its_variance_and_joins_neighbours():
    white = np.random.default_rng(0).normal(size=(4000, 1, 30)).astype("f4") * np.arange(1, 31)
    found = smoothed(white, GEOMETRY, 1.0)
    np.testing.assert_allclose(found.std(axis=0), white.std(axis=0), rtol=1e-4)
    even = smoothed(white / np.arange(1, 31), GEOMETRY, 1.0)[:, 0]
    assert np.corrcoef(even[:, 14], even[:, 15])[0, 1] == pytest.approx(6 / 9, abs=0.03)


def test_smoothing_undoes_only_the_roughness_that_noise_adds():
    model = fitted(100)
    model = replace(model, shaping=replace(model.shaping, move=0, smoothing=0))
    variation = model.generator().variation
    white = np.random.default_rng(0).normal(size=variation.noise.shape).astype("f4") / SCORE_UNIT
    assert fit_smoothing(model, variation, 1) < 0.15
    assert fit_smoothing(model, variation._replace(noise=white), 1) > 0.5


def test_a_search_that_ends_on_its_bound_says_so(monkeypatch):
    monkeypatch.setattr("frpot_cli.stats.models.empirical.tuning.NOISES", (0.01, 0.02))
    values, model = storms(100, 10), fitted(100)
    number = np.arange(len(values))
    sample = Sample(model.selection, values, number % 10, 10, number)
    recipe = Recipe(MarginRecipe(), {"fixed": {"move": 0, "range": 40}, "seed": 1})
    fit = EmpiricalModel.fit(sample, model.margins, recipe)
    assert fit.on_bound == ("noise",)
    assert any("dependence.fixed.noise" in text and "0.02" in text for text in fit.warnings)
