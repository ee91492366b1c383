"""Ensembles: each member counts as more years."""

import numpy as np
import pytest
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.dates import clock_time
from frpot_cli.stats.events.members import find_likeness
from frpot_cli.stats.events.seasons import members_of
from tests.archives import archive, config, cube, gusts, output, save, seconds, select_events

RUNS = [gusts(seed=seed) for seed in range(3)]
ENSEMBLE = xr.concat(RUNS, xr.Variable("number", [0, 2, 10]))
IN_TURN = np.concatenate([run["fg10"] for run in RUNS])
LABELS = ("r1i1p1", "r2i1p1", "r10i1p1")


def named_files(folder):
    for label, run in zip(LABELS, RUNS, strict=True):
        for part in (0, 1):
            half = run.isel(time=slice(20 * part, 20 * part + 20))
            half.assign_attrs(variant_label=label).to_netcdf(folder / f"wind_{label}_{part}.nc")
    return folder / "wind_*.nc"


FORMS = {
    "a dimension": (lambda f: save(f, ENSEMBLE.transpose("time", ...)), "number"),
    "split by time": (lambda f: save(f, ENSEMBLE.tail(time=15), ENSEMBLE.head(time=25)), "number"),
    "a file each": (lambda f: save(f, *(ENSEMBLE.isel(number=i) for i in (2, 0, 1))), "number"),
    "no coordinate": (lambda f: save(f, ENSEMBLE.drop_vars("number")), "number"),
    "an attribute": (named_files, "variant_label"),
    "the file's name": (named_files, "wind_{member}_*.nc"),
}


@pytest.mark.parametrize("form", FORMS)
def test_members_follow_one_another(tmp_path, form):
    write, key = FORMS[form]
    opened = archive(write(tmp_path), members=key)
    np.testing.assert_array_equal(cube(opened), IN_TURN)
    np.testing.assert_array_equal(clock_time(opened.time), np.tile(seconds(RUNS[0]), 3))
    assert opened.quantity.members in ((0, 2, 10), (0, 1, 2), LABELS)
    assert opened.season_years == pytest.approx([10 / 31] * 3)
    assert not any("gaps" in quirk or "warning" in quirk for quirk in opened.quirks)


def test_some_members_in_a_period_and_coarsened(tmp_path):
    keys = {"select": {"number": [0, 10]}, "period": ["2000-01-03", "2000-01-04"]}
    opened = archive(
        save(tmp_path, ENSEMBLE), members="number", coarsen={"step": "1d", "by": "max"}, **keys
    )
    days = ENSEMBLE["fg10"].sel(number=[0, 10]).resample(time="1D").max().isel(time=[2, 3])
    np.testing.assert_array_equal(cube(opened), days.values.reshape(4, 4, 5))


def test_a_wrong_key_lists_the_dimensions(tmp_path):
    with pytest.raises(InputError, match=r"no dimension, .* realization\. Its dimensions .*number"):
        archive(save(tmp_path, ENSEMBLE), members="realization")


def test_windows_stay_within_a_member_and_events_name_it(frpot, tmp_path):
    sections = {"decluster": {"window": "12h", "separation": "0h"}, "exceed": {"threshold": 0}}
    keys = {"members": "variant_label"}
    said = select_events(frpot, config(tmp_path, named_files(tmp_path), input=keys, **sections))
    events = output(tmp_path, "events.nc")
    assert events["member"].values.tolist() == np.repeat(LABELS, 38).tolist()
    np.testing.assert_array_equal(events["time"], np.tile(seconds(RUNS[0])[1:-1], 3))
    inner = IN_TURN.reshape(3, 40, 4, 5)[:, 2:].reshape(-1, 4, 5)
    np.testing.assert_array_equal(events["field"].sel(lag=6), inner)
    assert members_of(events["observed_season"].values).tolist() == [1, 2, 3]
    assert "member r2i1p1" in said
    assert "alike" not in said


def test_overlapping_forecasts_are_separate_runs(tmp_path):
    values = np.random.default_rng(0).random((2, 4, 20)).astype("f4")
    data = xr.Dataset(
        {"fg10": (("number", "time", "step"), values)},
        {"time": gusts(4, freq="5D")["time"], "step": ("step", np.arange(20), {"units": "days"})},
    )
    opened = archive(save(tmp_path, data), members="number", leads=["10d", None])
    assert opened.quantity.members == (0, 0, 0, 1, 1, 1)
    pieces = np.split(cube(opened), np.flatnonzero(np.diff(opened.time) != 86400) + 1)
    assert sorted(map(list, pieces)) == sorted(map(list, values[:, :, 10:].reshape(8, 10)))
    assert opened.season_years.sum() == pytest.approx(80 / 60)


@pytest.mark.parametrize("shared", [0, 0.6])
def test_shared_weather_is_told_from_a_shared_climate(shared):
    rng, day = np.random.default_rng(0), np.arange(4000) / 4
    climate = 9 * np.sin(day * 2 * np.pi / 360) + 3 * np.sin(day * 2 * np.pi) + day / 100
    weather = rng.normal(size=(5, 4000))
    weather[3] = shared * weather[1] + np.sqrt(1 - shared**2) * weather[3]
    time, month = np.tile(np.arange(4000), 5), np.tile(day // 30 % 12, 5)
    found = find_likeness(
        np.repeat(np.arange(5), 4000), time, month, (climate + weather).ravel(), 4
    )
    if shared:
        assert (found.pair, found.correlation) == ((1, 3), pytest.approx(shared, abs=0.06))
    else:
        assert found is None


def test_copies_of_one_member_get_a_warning(frpot, tmp_path):
    twins = xr.concat([gusts(200, seed=seed) for seed in (1, 2, 1)], "number")
    path = config(tmp_path, save(tmp_path, twins), input={"members": "number"})
    assert "Members 0 and 2 are too alike" in frpot("decluster", path).stderr
