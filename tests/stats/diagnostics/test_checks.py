"""A correct model rarely fails, and each kind of wrong one fails the check meant for it."""

from dataclasses import replace

import numpy as np
import pytest

from frpot_cli.stats.diagnostics import checks
from frpot_cli.stats.diagnostics import statistics as statistics
from tests.stats.diagnostics import toy

CHOSEN = toy.selection()
EVENTS = 70


def draw(storms, count, seed, chosen=CHOSEN):
    return storms.draw(chosen, count, np.random.default_rng(seed))


def verdicts(observed, simulated, chosen=CHOSEN):
    found = checks.run_checks(toy.statistics(chosen, observed, simulated))
    return {check.name: check.verdict for check in found}


@pytest.fixture(scope="module")
def truth():
    return draw(toy.Storms(), 3000, seed=0)


def test_a_correct_model_rarely_fails(truth):
    records = truth[: 20 * EVENTS].reshape(20, EVENTS, *CHOSEN.shape)
    found = [verdicts(record, truth[20 * EVENTS :]) for record in records]
    assert sum("fail" in each.values() for each in found) <= 3
    assert np.mean([verdict == "pass" for each in found for verdict in each.values()]) > 0.9


@pytest.mark.parametrize(
    ("change", "failing"),
    [
        ({"reach": 800}, ["extremogram"]),
        ({"reach": 120}, ["extremogram", "footprint_area", "dependence_by_intensity"]),
        ({"speed": -15}, ["extremogram"]),
        ({"hours": 80}, ["risk_by_lag"]),
        ({"xi": 0.3}, ["local_tails", "risk", "largest_value"]),
        ({"xi": -0.3}, ["local_tails", "risk", "largest_value"]),
        ({"scale": 2}, ["quantile_coverage", "risk"]),
        ({"scale": np.where(np.arange(20) < 4, 2.5, 1)}, ["quantile_coverage"]),
        ({"dry": 0}, ["dry_share"]),
    ],
)
def test_a_wrong_model_fails(truth, change, failing):
    wrong = draw(toy.Storms(**change), 1000, seed=1)
    records = [toy.statistics(CHOSEN, record, wrong) for record in np.split(truth[: 3 * EVENTS], 3)]
    for name in failing:
        found = [getattr(checks, f"check_{name}")(record).verdict for record in records]
        assert found.count("fail") >= 2, name


def test_a_record_above_every_simulated_event_is_not_taken_for_impossible(truth):
    observed = truth[:EVENTS].copy()
    observed[0] = 1.01 * truth[truth.max(axis=(1, 2)).argmax()]
    compared = toy.statistics(CHOSEN, observed, truth[EVENTS:1070])
    record = compared.distribution(lambda summaries: summaries.largest)[:, -1]
    # It happens in 70 of 1,070 studies, and the test has two sides.
    assert record.p_value() == pytest.approx(2 * 70 / 1070, abs=0.07)


def test_one_damaged_event_fails_the_selection(truth):
    simulated = truth[EVENTS:1070].copy()
    simulated[500, 0, 3] = np.nan
    assert verdicts(truth[:EVENTS], simulated)["selection"] == "fail"


def test_a_clear_but_small_difference_only_warns(truth):
    wet = truth + np.float32(0.01)
    observed = wet[:EVENTS].copy()
    observed[:, 0, 0] = np.where(np.arange(EVENTS) % 2, 0, observed[:, 0, 0])
    check = checks.check_dry_share(toy.statistics(CHOSEN, observed, wet[EVENTS:]))
    assert check.p_value < 0.001 and check.verdict == "warn"


def test_verdicts_do_not_depend_on_the_units(truth):
    plain = checks.run_checks(toy.statistics(CHOSEN, truth[:EVENTS], truth[EVENTS:1070]))
    scale = np.float32(2**-20)
    tiny, chosen = scale * truth, replace(CHOSEN, threshold=scale * CHOSEN.threshold)
    scaled = checks.run_checks(toy.statistics(chosen, tiny[:EVENTS], tiny[EVENTS:1070]))
    assert [(c.verdict, c.p_value) for c in scaled] == [(c.verdict, c.p_value) for c in plain]


def test_checks_that_need_space_or_time_say_so():
    chosen = toy.selection(1, 1, (0,))
    values = draw(toy.Storms(), 1070, seed=2, chosen=chosen)
    found = verdicts(values[:EVENTS], values[EVENTS:], chosen)
    skipped = {name for name, verdict in found.items() if verdict == "not-applicable"}
    assert skipped == {"extremogram", "dependence_by_intensity", "footprint_area", "risk_by_lag"}
    assert "fail" not in found.values()


@pytest.mark.parametrize("events", [1, 2, 5])
def test_a_few_events_fail_nothing(truth, events):
    found = verdicts(truth[:events], truth[EVENTS:1070])
    assert found["local_tails"] == "not-applicable" and "fail" not in found.values()


def test_a_long_record_is_thinned(truth):
    compared = toy.statistics(CHOSEN, truth[:1000], truth[1000:])
    assert len(compared.observed) == statistics.MAX_OBSERVED
