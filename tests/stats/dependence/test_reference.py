"""Every stored reference value, through the objectives that a fit minimises."""

import json
from pathlib import Path

import numpy as np
import pytest

from frpot_cli.stats.dependence.densities.censored import (
    CensoredIntensity,
    ExponentMeasure,
    Quadrature,
)
from frpot_cli.stats.dependence.densities.factors import make_factor
from frpot_cli.stats.dependence.estimators.estimate import make_objective
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins

FOLDER = Path(__file__).parents[2] / "reference"
SEEDS = range(8)

pytestmark = pytest.mark.parametrize("shift", [0, 1e5])


def cases(*names):
    found = [
        pytest.param(case["inputs"], case["expected"], id=f"{name}-{case['id']}")
        for name in names
        for case in json.loads((FOLDER / f"{name}.json").read_text())["cases"]
    ]
    return pytest.mark.parametrize(("inputs", "expected"), found)


def model_of(inputs):
    parameters = {"tau_s": inputs["range"], "alpha": inputs["shape"]}
    if "nu" in inputs:
        return Dependence("extremal-t", "power-exponential", parameters | {"dof": inputs["nu"]})
    return Dependence("brown-resnick", "power", parameters)


def points_of(inputs, shift):
    return np.pad(np.array(inputs["sites"]) + shift, ((0, 0), (0, 2)))


def losses(inputs, shift, risk, unit, **options):
    """Each event's term for data y, with margins that make Y = y / unit."""
    events, ones = np.array(inputs["events"]), np.ones(len(inputs["sites"]))
    geometry = Geometry(np.array(inputs["sites"]) + shift, ones)
    selection = Selection(geometry, np.zeros(1), make_risk(risk, ones, geometry), inputs["u"])
    sample = Sample(selection, events[:, None], np.zeros(len(events)), 1.0)
    margins, model = Margins(1.0, unit * ones, unit * ones), model_of(inputs)
    return make_objective(sample, margins, EstimatorOptions(**options), model)(model, margins)


def assert_within_error(replicates, value, stored_se, floor):
    """The files' tolerance, with `floor` for values that involve no Monte Carlo."""
    own = np.var(replicates, axis=0, ddof=1) / len(replicates)
    error = np.abs(np.mean(replicates, axis=0) - value)
    assert np.all(error <= 4 * np.sqrt(np.square(stored_se) + own) + floor)


@cases("br_intensity", "xt_intensity")
@pytest.mark.parametrize("factor", ["dense", "vecchia"])
def test_intensity(inputs, expected, shift, factor):
    model, z = model_of(inputs), np.log(inputs["events"])
    whitening = make_factor(points_of(inputs, shift), model, factor, neighbours=30)(model)
    found = model.family.log_intensity(whitening, z) - z.sum(axis=1)
    tolerance = 1e-8 if factor == "dense" else 1e-5
    np.testing.assert_allclose(found, expected["log_intensity"], rtol=tolerance)


@cases("br_score")
def test_gradient_score(inputs, expected, shift):
    found = losses(inputs, shift, "total", 1.0, method="gradient-score")
    np.testing.assert_allclose(found, expected["score_per_event"], rtol=1e-8)
    assert found.mean() == pytest.approx(expected["score_mean"], rel=1e-8)


@cases("br_spectral")
def test_spectral_likelihood(inputs, expected, shift):
    found = losses(inputs, shift, "total", 1.0, method="spectral")
    assert found.sum() == pytest.approx(expected["nll"], rel=1e-8)


@cases("br_exponent_measure", "xt_exponent_measure")
def test_exponent_measure(inputs, expected, shift):
    points, levels = points_of(inputs, shift), np.log(inputs["z"])
    measures = [ExponentMeasure(points, Quadrature(1024, len(points), seed)) for seed in SEEDS]
    found = np.exp([measure(model_of(inputs), levels) for measure in measures])
    assert found.std() < 0.003
    assert_within_error(found, expected["V"], expected["V_se"], 0)


@cases("br_censored", "xt_censored")
def test_censored_likelihood(inputs, expected, shift):
    found = [
        losses(inputs, shift, "max", inputs["u"], method="censored", seed=seed).sum()
        for seed in SEEDS
    ]
    assert np.std(found) < 0.03
    assert_within_error(found, expected["nll_y"], expected["nll_se"], 0)


@cases("br_censored", "xt_censored")
def test_censored_intensity_of_each_event(inputs, expected, shift):
    points, x = points_of(inputs, shift), np.array(inputs["events"]) / inputs["u"]
    z = np.log(np.maximum(x, 1))
    found = [
        CensoredIntensity(points, x > 1, Quadrature(512, len(points), seed))(model_of(inputs), z)
        for seed in range(24)
    ]
    stored = expected["log_censored_intensity"], expected["log_censored_intensity_se"]
    assert_within_error(found - z.sum(axis=1), *stored, 1e-8)
