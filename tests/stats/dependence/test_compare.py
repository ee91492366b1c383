"""Comparison of candidate models."""

import pytest

from frpot_cli.stats.dependence.estimators.estimate import make_objective
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.search import Search
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.models.compare import compare, effective_parameters


@pytest.fixture(scope="module")
def known(world):
    return world(events=500, risk="max", region=9)


@pytest.mark.parametrize(
    ("options", "criterion"),
    [
        (EstimatorOptions("least-squares"), "misfit"),
        (EstimatorOptions("gradient-score"), "penalised_score"),
        (EstimatorOptions("spectral", integration_points=256), "aic"),
        (EstimatorOptions("censored", subsets=3, subset_size=5, integration_points=16), "clic"),
    ],
)
def test_the_true_model_comes_first(known, options, criterion):
    points = known.selection.points()
    smooth = {"anisotropy": 1, "nu": 2, "dof": 2}
    spaces = [
        ParameterSpace.for_points("extremal-t", "matern", smooth, points),
        ParameterSpace.for_points(
            "brown-resnick", "power", {"anisotropy": 1, "alpha": 1.9}, points
        ),
        known.space("tau_s"),
    ]
    comparison = compare(known.sample, known.margins, spaces, options)
    assert comparison.criterion == criterion
    assert (comparison.rows[0]["model"], comparison.rows[0]["variogram"]) == (
        "brown-resnick",
        "matern",
    )
    assert ("aic" in comparison.rows[0]) == (criterion == "aic")
    assert [criterion in row for row in comparison.rows] == [True] * 3


@pytest.mark.parametrize("copies", [1, 3])
def test_the_penalty_counts_the_parameters_of_a_true_likelihood(known, copies):
    """Each term taken several times, as overlapping subsets take it, multiplies the penalty."""
    settings = EstimatorOptions("spectral", integration_points=256)
    objective = make_objective(known.sample, known.margins, settings, known.truth)
    objective._terms *= copies
    objective._normalisers *= copies
    search = Search(objective, known.space("kappa", "tau_s"))
    vector = search.run(known.truth)[2]
    assert effective_parameters(search, vector) == pytest.approx(2 * copies, rel=0.2)
