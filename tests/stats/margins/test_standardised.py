import numpy as np
import pytest

from frpot_cli.errors import InputError
from frpot_cli.stats.events.risk import combine_risks, make_risk
from frpot_cli.stats.margins.fit import MarginRecipe, fit_margins
from frpot_cli.stats.margins.standardised import check_standardisable, fit_standardised, reselect
from frpot_cli.stats.margins.transform import Margins
from tests.stats.margins.toy_fields import exceedances, grid, mean_risk, weather

GRID = grid(2, 3)
RECORD = weather(4000, 6)
MAX = make_risk("max", np.ones(6), GRID)


def test_a_linear_risk_keeps_its_events_and_its_functional():
    sample = exceedances(RECORD, mean_risk(GRID), 80)
    _, selection, outcome = fit_standardised(sample, MarginRecipe(), sample.selection.threshold)
    assert reselect(sample, selection) is sample
    assert (outcome.iterations, outcome.converged, outcome.complete) == (1, True, True)


def test_with_room_below_the_threshold_the_set_is_the_whole_records():
    candidates = exceedances(RECORD, MAX, 2000)
    fit, selection, outcome = fit_standardised(candidates, MarginRecipe(), 17.0)
    events = reselect(candidates, selection)
    assert outcome.converged and outcome.complete and outcome.iterations > 1
    assert np.array_equal(events.values, RECORD[(fit.margins.location <= RECORD).any(axis=(1, 2))])
    assert events.events_per_year == len(events) / candidates.years
    assert fit.margins.location.max() == pytest.approx(17.0)
    # Resamples refit under the standardised risk, which must lead to the same margins.
    assert fit_margins(events, MarginRecipe()).margins.scale == pytest.approx(fit.margins.scale)


def test_a_set_that_reaches_below_the_stored_events_is_called_incomplete():
    sample = exceedances(RECORD, MAX, 80)
    fit, _, outcome = fit_standardised(sample, MarginRecipe(), sample.selection.threshold)
    assert (fit.margins.location <= RECORD).any(axis=(1, 2)).sum() > len(sample)
    assert not outcome.complete


@pytest.mark.parametrize(("offset", "complete"), [(-1, False), (1, True)])
def test_a_given_location_sets_the_level_of_a_linear_risk(offset, complete):
    sample = exceedances(RECORD, mean_risk(GRID), 80)
    threshold = sample.selection.threshold
    recipe = MarginRecipe(Margins(0.1, np.ones(6), np.full(6, threshold + offset)))
    _, selection, outcome = fit_standardised(sample, recipe, threshold)
    assert len(reselect(sample, selection)) == (sample.risk >= threshold + offset).sum()
    assert outcome.complete == complete


def test_events_that_peak_elsewhere_under_the_new_risk_lift_the_peak_test():
    sample = exceedances(weather(2000, 6, lags=3), MAX, 200)
    _, selection, _ = fit_standardised(sample, MarginRecipe(), sample.selection.threshold)
    assert not selection.peak_centred


def test_a_threshold_that_leaves_no_events_is_refused():
    with pytest.raises(InputError, match="Only 0 of the 80 events"):
        fit_standardised(exceedances(RECORD, MAX, 80), MarginRecipe(), 500.0)


@pytest.mark.parametrize(
    "risk",
    [make_risk("mean-square", np.ones(6), GRID), combine_risks("min-of", [MAX, MAX], [1, 2])],
)
def test_risks_with_no_standardised_form_are_refused(risk):
    with pytest.raises(InputError, match=f"no meaning for the {risk.name} risk"):
        check_standardisable(risk)
