"""Each form in which a single file may come reads as the clean file does."""

import gzip
import zipfile

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr

from frpot_cli.io.dates import format_times
from frpot_cli.io.formats import slabs
from frpot_cli.io.formats.packing import Packing
from tests.archives import archive, assert_reads_as, cube, gusts, save, seconds

CLEAN = gusts()


def renamed_with_attributes(data):
    data = data.rename(latitude="a", longitude="b", time="when")
    data["a"].attrs["units"], data["b"].attrs["standard_name"] = "degree_N", "longitude"
    return data


def as_x_and_y(data):
    data = data.rename(latitude="y", longitude="x")
    return data.assign_coords({name: data[name].assign_attrs(units="degrees") for name in "xy"})


FORMS = {
    "axis order": lambda d: d.transpose("longitude", "time", "latitude"),
    "time last": lambda d: d.transpose("latitude", "longitude", "time"),
    "valid_time": lambda d: d.rename(time="valid_time"),
    "upper case": lambda d: d.rename(
        time="REFERENCE_TS", latitude="LAT", longitude="Lon", fg10="FG10"
    ),
    "known by attributes": renamed_with_attributes,
    "x and y in degrees": as_x_and_y,
    "descending": lambda d: d.isel({dim: slice(None, None, -1) for dim in d.dims}),
    "shuffled times": lambda d: d.isel(time=np.random.default_rng(0).permutation(40)),
    "0 to 360": lambda d: d.assign_coords(longitude=d.longitude % 360).sortby("longitude"),
    "0 to 360, unsorted": lambda d: d.assign_coords(longitude=d.longitude % 360),
    "length-one dimensions": lambda d: d.expand_dims(height=[10.0], number=[0]),
    "axes that are not their dimensions": lambda d: d.rename_dims(latitude="j", longitude="i"),
}


@pytest.mark.parametrize("form", FORMS)
def test_names_orders_and_directions(tmp_path, form):
    assert_reads_as(archive(save(tmp_path, FORMS[form](CLEAN.copy(deep=True)))), CLEAN)


@pytest.mark.parametrize(
    ("box", "wanted"),
    [
        ([-20, 10], [-20, -10, 0, 10]),
        ([340, 10], [-20, -10, 0, 10]),
        ([170, -170], [170, 180, 190]),
        ([170, 190], [170, 180, 190]),
        ([200, 210], [-160, -150]),
    ],
)
@pytest.mark.parametrize("first", [0, -180])
def test_boxes_across_greenwich_and_the_date_line(tmp_path, box, wanted, first):
    data = gusts(4, lon=first + np.arange(0.0, 360, 10))
    opened = archive(save(tmp_path, data), domain={"lon": box})
    expected = data.sel(longitude=(np.array(wanted) - first) % 360 + first)
    assert_reads_as(opened, expected.assign_coords(longitude=wanted))
    east = opened.layout.geometry.xy[: len(wanted), 0]
    assert np.diff(east) == pytest.approx(1112 * np.cos(np.radians(48)), rel=0.02)


def test_bounds_include_float32_coordinates(tmp_path):
    lat, lon = np.float32([48.1, 48.2, 48.3, 48.4]), np.float32([359.6, 359.7, 359.8, 359.9])
    for kind in ("f4", "f8"):
        files = save(tmp_path, gusts(4, lat=lat.astype(kind), lon=lon.astype(kind)))
        opened = archive(files, domain={"lon": [-0.3, -0.1], "lat": [48.1, 48.3]})
        assert opened.layout.shape == (3, 3)


