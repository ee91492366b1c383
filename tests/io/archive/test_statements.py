"""What a file says about itself is believed, and what it cannot mean is not."""

import bz2

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from frpot_cli.config import Config
from frpot_cli.errors import InputError
from frpot_cli.io.archive import rejection
from frpot_cli.io.archive.steps import local_steps
from frpot_cli.io.formats.times import decode_times
from frpot_cli.io.scan.climate import _refuse_scaled_degrees
from tests.archives import archive, config, cube, gusts, output, save, seconds, stations


def said(opened):
    return " ".join(opened.quirks)


@pytest.mark.parametrize(
    ("units", "moment"),
    [
        ("hours since 2001-01-01 06", "2001-01-01T06"),
        ("hours since 2001-1-1T6Z", "2001-01-01T06"),
        ("hours since 20010102 0630", "2001-01-02T06:30"),
        ("seconds since 1992-10-8 15:15:42 -6:00", "1992-10-08T21:15:42"),
        ("seconds since 2001-01-01 00:00:00.0 0:00", "2001-01-01"),
        ("days since 2001-01-01 00:00:00+0530", "2000-12-31T18:30"),
        ("days since 2001-01-01 00:00 CET", "2000-12-31T23"),
        ("hours since 2001-01-01 06:00:00 +0:0 GMT", "2001-01-01T06"),
        ("hours since 2001-01-01 00.00.00", "2001-01-01"),
        ("years since 2001", "2001-01-01"),
    ],
)
def test_time_origins(units, moment):
    found, _ = decode_times(xr.Variable("time", [0], {"units": units}), "time", None)
    assert found.values[0] == np.datetime64(moment, "s").astype(int)


def test_years_and_global_attributes_time_a_file(tmp_path):
    data = gusts(3, freq="1h")
    steps = [
        data.isel(time=n, drop=True).assign_attrs(
            time_coverage_start=f"20000101T0{n}0000Z", time_coverage_end=f"2000-01-01T0{n}:59:59.9Z"
        )
        for n in range(3)
    ]
    opened = archive(save(tmp_path, *steps))
    np.testing.assert_array_equal(opened.series[0].bounds, seconds(data)[:, None] + [0, 3600])
    np.testing.assert_array_equal(cube(opened), data.fg10)
    data = gusts(3, freq="YS")
    data.groupby("time.year").max().to_netcdf(tmp_path / "yearly.nc")
    np.testing.assert_array_equal(archive(tmp_path / "yearly.nc").time, seconds(data))


@pytest.mark.parametrize(
    ("attrs", "bad", "good"),
    [
        ({"flag_values": [1, 2, 4], "flag_meanings": "good no_error probably_bad_data"}, 4, 2),
        ({"flag_masks": [1, 2], "flag_meanings": "interpolated spike_detected"}, 3, 1),
        ({"flag_masks": [3, 3], "flag_values": [1, 2], "flag_meanings": "fail pass"}, 5, 3),
        ({"bit_1_assessment": "Indeterminate", "bit_2_assessment": "Bad"}, 2, 1),
        ({"flag_values": "G, B", "flag_meanings": "good bad"}, b"B", b"G"),
        ({"flag_values": ["ok", "no"], "flag_meanings": "good bad"}, "no", "ok"),
    ],
)
def test_quality_flags(tmp_path, attrs, bad, good):
    data, dims = gusts(), ("time",) if good == 1 else ("longitude", "time", "latitude")
    rejected = xr.DataArray(
        np.random.default_rng(0).random([data.sizes[d] for d in dims]) < 0.2, dims=dims
    )
    data["check"] = xr.where(rejected, bad, good).assign_attrs(attrs)
    data.fg10.attrs["ancillary_variables"] = "check"
    files = save(tmp_path, data)
    np.testing.assert_array_equal(cube(archive(files)), data.fg10.where(~rejected))
    np.testing.assert_array_equal(cube(archive(files, keep_flagged="all")), data.fg10)


