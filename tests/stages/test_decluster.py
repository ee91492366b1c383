import numpy as np
import pytest

from frpot_cli.io.outputs.peaks import read_peaks
from tests.archives import config, gusts, save, seconds


def series(values, **keys):
    data = gusts(len(values), **keys).isel(latitude=0, longitude=0, drop=True)
    return data.copy(data={"fg10": np.array(values, dtype=float)})


@pytest.fixture
def peaks_of(frpot, tmp_path):
    def run(data, **decluster):
        outcome = frpot("decluster", config(tmp_path, save(tmp_path, data), decluster=decluster))
        assert outcome.status == 0, outcome.stderr
        return read_peaks(tmp_path / "out" / "peaks.nc"), outcome.stdout

    return run


def test_the_two_rules_differ_on_a_chain_of_storms(peaks_of):
    data = series([0, 9, 0, 0, 8, 0, 0, 7, 0])
    for rule, expected in (("highest-first", [9, 7]), ("isolated", [9])):
        peaks, _ = peaks_of(data, separation="24h", window="12h", rule=rule)
        assert peaks.risk.tolist() == expected


def test_no_window_spans_a_gap_and_a_dropped_peak_still_hides_its_storm(peaks_of):
    data = series([0, 5, 0, 1, 2, 8, 3, 9, 0, 0, 0, 0, 4, 1, 2, 6]).drop_isel(time=[8, 9])
    peaks, said = peaks_of(data, separation="18h", window="12h")
    assert peaks.risk.tolist() == [5, 4]
    assert "2 more were dropped" in said


@pytest.mark.parametrize(
    ("keys", "centred"),
    [
        ({"separation": "0h", "window": "24h"}, False),
        ({"separation": "0h", "window": "0h"}, True),
        ({"separation": "6h", "window": "24h"}, True),
        ({"separation": "6h", "window": "24h", "rule": "isolated"}, False),
        ({"separation": "12h", "window": "24h", "rule": "isolated"}, True),
    ],
)
def test_peak_centred_tells_the_truth(peaks_of, keys, centred):
    peaks, _ = peaks_of(gusts(200), **keys)
    steps = np.searchsorted(peaks.series_time, peaks.time)
    windows = peaks.series_risk[steps[:, None] + (peaks.study.selection.lags // 6).astype(int)]
    assert peaks.study.selection.peak_centred == centred == all(windows.max(axis=1) == peaks.risk)


def test_no_separation_keeps_every_step_with_a_window(peaks_of):
    peaks, _ = peaks_of(gusts(), separation="0h", window="24h")
    np.testing.assert_array_equal(peaks.time, seconds(gusts())[2:-2])


def test_scattered_gaps_do_not_bias_the_rate(peaks_of):
    rng = np.random.default_rng(0)
    data = series(rng.random(30_000))
    rates = []
    for kept in (slice(None), rng.random(30_000) > 0.08):
        peaks, _ = peaks_of(data.isel(time=kept), separation="6h", window="24h")
        rates.append(len(peaks.time) / peaks.season_years.sum())
    assert rates == pytest.approx([1461 / 5] * 2, rel=0.025)  # one step in five tops its window


def test_a_window_longer_than_the_data_is_refused(frpot, tmp_path):
    path = config(tmp_path, save(tmp_path, gusts(4)), decluster={"window": "24h"})
    outcome = frpot("decluster", path)
    assert (outcome.status, "Shorten decluster.window" in outcome.stderr) == (2, True)


def test_the_isolated_rule_on_the_papers_series(frpot, shared, tmp_path):
    keys = [
        "--set",
        "decluster={rule: isolated, separation: 39h, window: 0h}",
        "--output",
        tmp_path,
    ]
    assert frpot("decluster", shared / "cases" / "paper-storms.yaml", *keys).status == 0
    risk = read_peaks(tmp_path / "peaks.nc").risk
    level = np.quantile(risk, 0.96)
    assert (len(risk), round(level, 1), np.sum(risk >= level)) == (1579, 24.2, 64)