@pytest.mark.parametrize(
    ("dtype", "attrs", "stored"),
    [
        ("f4", {"missing_value": np.float64(1e20)}, 1e20),
        ("f4", {"missing_value": "-999.9"}, -999.9),
        ("f4", {}, netCDF4.default_fillvals["f4"]),
        ("f4", {}, np.inf),
        ("f4", {"valid_range": np.float32([0, 200])}, -1),
        ("i2", {"missing_value": np.int16([-1, -2]), "scale_factor": 0.5}, -2),
        ("i2", {"valid_max": np.float32(200), "scale_factor": 0.5}, 401),
        ("i1", {"_Unsigned": "true", "missing_value": np.int8(-1), "scale_factor": 0.5}, -1),
    ],
)
def test_codes_for_missing_values(tmp_path, dtype, attrs, stored):
    CLEAN.drop_vars("fg10").to_netcdf(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        variable = file.createVariable("fg10", dtype, CLEAN["fg10"].dims)
        variable.set_auto_maskandscale(False)
        variable[:] = np.array(110 / attrs.get("scale_factor", 1)).astype(int).astype(dtype)
        variable[3, 1, 2] = stored
        variable.setncatts(attrs)
    values = cube(archive(tmp_path / "a.nc"))
    assert np.argwhere(values != 110).tolist() == [[3, 1, 2]]
    assert np.isnan(values[3, 1, 2])


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_calendars_and_years_past_2262(tmp_path, calendar):
    units, days = "days since 2290-01-01", np.arange(800) + 0.5
    data = gusts(800).assign_coords(time=("time", days, {"units": units, "calendar": calendar}))
    opened = archive(save(tmp_path, data), months=[2, 12], period=["2290-02-10", "2291-12-31"])
    dates = cftime.num2date(days, units, calendar)
    kept = [
        d.month in (2, 12) and (2290, 2, 10) <= (d.year, d.month, d.day) < (2292,) for d in dates
    ]
    assert format_times(opened.time, calendar) == [str(date)[:16] for date in dates[kept]]
    np.testing.assert_array_equal(cube(opened), data["fg10"][kept])


@pytest.mark.parametrize(
    ("units", "values"),
    [
        ("days since 1900-1-1 0:0:0.0", np.float32(36524 + np.arange(40) / 24)),
        ("days since 2000-01-01", np.round(np.arange(40) / 24, 4)),
        ("hours since 1-1-1 00:00:0.0", 17522904.0 + np.arange(40)),
        ("Minutes since 2000-01-01T01:00:00+01:00", 60 * np.arange(40)),
        ("nanoseconds since 2000-01-01", 3600 * 10**9 * np.arange(40)),
        ("day as %Y%m%d.%f", 20000101 + np.arange(40) / 24),
    ],
)
def test_time_encodings(tmp_path, units, values):
    data = CLEAN.assign_coords(time=("time", values, {"units": units}))
    np.testing.assert_array_equal(archive(save(tmp_path, data)).time, seconds(gusts(freq="1h")))


def forecasts(values, with_valid_time=True):
    """(time, step) from a flat series that starts at the first forecast's first step."""
    starts = CLEAN["time"].values[::2] - np.timedelta64(6, "h")
    data = xr.Dataset(
        {"fg10": (("time", "step", "latitude", "longitude"), values.reshape(20, 2, 4, 5))},
        {"time": starts, "step": np.array([6, 12], "timedelta64[h]").astype("m8[s]")},
    ).assign_coords(latitude=CLEAN.latitude, longitude=CLEAN.longitude)
    return data.assign_coords(valid_time=data.time + data.step) if with_valid_time else data


@pytest.mark.parametrize("with_valid_time", [True, False])
def test_forecast_time_by_step(tmp_path, with_valid_time):
    data = forecasts(CLEAN["fg10"].values, with_valid_time).transpose("step", "time", ...)
    assert_reads_as(archive(save(tmp_path, data)), CLEAN)
    assert_reads_as(
        archive(save(tmp_path, data), select={"step": [12]}), CLEAN.isel(time=slice(1, None, 2))
    )


def test_totals_since_the_forecast_start(tmp_path):
    totals = CLEAN["fg10"].values.reshape(20, 2, 4, 5).cumsum(axis=1)
    assert_reads_as(archive(save(tmp_path, forecasts(totals)), deaccumulate=True), CLEAN, atol=1e-5)


def test_a_zip_named_nc_with_two_members(tmp_path):
    save(tmp_path, CLEAN.rename(fg10="tp"), CLEAN)
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.write(tmp_path / "part0.nc", "data_stream-oper_stepType-accum.nc")
        bundle.write(tmp_path / "part1.nc", "data_stream-oper_stepType-max.nc")
        bundle.writestr("provenance.json", "{}")
    assert_reads_as(archive(tmp_path / "download.nc"), CLEAN)


def test_gzip(tmp_path):
    save(tmp_path, CLEAN)
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress((tmp_path / "part0.nc").read_bytes()))
    assert_reads_as(archive(tmp_path / "a.nc.gz"), CLEAN)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    pytest.importorskip("zarr")
    holed = CLEAN.where(CLEAN["fg10"] > 8)
    packing = {"fg10": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -32767}}
    holed.to_zarr(tmp_path / "a.zarr", zarr_format=version, consolidated=False, encoding=packing)
    assert_reads_as(archive(tmp_path / "*.zarr"), holed, atol=0.0051)


