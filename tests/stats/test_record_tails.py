"""The cells' tails, from independent peaks whose law is known."""

from dataclasses import replace

import numpy as np
import pytest

from frpot_cli.stats.record.fit import fit_tails
from frpot_cli.stats.record.summary import summary_of_events
from tests.known_models import grid

YEARS, RATE = 35, 20
GEOMETRY = grid(10, 12, 25)
EAST = GEOMETRY.xy[:, 0] > np.median(GEOMETRY.xy[:, 0])
XI = np.where(EAST, 0.25, -0.1)


def level(rate):
    return 10 + 4 * ((RATE / rate) ** XI - 1) / XI


@pytest.fixture(scope="module")
def summary():
    peaks = level(RATE * np.random.default_rng(0).random((YEARS * RATE, len(XI))))
    season = np.repeat(np.arange(YEARS), RATE)
    return summary_of_events(peaks, np.arange(len(peaks)), season, np.arange(YEARS), np.ones(YEARS))


def test_each_side_of_a_divide_keeps_its_own_tail(summary):
    tails = fit_tails(summary, GEOMETRY).tails
    error = np.log(tails.level(1 / 50) / level(1 / 50))
    assert max(abs(error[EAST].mean()), abs(error[~EAST].mean())) < 0.1
    lower, upper = tails.interval(1 / 50)
    assert np.mean((lower < level(1 / 50)) & (level(1 / 50) < upper)) > 0.9


def test_a_resample_with_one_kept_peak_in_a_cell_spoils_no_other(summary):
    kept = replace(summary, peaks=summary.peaks[:100], peak_step=summary.peak_step[:100].copy())
    kept.peak_step[:, 0] = np.where(np.arange(100) == 7, 0, len(summary.time) - 1)
    tails = fit_tails(kept, GEOMETRY, seasons=np.arange(YEARS - 1)).tails
    np.testing.assert_allclose(tails.level(1.0)[1:], level(1.0)[1:], rtol=0.25)
