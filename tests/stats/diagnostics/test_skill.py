"""Cross-validation and conditional forecasts."""

import numpy as np
import pytest

from frpot_cli.stats.diagnostics import cross_validation, forecasts
from frpot_cli.stats.diagnostics.cross_validation import Fold, FoldScores
from tests.stats.diagnostics import toy

SEED = np.random.SeedSequence(0)


@pytest.mark.parametrize("count", [2, 3, 50])
def test_each_season_with_events_is_held_out_once(count):
    sample = toy.sample(toy.selection(1, 1, (0,)), np.ones((25, 1, 1)))
    seasons, years = np.arange(1999, 2005), np.array([0.5, 1, 1, 1, 1, 1])
    folds = cross_validation.split_seasons(sample, seasons, years, count, SEED)
    assert sorted(np.concatenate([fold.held_out for fold in folds])) == [*range(2000, 2005)]
    for fold in folds:
        assert sorted([*fold.held_out, *fold.training]) == seasons.tolist()
        assert fold.training_years == 5.5 - len(fold.held_out)


def scored(ratio):
    noise = np.random.default_rng(0).normal(1, 0.05, (2, 3, 40))
    table = noise * np.array([ratio, 1])[:, None, None]
    return FoldScores(Fold(np.arange(8), np.arange(0), 0, SEED), np.arange(40) // 5, table)


@pytest.mark.parametrize(("ratio", "verdict"), [(0.9, "pass"), (1.0, "pass"), (1.2, "fail")])
def test_only_a_model_worse_than_history_fails(ratio, verdict):
    check = cross_validation.check_cross_validation([scored(ratio)])
    assert check.verdict == verdict
    assert check.measures["energy_ratio"] == pytest.approx(ratio, abs=0.03)
    assert check.measures["relative_rmse"] == pytest.approx(ratio**0.5, abs=0.03)


def test_a_fold_that_cannot_be_fitted_is_named():
    lost = FoldScores(scored(1).fold, np.arange(3), trouble="Too few events.")
    for folds in ([lost], [lost, scored(0.9)]):
        check = cross_validation.check_cross_validation(folds)
        assert check.verdict == "warn" and "Too few events." in check.finding


@pytest.mark.parametrize(("error", "verdict"), [(0.1, "pass"), (3, "fail")])
def test_a_confident_forecast_fails_only_if_it_is_wrong(error, verdict):
    chosen, rng = toy.selection(), np.random.default_rng(0)
    values = toy.Storms().draw(chosen, 220, rng)
    statistics = toy.statistics(chosen, values[:20], values[20:])
    known, given = forecasts.choose_known(statistics.summariser, rng)
    scorer = forecasts.Scorer(statistics.summariser, known, statistics.simulated.points)
    results = [
        scorer.score(np.repeat([event + np.where(known, 0, error)], 5, axis=0), event)
        for event in values[:20]
    ]
    check = forecasts.check_forecasts(results, np.arange(20), given)
    assert check.verdict == verdict and "up to -6 h" in check.finding
    # The given values, which are exact, take no part in the score.
    assert check.measures["crps"] == pytest.approx(error, rel=1e-3)
