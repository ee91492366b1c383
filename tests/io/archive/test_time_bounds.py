"""CF time bounds decide what is coarsened together, what adds up, and each value's season."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from frpot_cli.errors import InputError
from frpot_cli.io.dates import format_times
from tests.archives import archive, config, cube, output, save, select_events

UNITS, ORIGIN = "hours since 2001-03-28", 11409 * 24
RAIN = np.random.default_rng(0).integers(0, 9, 400).astype(float)  # in each hour


def bounded(lower, upper, place=1.0, by=np.sum, units="mm", name="pr"):
    """RAIN reduced over the given hours, stamped at `place` of the way through them."""
    lower, upper = np.asarray(lower), np.asarray(upper)
    values = [by(RAIN[a:b]) for a, b in zip(lower, upper, strict=True)]
    time = ("time", lower + place * (upper - lower), {"units": UNITS, "bounds": "edges"})
    return xr.Dataset(
        {
            name: ("time", values, {"units": units}),
            "edges": (("time", "nv"), np.column_stack([lower, upper]).astype(float)),
        },
        {"time": time},
    )


def daily(folder, by="sum", name="pr", **keys):
    opened = archive(folder / "part*.nc", name, coarsen={"step": "24h", "by": by} | keys)
    return dict(zip((opened.time // 3600 - ORIGIN).tolist(), cube(opened).tolist(), strict=True))


def by_day(starts, by=np.sum):
    return pytest.approx({start: by(RAIN[start : start + 24]) for start in starts})


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    length=st.sampled_from([1, 2, 3, 6, 12]),
    overlap=st.booleans(),
    places=st.tuples(*[st.sampled_from([0, 0.5, 1])] * 2),
    by=st.sampled_from(["sum", "max", "mean"]),
    lost=st.sets(st.integers(0, 100), max_size=2),
    running=st.booleans(),
)
def test_coarsening_equals_brute_force(
    tmp_path_factory, length, overlap, places, by, lost, running
):
    folder, reduce = tmp_path_factory.mktemp("bounds"), getattr(np, by)
    starts = np.setdiff1d(np.arange(0, 120, 1 if overlap else length), [*lost])
    name, units = ("pr", "mm") if by == "sum" else ("x10", "m/s")
    parts = zip(np.array_split(starts, 2), places, strict=True)
    save(folder, *(bounded(s, s + length, place, reduce, units, name) for s, place in parts))
    whole = [
        start
        for start in range(0, 120, length if running else 24)
        if np.isin(start + np.arange(0, 24, length), starts).all()
    ]
    assert daily(folder, by, name, running=running) == by_day(whole, reduce)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(
    cuts=st.sets(st.integers(1, 71), min_size=5, max_size=30), place=st.sampled_from([0, 0.5, 1])
)
def test_rates_over_uneven_intervals_make_the_right_totals(tmp_path_factory, cuts, place):
    edges = np.unique([0, 24, 48, *cuts, *range(72, 169)])
    folder = tmp_path_factory.mktemp("uneven")
    files = save(folder, bounded(edges[:-1], edges[1:], place, np.mean, "mm/h"))
    opened = archive(files, "pr", units="mm", coarsen={"step": "24h", "by": "sum"})
    assert cube(opened) == pytest.approx(RAIN[:168].reshape(7, 24).sum(axis=1), rel=1e-5)
    assert daily(folder, "mean") == by_day(range(0, 168, 24), np.mean)


def test_totals_of_two_lengths_need_coarsening(tmp_path):
    edges = np.array([*range(48), *range(48, 97, 3)])
    with pytest.raises(InputError, match=r"different times: 1h in .* and 3h in .*input.coarsen"):
        archive(save(tmp_path, bounded(edges[:-1], edges[1:])), "pr")


def test_sampled_totals_make_no_total(tmp_path):
    files = save(tmp_path, bounded(starts := np.arange(5, 96, 6), starts + 1))
    with pytest.raises(InputError, match=r"only 1h of every 6h.*no total over 24h"):
        daily(tmp_path)
    opened = archive(files, "pr", units="mm/h")
    assert cube(opened).tolist() == RAIN[starts].tolist()
    opened = archive(files, "pr")
    assert (opened.step, opened.quantity.accumulation) == (6 * 3600, False)
    assert any(q.startswith("warning: ") and "1h of every 6h" in q for q in opened.quirks)


def test_sampled_era5_is_doubted_until_the_interval_is_given(tmp_path):
    data = bounded(starts := np.arange(0, 96, 6), starts + 6).drop_vars("edges")
    data["pr"].attrs["GRIB_stepType"] = "accum"
    files, coarsen = save(tmp_path, data), {"step": "24h", "by": "sum"}
    assert any("input.interval" in quirk for quirk in archive(files, "pr").quirks)
    assert archive(files, "pr", interval="6h", coarsen=coarsen).quirks == []
    with pytest.raises(InputError, match="only 1h of every 6h"):
        archive(files, "pr", interval="1h", coarsen=coarsen)


def test_a_window_counts_overlapping_totals_once(frpot, tmp_path):
    files = save(tmp_path, bounded(starts := np.arange(90), starts + 3))
    sections = {"decluster": {"window": "6h"}, "exceed": {"count": 1}}
    assert "overlap" in select_events(frpot, config(tmp_path, files, "pr", **sections))
    events = output(tmp_path, "events.nc")
    end = int(events["time"][0]) // 3600 - ORIGIN
    assert events["field"].sum() == RAIN[end - 6 : end + 3].sum()
    assert len(archive(files, "pr", accumulation=False).time) == 90


@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_a_day_belongs_to_the_month_that_it_covers(tmp_path, place):
    files = save(tmp_path, bounded(starts := np.arange(0, 240, 24), starts + 24, place))
    march = RAIN[:96].reshape(4, 24).sum(axis=1).tolist()
    assert cube(archive(files, "pr", months=[3])).tolist() == march
    assert cube(archive(files, "pr", period=[None, "2001-03-31"])).tolist() == march
    spring = archive(files, "pr", months=[4, 5, 6, 7, 8, 9, 10, 11, 12, 1, 2, 3])
    assert spring.season.tolist() == [2000] * 4 + [2001] * 6


def test_days_from_06_utc_stay_whole(tmp_path):
    files = save(tmp_path, bounded(starts := np.arange(6, 126, 24), starts + 24))
    opened = archive(files, "pr", coarsen={"step": "48h", "by": "sum"})
    assert format_times(opened.time, "standard") == ["2001-03-29 06:00", "2001-03-31 06:00"]
    assert cube(opened).tolist() == [RAIN[30:78].sum(), RAIN[78:126].sum()]


@pytest.mark.parametrize("short", [1, 1 / 3600])
def test_bounds_that_name_the_last_sample_leave_no_gap(tmp_path, short):
    data = bounded(starts := np.arange(0, 96, 6), starts + 6, place=0)
    data["edges"][:, 1] -= short
    save(tmp_path, data)
    assert daily(tmp_path) == by_day(range(0, 96, 24))


def test_bounds_from_a_common_start_are_running_totals(tmp_path):
    ends = np.arange(1, 97)
    save(tmp_path, bounded((ends - 1) // 12 * 12, ends))
    assert daily(tmp_path) == by_day(range(0, 96, 24))


def test_bounds_left_from_other_times_are_ignored_with_a_warning(tmp_path):
    data = bounded(starts := np.arange(48), starts + 1)
    data["edges"] += 1000
    assert any("lie far" in quirk for quirk in archive(save(tmp_path, data), "pr").quirks)
    assert daily(tmp_path) == by_day([0, 24])
