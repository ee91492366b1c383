"""Values hidden by size, by station and by step leave the observed time and the storms alone."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from frpot_cli.errors import InputError
from frpot_cli.io.scan.presence import observers
from frpot_cli.io.scan.record import read_maxima
from tests.archives import archive, cube
from tests.io.tables.test_stations import write_list

DAYS = pd.date_range("2001-01-01", "2003-12-31", name="date")
HOURS = pd.date_range("2001-01-01 01:00", periods=24 * 80, freq="h", name="time")
quickly = settings(max_examples=6, phases=[Phase.generate])


def rain(rng, time, stations="ABC"):
    shape = (len(time), len(stations))
    depths = (rng.random(shape) < 0.3) * (0.1 + rng.gamma(0.7, 6, shape)).round(1)
    depths[[0, -1]] = 1
    return pd.DataFrame(depths, time, [*stations])


def opened(frame, name="rain", *, long=False, gap="", **keys):
    with tempfile.TemporaryDirectory() as folder:
        path, count = Path(folder) / "v.csv", frame.shape[1]
        if long:
            frame.rename_axis(columns="station").stack().dropna().rename(name).to_csv(path)
        else:
            frame.to_csv(path, na_rep=gap)
        listed = write_list(Path(folder), frame.columns, range(count), range(count))
        return archive(path, name, stations=listed, **keys)


@quickly
@given(
    seed=st.integers(0, 999),
    sparse=st.sampled_from(["A", "BC", "ABC"]),
    form=st.sampled_from([{"long": True}, {}, {"gap": "-999"}]),
)
def test_dry_days_that_are_left_out_come_back(seed, sparse, form):
    whole = rain(np.random.default_rng(seed), DAYS)
    hidden = whole.mask((whole == 0) & whole.columns.isin([*sparse]))
    np.testing.assert_allclose(cube(opened(hidden, **form)), whole, rtol=1e-6)


@quickly
@given(seed=st.integers(0, 999), share=st.floats(0.3, 0.85), name=st.sampled_from(["gust", "v"]))
def test_values_hidden_by_size_keep_their_years_or_name_the_key(seed, share, name):
    whole = pd.DataFrame(np.random.default_rng(seed).gumbel(15, 4, (len(DAYS), 2)), DAYS, [*"AB"])
    hidden = whole.where(whole > whole.quantile(max(share, 0.55 * (name == "v")))).round(1)
    if name == "v":
        with pytest.raises(InputError, match=r"calm.*input.table.gaps"):
            opened(hidden, name)
    found = cube(opened(hidden, name, table={"gaps": "zero" if name == "v" else None}))
    assert np.isfinite(found).sum(axis=0) == pytest.approx(len(DAYS), rel=0.04)
    assert np.nansum(found) == pytest.approx(hidden.sum().sum(), rel=1e-5)


@quickly
@given(seed=st.integers(0, 999), share=st.floats(0.05, 0.7), name=st.sampled_from(["gust", "rain"]))
def test_values_hidden_at_random_stay_missing(seed, share, name):
    rng = np.random.default_rng(seed)
    whole = rain(rng, DAYS)
    if name == "gust":
        whole[:] = rng.gumbel(15, 4, whole.shape).round(1)
    hidden = whole.mask(rng.random(whole.shape) < share)
    np.testing.assert_allclose(cube(opened(hidden, name)), hidden, rtol=1e-6)


@quickly
@given(seed=st.integers(0, 999), code=st.sampled_from([99.9, 99.99, 999, -8888, -999999, 555.5]))
def test_one_stations_code_is_missing_even_if_another_has_such_storms(seed, code):
    rng = np.random.default_rng(seed)
    whole = rain(rng, DAYS) * [1, 1, 20]
    whole.loc[rng.random(len(DAYS)) < 0.03, "A"] = np.nan
    found = opened(whole.round(1), gap=str(code))
    np.testing.assert_allclose(cube(found), whole, rtol=1e-5)
    assert f"are {code}" in " ".join(found.quirks)


def test_a_gauge_that_lists_its_dry_days_only_in_later_years():
    whole = rain(np.random.default_rng(0), DAYS)
    whole.iloc[500:510] = np.nan
    hidden = whole.mask((whole == 0) & (DAYS.year == 2001)[:, None])
    found = cube(opened(hidden, long=True))
    np.testing.assert_allclose(found, whole.dropna(), rtol=1e-6)


def test_an_outage_of_a_wet_only_gauge_is_no_drought():
    whole = rain(np.random.default_rng(0), DAYS)
    whole.loc["2002-01":"2002-06", "A"] = np.nan
    found = opened(whole.mask(whole == 0), long=True)
    assert np.isnan(cube(found)).sum(axis=0) == pytest.approx([181, 0, 0], abs=15)
    assert observers(found)[1].endswith("|#.#| 2.5 years")


@pytest.mark.parametrize("hour", [0, 7])
def test_daily_gauges_among_hourly_ones(hour):
    whole = rain(np.random.default_rng(1), HOURS)
    daily = whole["B"].resample("24h", offset=f"{hour}h", closed="right", label="right").sum()[1:-1]
    # A date alone names the day itself; a time of day ends it.
    mixed = pd.concat([whole[["A", "C"]], daily.shift(-1, "D") if not hour else daily], axis=1)
    found = opened(mixed[[*"ABC"]], long=True)
    assert (found.step, found.intervals.tolist()) == (3600, [1, 24, 1])
    values = pd.DataFrame(cube(found), pd.to_datetime(found.time, unit="s"))
    np.testing.assert_allclose(values[0], whole["A"], rtol=1e-6)
    np.testing.assert_allclose(values[1].rolling(24).sum()[daily.index], daily, rtol=1e-5)
    coarse = opened(mixed[[*"ABC"]], long=True, coarsen={"step": "24h", "by": "sum"})
    assert coarse.intervals.tolist() == [1, 1, 1]


@pytest.mark.parametrize("fine_first", [True, False])
@pytest.mark.parametrize(("name", "by"), [("rain", "sum"), ("gust", "max")])
def test_a_step_that_changes_gives_the_coarser_record(name, by, fine_first):
    whole = rain(np.random.default_rng(2), HOURS, "AB")
    coarse = whole.resample("3h", closed="right", label="right").agg(by)
    early, late = (whole, coarse) if fine_first else (coarse, whole)
    change = pd.Timestamp("2001-02-10")
    found = opened(pd.concat([early[early.index <= change], late[late.index > change]]), name)
    np.testing.assert_array_equal(found.time, coarse.index.values.astype("M8[s]").astype(int))
    np.testing.assert_allclose(cube(found), coarse, rtol=1e-5)


def test_a_variable_with_fewer_rows_than_its_table_has_its_own_step():
    whole = pd.DataFrame({"A": np.arange(600.0)}, HOURS[:600])
    found = opened(whole.where(whole % 6 == 4), "waves", gap="-9999")
    assert (found.step, cube(found).ravel().tolist()) == (6 * 3600, [*range(4, 600, 6)])
    assert found.time[0] == HOURS[4].timestamp()


def test_the_tips_of_a_bucket_are_added_up(tmp_path):
    seconds = np.sort(np.random.default_rng(0).integers(1, 20 * 86400, 600))
    tips = pd.Series(0.2, pd.to_datetime(seconds, unit="s").ceil("min").rename("time"), name="rain")
    tips.to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"input\.table\.tips"):
        archive(tmp_path / "a.csv", "rain")
    found = cube(archive(tmp_path / "a.csv", "rain", table={"tips": "1h"})).ravel()
    np.testing.assert_allclose(found, tips.resample("h", closed="right").sum(), rtol=1e-6)


def test_usgs_peaks_are_one_a_water_year(tmp_path):
    rows = ["1889-00-00\t\t9000\t7,Bm", "1942-03-10\t\t220\t", "1942-12-30\t05:15\t500\t6"]
    header = "agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\n5s\t15s\t10d\t6s\t8s\t33s\n"
    (tmp_path / "a.txt").write_text(header + "".join(f"USGS\t01\t{row}\n" for row in rows))
    with pytest.raises(InputError, match=r"input\.maxima"):
        archive(tmp_path / "a.txt", "peak_va")
    found = archive(tmp_path / "a.txt", "peak_va", maxima="yearly")
    np.testing.assert_array_equal(cube(found).ravel(), [np.nan, 220, 500])
    assert read_maxima(found).lowest.tolist() == [220]


def test_an_unlisted_station_stops_neither_init_nor_inspect(tmp_path, frpot):
    frame = rain(np.random.default_rng(0), DAYS)
    frame.iloc[:20, 1] = -999
    frame.to_csv(tmp_path / "rain.csv")
    files = tmp_path / "rain.csv", write_list(tmp_path, "AB", [5, 6], [50, 51])
    assert cube(archive(**yaml.safe_load(frpot("init", *files).stdout)["input"])).shape[1] == 2
    removed = [line for line in frpot("inspect", *files).stdout.splitlines() if "removed" in line]
    assert "left out: C" in removed[0]
    assert "20 values of rain are -999" in removed[1]


def test_a_river_with_random_gaps_is_told_from_one_that_lists_only_floods():
    rng = np.random.default_rng(0)
    flow = 20 + np.exp(3 + np.convolve(rng.normal(size=len(DAYS)), [0.5] * 6, "same"))
    whole = pd.DataFrame({"A": flow}, DAYS)
    gappy = whole.mask(rng.random(whole.shape) < 0.4)
    np.testing.assert_allclose(cube(opened(gappy, "flow")), gappy, rtol=1e-6)
    with pytest.raises(InputError, match=r"input\.table\.gaps"):
        opened(whole.where(whole > 45), "flow")


@pytest.mark.parametrize("name", ["gust", "load"])
def test_skewed_values_with_random_gaps_stay_missing(name):
    rng, size = np.random.default_rng(0), len(DAYS)
    for values in (rng.exponential(4, size), 3 + rng.gamma(1.5, 3, size), rng.gumbel(25, 2, size)):
        gappy = pd.DataFrame({"A": values.round(1)}, DAYS).mask(rng.random((size, 1)) < 0.35)
        np.testing.assert_allclose(cube(opened(gappy, name)), gappy, rtol=1e-6)


def test_a_far_value_is_a_code_only_if_it_recurs_with_nothing_leading_up_to_it():
    rng = np.random.default_rng(0)
    level = np.convolve(rng.normal(size=len(DAYS)), [0.25] * 16, "same")
    whole = pd.DataFrame(dict.fromkeys("ABCD", (50 + 5 * level).round(1)), DAYS)
    whole.loc[level > 1.2, "A"] = 250  # a spillway
    whole.loc[level < -1.2, "B"] = 0  # a dry river
    whole.loc[DAYS[100:104], "C"] = 130  # one flood
    whole.loc[DAYS[::50], "D"] = 240
    found = opened(whole, "flow")
    np.testing.assert_allclose(cube(found), whole.mask(whole == 240), rtol=1e-6)
    assert "are 250, far from all others, and are used" in " ".join(found.quirks)