@pytest.mark.parametrize("code", [99.9, 999, -9, -9999, 1e20, 255])
@pytest.mark.parametrize("make", [gusts, stations])
def test_undeclared_codes_are_missing(tmp_path, code, make):
    data = make(400)
    clean = data.fg10.where(np.random.default_rng(1).random(data.fg10.shape) > 0.01)
    files = save(tmp_path, data.assign(fg10=clean.fillna(code)))
    np.testing.assert_array_equal(cube(archive(files)), clean)
    assert not np.isnan(cube(archive(files, missing=[]))).any()


def test_caps_and_regridded_storms_are_no_codes():
    rng = np.random.default_rng(0)
    humidity = np.minimum(rng.normal(85, 15, (500, 50)), 100)
    rain = np.repeat(rng.pareto(2, (500, 5)) * (rng.random((500, 5)) < 0.3), 16, axis=1)
    for values in (humidity, rain, np.cumsum(rain, axis=0)):
        assert rejection.codes_among(values.astype("f4")) == []


def test_a_large_archive_is_refused_for_its_code(frpot, tmp_path, monkeypatch):
    monkeypatch.setattr(rejection, "SEARCHED_VALUES", 0)
    data = gusts(400)
    data.fg10[::50, 1, 1] = 99.9
    path = config(tmp_path, save(tmp_path, data), risk={"functional": "max"})
    for command in ("decluster", "levels"):
        assert "input.missing: [99.9]" in frpot(command, path).stderr
    assert frpot("decluster", path, "--set", "input.missing=99.9").status == 0
    assert output(tmp_path, "peaks.nc").risk.max() < 50


def test_a_valid_max_that_removes_storms_is_named_and_can_be_lifted(frpot, tmp_path):
    data = gusts(400)
    data.fg10.attrs["valid_max"] = np.float32(25)
    path = config(tmp_path, save(tmp_path, data), risk={"functional": "max"})
    lost = int((data.fg10 > 25).sum())
    assert (
        f"warning: {lost} values in the risk region are above valid_max"
        in frpot("decluster", path).stderr
    )
    frpot("decluster", path, "--set", "input.valid_range=[0, 99]")
    assert output(tmp_path, "peaks.nc").risk.max() == data.fg10.max()


@pytest.mark.parametrize(
    ("attrs", "adds_up"),
    [
        ({"cell_methods": "area: mean time: maximum (comment: time: sum)"}, False),
        ({"cell_methods": "time: sum within days time: maximum over days"}, False),
        ({"cell_methods": "time: lat: lon: sum", "long_name": "rain by the maximum gauge"}, True),
        ({"cell_methods": "time: mean"}, True),
        ({"long_name": "precipitable water"}, False),
        ({"long_name": "terrain"}, False),
    ],
)
def test_only_totals_add_up(tmp_path, attrs, adds_up):
    data = gusts()
    data.fg10.attrs = {"units": "kg m-2", "long_name": "precipitation"} | attrs
    assert archive(save(tmp_path, data)).quantity.accumulation == adds_up


def test_a_highest_rate_makes_no_total(tmp_path):
    data = gusts()
    data.fg10.attrs = {"units": "mm/h", "long_name": "rain", "cell_methods": "time: maximum"}
    for keys in ({"units": "mm"}, {"coarsen": {"step": "1d", "by": "sum"}}):
        with pytest.raises(InputError, match="extreme within each step"):
            archive(save(tmp_path, data), **keys)


@pytest.mark.parametrize("by", ["max", "min"])
def test_era5_extremes_end_at_their_stamps(tmp_path, by):
    data = gusts(48, start="2000-01-01 01:00", freq="1h")
    data.fg10.attrs["GRIB_stepType"] = by
    daily = archive(save(tmp_path, data), coarsen={"step": "1d", "by": by})
    np.testing.assert_array_equal(cube(daily), getattr(data.fg10.coarsen(time=24), by)())
    files = save(tmp_path, data.isel(time=slice(5, None, 6)))
    assert "input.interval" in said(archive(files))
    assert "cover only 1h of every 6h" in said(archive(files, interval="1h"))


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.sampled_from([1, 3, 24]), st.integers(48, 90)), min_size=1, max_size=4)
)
def test_each_time_gets_its_own_step(parts):
    spacing = 3600 * np.concatenate([np.full(count, hours) for hours, count in parts])
    found = local_steps(np.append(0, spacing.cumsum()), at_end=True)
    assert found is None if np.ptp(spacing) == 0 else (found[1:] == spacing).all()


