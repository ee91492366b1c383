from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from frpot_cli.stats.diagnostics import extremogram
from frpot_cli.stats.diagnostics import statistics as statistics
from frpot_cli.stats.diagnostics import summaries as summaries
from frpot_cli.stats.diagnostics.summaries import EventSummariser
from tests.stats.diagnostics import toy


def probe_of(chosen, values, accumulation=False):
    rng = np.random.default_rng(0)
    return EventSummariser.for_sample(
        toy.sample(chosen, values), accumulation=accumulation, rng=rng
    )


@given(st.integers(0, 99), st.integers(1, 30), st.floats(0, 1))
def test_quantiles_are_numpys(seed, size, level):
    values = np.sort(np.random.default_rng(seed).normal(size=size))
    assert statistics.sorted_quantiles(values, [level]) == pytest.approx(np.quantile(values, level))


@given(st.integers(0, 99), st.sampled_from([1, 8, 63, 64, 65, 130]))
def test_packed_extremograms_match_counting(seed, events):
    rng = np.random.default_rng(seed)
    above = rng.random((2, 6, events)) < 0.3
    groups = [extremogram.Group("all", *rng.integers(6, size=(2, size))) for size in (1, 5)]
    expected = [
        [
            np.mean(
                [
                    (sample[i] & sample[j]).sum() / max(sample[i].sum(), 1)
                    for i, j in zip(group.first, group.second, strict=True)
                ]
            )
            for group in groups
        ]
        for sample in above
    ]
    np.testing.assert_allclose(extremogram.group_means(above, groups), expected, atol=1e-6)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.2])
def test_the_pooled_tail_index_recovers_xi(xi):
    values = stats.genpareto.rvs(xi, size=(1, 1, 200, 1000), random_state=1)
    assert statistics.pooled_tail_index(np.sort(values)) == pytest.approx(xi, abs=0.02)


@given(st.integers(0, 40), st.integers(0, 40), st.integers(1, 9))
def test_kept_lags_are_even_and_hold_the_peak(before, after, most):
    chosen = toy.selection(1, 1, range(-before, after + 1))
    kept = summaries.spread_lags(chosen, most)
    assert before in kept and len(kept) <= most and len(set(np.diff(kept))) <= 1


def test_summaries_of_an_event_worked_by_hand():
    chosen = toy.selection(1, 2, (0, 6))
    chosen = replace(chosen, geometry=replace(chosen.geometry, area=np.array([3.0, 1.0])))
    summariser = probe_of(chosen, np.full((5, 2, 2), 2.0), accumulation=True)
    summary = summariser.summarise(np.array([[[3.0, 3.5], [2.0, 0.0]]]))
    assert summary.risk.tolist() == [[3.25, 1.0]]
    # Totals are 5 and 3.5, and only the larger cell passes the observed 4.
    assert (summary.largest, summary.area, summary.dry, summary.valid) == (3.5, 0.75, 0.25, True)


@pytest.mark.parametrize(
    "event",
    [[[1, 1], [0, 0]], [[2, 2], [3, 3]], [[9, -1], [0, 0]], [[9, 9], [0, np.nan]]],
    ids=["below the threshold", "peaks later", "below the bound", "missing"],
)
def test_a_field_that_is_no_event_is_invalid(event):
    summariser = probe_of(toy.selection(1, 2, (0, 6)), np.full((5, 2, 2), 2.0))
    assert not summariser.summarise(np.array([event], dtype=float)).valid[0]


def test_streaming_changes_nothing():
    chosen, rng = toy.selection(), np.random.default_rng(0)
    values = toy.Storms().draw(chosen, 90, rng)
    summariser = probe_of(chosen, values[:20])
    whole, examples = summariser.inspect(values[20:])
    parts, streamed = summariser.collect(map(summariser.inspect, np.array_split(values[20:], 7)))
    np.testing.assert_array_equal(parts.points, whole.points)
    np.testing.assert_array_equal(streamed.values, examples.values)


def test_a_large_grid_is_sampled():
    chosen = toy.selection(40, 50, range(-12, 13))
    summariser = probe_of(chosen, np.ones((3, *chosen.shape), dtype=np.float32))
    assert len(summariser.lags) * len(summariser.cells) <= summaries.MAX_POINTS
    assert np.ptp(chosen.geometry.xy[summariser.cells], axis=0).min() > 3000


def test_displacement_maps_show_where_storms_travel():
    chosen, rng = toy.selection(7, 7), np.random.default_rng(0)
    values = toy.Storms(speed=35, hours=40).draw(chosen, 300, rng)
    pairs = extremogram.Pairs(probe_of(chosen, values), rng)
    east, north, maps = extremogram.displacement_maps(extremogram.exceedances(values), pairs)
    row, column = np.unravel_index(np.nanargmax(maps[1]), maps[1].shape)
    assert east[column] < 35 * 6 < east[column + 1] and north[row] < 0 < north[row + 1]
