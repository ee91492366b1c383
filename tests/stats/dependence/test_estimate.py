"""What a fit reports, what it refuses, and what must not change it."""

from dataclasses import replace

import numpy as np
import pytest

from frpot_cli.errors import InputError
from frpot_cli.stats.dependence.estimators import likelihood_plan, search
from frpot_cli.stats.dependence.estimators.estimate import estimate, make_objective
from frpot_cli.stats.dependence.estimators.least_squares import pair_extremogram
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.start import starting_values
from frpot_cli.stats.events.risk import make_risk

METHODS = ["least-squares", "gradient-score", "spectral", "censored"]

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.fixture(scope="module")
def known(world):
    return world(events=60, dry=4)


def fit(known, method, *, sample=None, margins=None, space=None, **options):
    settings = EstimatorOptions(method, integration_points=64, **options)
    space = space or known.space("tau_s")
    return estimate(sample or known.sample, margins or known.margins, space, settings)[0]


def reselected(known, **changes):
    return replace(known.sample, selection=replace(known.selection, **changes))


@pytest.mark.parametrize("method", METHODS)
def test_a_false_origin_and_a_shift_of_each_cell_change_nothing(known, method):
    shift, selection = np.linspace(1, 9, 9), known.selection
    moved = reselected(
        known,
        geometry=replace(selection.geometry, xy=selection.geometry.xy + 1e5),
        lower_bound=selection.lower_bound + shift,
        threshold=selection.threshold + selection.risk.of_field(shift),
    )
    moved = replace(moved, values=moved.values + shift)
    margins = replace(known.margins, location=known.margins.location + shift)
    before, after = fit(known, method), fit(known, method, sample=moved, margins=margins)
    assert after.dependence.parameters == pytest.approx(before.dependence.parameters, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_bound_is_reported(known, method):
    space = known.space("kappa", tau_s=1e9, nu=0.5)
    assert fit(known, method, space=space).on_bound == ("kappa",)


def test_a_search_cut_short_has_not_converged(known, monkeypatch):
    monkeypatch.setattr(search, "MOST_ITERATIONS", 1)
    assert not fit(known, "gradient-score", space=known.space("kappa", "tau_s")).converged


def test_nothing_is_optimised_when_all_is_fixed(known):
    found = fit(known, "censored", space=known.space())
    assert found.objective is None
    assert found.dependence.parameters == known.truth.parameters | {"angle": 0}


def test_the_seed_fixes_the_fit(known):
    first, again, other = (fit(known, "censored", subset_size=2, seed=s) for s in (1, 1, 2))
    assert first == again != other


def test_the_extremogram_is_the_papers_ratio(known):
    high = known.sample.values[:, 0] >= known.margins.location
    ratio = (1.0 * high.T @ high) / high.sum(axis=0)
    pairs = pair_extremogram(known.sample, known.margins, EstimatorOptions(distance_scale=50))
    np.testing.assert_allclose(pairs.observed, ((ratio + ratio.T) / 2)[np.triu_indices(9, 1)])
    weights = np.exp(-np.linalg.norm(pairs.offsets, axis=1) / 50)
    np.testing.assert_allclose(pairs.weights, weights / weights.sum())
    sampled = pair_extremogram(known.sample, known.margins, EstimatorOptions(pairs=20))
    assert len(sampled.observed) == 20
    assert set(sampled.observed) <= set(pairs.observed)


@pytest.mark.parametrize("method", ["gradient-score", "censored"])
def test_censored_values_do_not_matter(known, method):
    outside = np.arange(9) >= 4
    lowered = np.where(outside & (known.sample.values < 7), 5.0, known.sample.values)
    settings, losses = EstimatorOptions(method, censor_below=7.0), []
    for sample in (known.sample, replace(known.sample, values=lowered)):
        objective = make_objective(sample, known.margins, settings, known.truth)
        losses.append(objective(known.truth, known.margins))
    np.testing.assert_allclose(*losses)


def test_starting_values_survive_cells_that_are_always_dry(known):
    dry = replace(known.sample, values=np.where(np.arange(9) > 5, 4.0, known.sample.values))
    assert 20 < starting_values(dry, known.space("tau_s")).parameters["tau_s"] < 500


def test_departures_from_what_was_asked_are_told(world, known):
    assert "ignores how they were selected" in fit(known, "least-squares").warnings[0]
    drier = world(events=60, dry=7)
    assert "leaves out" in fit(drier, "gradient-score").warnings[0]
    assert "dry cell inside" in fit(drier, "spectral", subsets=2).warnings[0]
    heavy = replace(known.margins, xi=0.4, scale=known.margins.scale / 2)
    assert "lower end" in fit(known, "spectral", margins=heavy).warnings[0]
    light = replace(known.margins, xi=0.4, scale=known.margins.scale * 3)
    assert "moved xi" in fit(known, "spectral", margins=light, joint=True).warnings[0]
    first, second = fit(world(events=60, region=9), "censored", subsets=3).warnings
    assert "Only dry values are censored" in first
    assert "subsets has no effect" in second


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("spectral", {"likelihood": "poisson"}, "all-steps"),
        ("spectral", {"likelihood": "poisson", "selection": "outside"}, "selection: exact"),
        ("gradient-score", {"censor_below": 1e9}, "nothing to fit"),
        ("censored", {"censor_below": 1e9, "selection": "ignored"}, "nothing to fit"),
        ("censored", {"censor_below": 1e9, "selection": "outside"}, "nothing to fit"),
        ("censored", {"factor": "vecchia"}, "only if they are few"),
        ("least-squares", {"distance_scale": 1e-3}, "no pair"),
    ],
)
def test_options_with_no_meaning_are_refused(known, method, options, reason):
    with pytest.raises(InputError, match=reason):
        fit(known, method, **options)


def test_a_likelihood_that_would_take_hours_is_refused(known, monkeypatch):
    monkeypatch.setattr(likelihood_plan, "HOPELESS_CUBES", 100)
    with pytest.raises(InputError, match="would take hours"):
        fit(known, "censored")
    assert fit(known, "censored", factor="dense").converged


def test_data_with_no_density_are_refused(known):
    geometry, weights = known.selection.geometry, known.selection.risk.weights
    twins = replace(geometry, xy=geometry.xy[[0, 0, *range(2, 9)]])
    pattern = make_risk("projection", weights * np.where(np.arange(9) == 0, -1, 1), geometry)
    energy = make_risk("mean-square", weights, geometry)
    for reason, changes in {
        "repeat another's coordinates": {"sample": reselected(known, geometry=twins)},
        "above the upper end": {"margins": replace(known.margins, xi=-0.9)},
        "pattern of either sign": {"sample": reselected(known, risk=pattern)},
        "low everywhere": {"sample": reselected(known, risk=energy, lower_bound=None)},
        "covers every cell": {
            "sample": reselected(known, risk=make_risk("mean", np.ones(9), geometry)),
            "selection": "outside",
        },
    }.items():
        with pytest.raises(InputError, match=reason):
            fit(known, "spectral", **changes)