def test_a_step_that_changes(tmp_path):
    hourly = gusts(480, start="2000-01-01 01:00", freq="1h").rename(fg10="rain")
    hourly.rain.attrs["units"] = "mm"
    early = hourly.isel(time=slice(240)).coarsen(time=3, coord_func="max").sum(keep_attrs=True)
    files = save(tmp_path, early, hourly.isel(time=slice(240, None)))
    with pytest.raises(InputError, match=r"input.coarsen: \{step: 3h, by: sum"):
        archive(files, "rain")
    opened = archive(files, "rain", coarsen={"step": "3h", "by": "sum"})
    np.testing.assert_allclose(cube(opened), hourly.rain.coarsen(time=3).sum(), rtol=1e-5)
    assert archive(files, "rain", period=[None, "2000-01-09"]).step == 3 * 3600


@pytest.mark.parametrize("counted", [True, False])
def test_wrf_rain_is_the_sum_of_its_parts_and_buckets(tmp_path, counted):
    rain = np.random.default_rng(0).gamma(0.3, 10, (2, 60, 3, 3))
    rain[:, 0], dims = 0, ("Time", "south_north", "west_east")
    lat, lon = np.meshgrid(45.0 + np.arange(3), np.arange(3.0), indexing="ij")
    times = pd.date_range("2020-06-01", periods=60, freq="h").strftime("%Y-%m-%d_%H:%M:%S")
    data = xr.Dataset(
        {
            "Times": ("Time", np.array(times, "S19")),
            "XLAT": (dims[1:], lat),
            "XLONG": (dims[1:], lon),
        },
        attrs={"SIMULATION_START_DATE": times[0], "BUCKET_MM": 100.0},
    )
    for name, total in zip(("RAINC", "RAINNC"), rain.cumsum(axis=1), strict=True):
        data[name] = dims, total % 100, {"units": "mm"}
        if counted:
            data[f"I_{name}"] = dims, (total // 100).astype("i4")
    files = save(tmp_path, data)
    whole = archive(files, "RAINC+RAINNC", deaccumulate=True)
    np.testing.assert_allclose(cube(whole), rain.sum(axis=0)[1:], atol=1e-3)
    assert ("bucket" in said(whole)) != counted
    assert "only a part" not in said(whole)
    assert "input.variable: RAINC+RAINNC" in said(archive(files, "RAINNC", deaccumulate=True))


def test_odim_in_degrees_across_the_date_line(tmp_path):
    with h5py.File(tmp_path / "radar.h5", "w") as file:
        stamp = {"date": np.bytes_("20200601"), "time": np.bytes_("010000")}
        file.create_group("what").attrs.update(stamp)
        corners = {"LL_lon": 179.0, "LL_lat": -40.0, "UR_lon": -179.0, "UR_lat": -38.0}
        file.create_group("where").attrs.update(
            corners, projdef=np.bytes_("+proj=latlong +R=6371000")
        )
        file.create_group("dataset1/data1/what").attrs["quantity"] = np.bytes_("RATE")
        file["dataset1/data1/data"] = [[1.0, 2], [3, 4]]
    opened = archive(tmp_path / "radar.h5", "RATE")
    assert opened.layout.coords["longitude"].values == pytest.approx([179.5, 180.5])
    assert opened.layout.coords["latitude"].values == pytest.approx([-39.5, -38.5])
    assert cube(opened).tolist() == [[[3, 4], [1, 2]]]


def station_form(form):
    """Three stations at two heights, in a form of CF's appendix H; and the values at 10 m."""
    values = np.random.default_rng(0).gamma(9, 1, (4, 3, 2)).astype("f4")
    step, site = np.indices((4, 3)).reshape(2, -1)
    lon, lat = np.array([7.0, 8, 9, np.nan]), np.array([46.0, 47, 48, np.nan])
    names = np.array([name.encode() for name in ("Aigle", "Mühlberg", "Säntis", "")])
    time, up = {"units": "days since 2000-01-01"}, {"positive": "up"}
    data = xr.Dataset({"lon": ("station", lon), "lat": ("station", lat)})
    data["name"] = "station", names, {"cf_role": "timeseries_id"}
    if form in ("points", "rows"):
        data = data.isel(station=site).drop_vars(["name"] * (form == "points"))
        data["time"], data["wind"] = ("station", step, time), ("station", values[..., 1].ravel())
        return data.assign_coords(z=10), values[..., 1]
    if form == "incomplete profiles":
        data["time"] = ("station", "profile"), np.tile(np.arange(4), (4, 1)), time
        padded = np.pad(values, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        data["wind"] = ("profile", "station", "z"), padded
        return data.assign_coords(z=[2, 10]), values[..., 1]
    data["time"] = "profile", step, time
    data["owner"] = "profile", site, {"instance_dimension": "station"}
    if form == "indexed levels":
        data = data.assign(wind=(("z", "profile"), values.reshape(-1, 2).T), z=[2, 10])
    else:
        data["size"] = "profile", np.full(12, 2), {"sample_dimension": "obs"}
        data["z"], data["wind"] = ("obs", np.tile([2.0, 10], 12), up), ("obs", values.ravel())
    return data, values[..., 1]


@pytest.mark.parametrize(
    "form", ["points", "rows", "incomplete profiles", "indexed levels", "ragged profiles"]
)
def test_every_form_of_station_series(tmp_path, form):
    data, expected = station_form(form)
    opened = archive(save(tmp_path, data), "wind", select={"z": 10})
    np.testing.assert_array_equal(cube(opened), expected)
    assert opened.layout.coords["longitude"].values.tolist() == [7, 8, 9]
    assert form == "points" or opened.layout.coords["name"].values[1] == "Mühlberg"


@pytest.mark.parametrize("head", [b"\x0e\x03\x13\x01", b"II*\0", b'{"type": "Feature"}', b"\1\2"])
def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path, head):
    (tmp_path / "data.bin").write_bytes(head)
    with pytest.raises(InputError, match="Convert it") as refusal:
        archive(tmp_path / "data.bin")
    assert "ownload" not in str(refusal.value)


def test_bzip2_is_unpacked(tmp_path):
    save(tmp_path, gusts())
    (tmp_path / "a.nc.bz2").write_bytes(bz2.compress((tmp_path / "part0.nc").read_bytes()))
    np.testing.assert_array_equal(cube(archive(tmp_path / "a.nc.bz2")), gusts().fg10)


@pytest.mark.parametrize(
    ("name", "bound"), [("wind speed", 0), ("eastward wind speed", None), ("temperature", None)]
)
def test_a_lower_tail_of_a_size_stops_at_zero(tmp_path, name, bound):
    data = gusts().rename(fg10="x")
    data.x.attrs["long_name"] = name
    found = archive(save(tmp_path, data), "x", tail="lower").lower_bound
    assert found is None if bound is None else (found == bound).all()


@pytest.mark.parametrize(("given", "used"), [(None, 72), ("24h", 72), ("120h", 120), ("0h", 0)])
def test_running_totals_keep_their_peaks_apart(given, used):
    keys = {"files": "a.nc", "variable": "rain"}
    keys["coarsen"] = {"step": "3d", "by": "sum", "running": True}
    found = Config(input=keys, **({"decluster": {"separation": given}} if given else {}))
    assert pd.Timedelta(found.decluster.separation.replace("d", "D")) == pd.Timedelta(hours=used)


@pytest.mark.parametrize(("units", "offset"), [("degC", 0), ("m", -18)])
def test_values_without_a_true_zero_are_not_scaled(frpot, tmp_path, units, offset):
    data = gusts(4 * 365, freq="1D", lat=[50.0], lon=[1.0, 2])
    data["fg10"] = data.fg10 + np.array([0, 2 * offset])
    data.fg10.attrs["units"] = units
    (tmp_path / "g.csv").write_text("year,g\n2000,0\n2001,0.2\n2002,0.3\n2003,1\n")
    path = config(tmp_path, save(tmp_path, data), climate={"covariate": {"file": "g.csv"}})
    assert "Set climate.effect: shift" in frpot("decluster", path).stderr


def test_kelvins_without_units_may_be_scaled(tmp_path):
    data = (gusts() + 270).rename(fg10="tas")
    data.tas.attrs.clear()
    _refuse_scaled_degrees(archive(save(tmp_path, data), "tas"))
    with pytest.raises(InputError, match="no true zero"):
        _refuse_scaled_degrees(archive(save(tmp_path, data - 270), "tas"))


def test_a_station_with_a_longer_step_is_not_read_as_hourly(tmp_path):
    hourly = stations(720).rename(fg10="rain")
    hourly["time"] = pd.date_range("2000-01-01 01:00", periods=720, freq="h")
    hourly["rain"] = (hourly.rain - 12).clip(min=0).assign_attrs(units="mm")
    data = hourly.copy(deep=True)
    data.rain[:, 1] = np.nan
    data.rain[5::6, 1] = hourly.rain.values[:, 1].reshape(-1, 6).sum(axis=1)
    files = save(tmp_path, data)
    assert archive(files, "rain").intervals.tolist() == [1, 6, 1, 1, 1]
    daily = archive(files, "rain", coarsen={"step": "1d", "by": "sum"})
    np.testing.assert_allclose(cube(daily), hourly.rain.coarsen(time=24).sum(), rtol=1e-5)


@pytest.mark.parametrize(("station", "bounded"), [(slice(5), False), (slice(2), True), (0, True)])
def test_stations_that_list_only_wet_steps_get_their_dry_ones(tmp_path, station, bounded):
    whole = stations(2000).rename(fg10="rain").isel(station=station)
    whole["rain"] = (whole.rain - 14).clip(min=0).assign_attrs(units="mm")
    whole.rain[[0, -1]] = 1
    wet = whole.where(whole.rain > 0).dropna("time", how="all")
    if bounded:
        ends = wet.time.values[:, None] + np.array([-3, 3], "timedelta64[h]")
        wet["time_bnds"] = ("time", "ends"), ends
    opened = archive(save(tmp_path, wet), "rain")
    np.testing.assert_array_equal(cube(opened).squeeze(), whole.rain)
    np.testing.assert_array_equal(opened.time, seconds(whole))


def test_one_stations_padded_times_are_void(tmp_path):
    time = ("obs", [0, 1, 2, np.nan], {"units": "days since 2001-01-01"})
    data = xr.Dataset({"fg10": ("obs", [5, 6, 7, np.nan])}, {"time": time})
    files = save(tmp_path, data.assign_attrs(featureType="timeSeries"))
    assert cube(archive(files)).ravel().tolist() == [5, 6, 7]


def test_tied_calms_are_named(frpot, tmp_path):
    data = gusts(800)
    data["fg10"] = (data.fg10 - 8).clip(min=0).round()
    keys = {"input": {"tail": "lower", "lower_bound": 0}, "risk": {"functional": "max"}}
    path = config(tmp_path, save(tmp_path, data), **keys)
    assert "tied, as calms at input.lower_bound" in frpot("run", path, "--until", "exceed").stderr


def test_a_signed_variable_keeps_values_that_look_like_codes(tmp_path):
    data = gusts(400).rename(fg10="gust")
    data["gust"] = (data.gust - 20).round(1)
    assert (data.gust == np.float32(-9.9)).any()
    np.testing.assert_array_equal(cube(archive(save(tmp_path, data), "gust")), data.gust)