def write_grib(path, data):
    """Forecasts of 6 and 12 hours, with a second variable between them."""
    codes = pytest.importorskip("eccodes")
    with path.open("wb") as stream:
        for number, field in enumerate(data["fg10"]):
            step = 6 + 6 * (number % 2)
            start = (field.time.values - np.timedelta64(step, "h")).astype("M8[s]").item()
            for parameter in (165, 167):
                message = codes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                keys = {"Ni": 5, "Nj": 4, "paramId": parameter, "step": step, "bitsPerValue": 24}
                keys |= {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour}
                for end, lat, lon in (("First", 51, -2), ("Last", 48, 2)):
                    keys[f"latitudeOf{end}GridPointInDegrees"] = lat
                    keys[f"longitudeOf{end}GridPointInDegrees"] = lon
                keys |= {f"{axis}DirectionIncrementInDegrees": 1 for axis in "ij"}
                for key, value in keys.items():
                    codes.codes_set(message, key, value)
                codes.codes_set_values(message, field.values[::-1].ravel() + parameter - 165.0)
                codes.codes_write(message, stream)
                codes.codes_release(message)


def test_grib_forecasts_leave_no_index_beside_the_file(tmp_path):
    write_grib(tmp_path / "a.grib", gusts(6))
    assert_reads_as(archive(tmp_path / "a.grib", "u10"), gusts(6), atol=1e-4)
    assert [path.name for path in tmp_path.iterdir()] == ["a.grib"]


def test_a_series_in_csv(tmp_path):
    path = tmp_path / "série à lire.csv"
    path.write_text("Gusts\nDatum;fg10\n24.01.1990;12,5\n25.01.1990;32,1\n", encoding="utf-16")
    opened = archive(path)
    assert format_times(opened.time, "standard") == ["1990-01-24 00:00", "1990-01-25 00:00"]
    assert cube(opened) == pytest.approx([12.5, 32.1])


def test_one_large_file_is_read_in_bounded_pieces(tmp_path, monkeypatch):
    opened, sizes, unpack = archive(save(tmp_path, CLEAN)), [], Packing.unpack
    monkeypatch.setattr(slabs, "BLOCK_VALUES", 70)
    monkeypatch.setattr(Packing, "unpack", lambda *a: sizes.append(a[1].size) or unpack(*a))
    assert_reads_as(opened, CLEAN)
    assert max(sizes) == 60


@pytest.mark.parametrize("cache", [1, 1300, 2**25])
def test_a_file_chunked_along_time_is_read_in_tiles(tmp_path, monkeypatch, cache):
    monkeypatch.setattr(slabs, "CACHED_BYTES", cache)
    chunked = {"fg10": {"zlib": True, "chunksizes": (40, 2, 2)}}
    assert_reads_as(archive(save(tmp_path, CLEAN, encoding=chunked)), CLEAN)
    assert slabs.cached_tile([4, 5], [2, 2], 160) == {1: [2, 2], 1300: [2, 4]}.get(cache, [4, 5])
