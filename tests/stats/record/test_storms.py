"""Sharing out the cells' peaks among events, and the severity of a footprint."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, maximum_filter1d

from frpot_cli.stats.record.severity import Severity, periods_in_catalogue, periods_in_record
from frpot_cli.stats.record.storms import CellPeaks, Ownership, detected_shares, find_storms
from frpot_cli.stats.record.tails import RATES, CellTails

HALF, REACH, CELLS = 2, 7, 40
LINE = np.c_[np.arange(CELLS), np.zeros(CELLS)]


def events_of(values, base=1.0):
    """Windows (event, lag, cell) of values (step, cell), and each cell's peaks above the base."""
    values = np.pad(values, ((REACH, REACH), (0, 0))).astype("f4")
    cell, time = np.nonzero(((values == maximum_filter1d(values, 15, axis=0)) & (values > base)).T)
    own, level = values[time, cell], np.full(CELLS, base, "f4")
    peaks = CellPeaks(cell, time, np.arange(time.max(initial=0) + 1), own, own, level)
    summits, storm = find_storms(peaks, LINE, step=1, half=HALF, reach=REACH)
    lags = np.arange(-HALF, HALF + 1)
    windows = values[time[summits, None] + lags]
    Ownership(storm, cell, time - time[summits][storm], own, level).gather(
        windows, lags, own[summits, None]
    )
    return windows, peaks


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.5, 4))
def test_each_damaging_peak_lies_in_exactly_one_event(seed, smoothness):
    values = gaussian_filter(np.random.default_rng(seed).normal(size=(200, CELLS)), smoothness)
    windows, peaks = events_of(values / values.std())
    footprints = windows.max(axis=1)
    for cell, own in enumerate(footprints.T):
        assert sorted(own[own > 1]) == sorted(peaks.value[peaks.cell == cell])
    assert (windows.max(axis=2).argmax(axis=1) == HALF).all()


def test_a_slow_storm_stays_whole_beside_another_that_comes_as_it_ends():
    step, cell = np.mgrid[:60, :CELLS]
    slow = (5 - np.abs(cell - 10) / 4) * np.exp(-((step - 20 - (cell - 10) / 2.1) ** 2) / 4)
    other = 3 * np.exp(-((step - 25) ** 2) / 4 - (cell - 35) ** 2 / 9)
    slow[:, 22:] = 0
    footprints = events_of(slow + other)[0].max(axis=1)
    assert len(footprints) == 2
    np.testing.assert_allclose(footprints[0, :22], slow.max(axis=0)[:22], atol=1e-5)
    assert max(footprints[0, 22:].max(), footprints[1, :22].max()) <= 1


def test_a_thin_network_notices_the_share_that_thinning_gives():
    rng = np.random.default_rng(0)
    hit = rng.random((4000, 60)) < rng.beta(0.5, 8, (4000, 1))
    found = detected_shares(np.array([60.0, 60, 20]), rng.integers(2, size=4000), hit.sum(axis=1))
    assert found == pytest.approx([1, 1, hit[:, :20].any(1).sum() / hit.any(1).sum()], abs=0.02)


def test_severity_prefers_a_wide_storm_to_a_corner_and_ignores_units():
    levels = np.outer(-np.log(RATES), np.ones(10))
    storms = np.array([[6.0] + [-3] * 9, [2.0] * 10])
    found = [
        Severity.of(CellTails(RATES, b + a * levels, 0 * levels, np.full(10, -99), 9), np.ones(10))(
            b + a * storms
        )
        for a, b in ((1, 0), (3.6, 273))
    ]
    expected = [(6 + np.log(4)) ** 2 / 10, (2 + np.log(4)) ** 2]
    np.testing.assert_allclose(found, [expected] * 2, rtol=1e-4)


def test_periods_of_a_known_law():
    years, rate, periods = 400, 10, np.array([0.5, 5, 100])
    severity = np.random.default_rng(1).exponential(size=years * rate) ** 2
    found = periods_in_record(np.log(rate * periods) ** 2, severity, years)
    np.testing.assert_allclose(found, periods, rtol=0.3)
    ranked = periods_in_catalogue(np.array([1.0, 9, 4, 4]), np.array([1, 0.01, 0.04, 0.05]))
    np.testing.assert_allclose(ranked, [1 / 1.1, 100, 10, 10])
