"""Groups, ragged stations, WRF, coordinate units and calendar names read as a clean file does."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.dates import format_times
from tests.archives import LAT, LON, archive, assert_reads_as, cube, gusts, save, seconds, stations
from tests.io.formats.test_grids import write_odim

CLEAN = gusts()


@pytest.mark.parametrize(
    ("axes", "values"), [("Grid", "Grid"), ("/", "a/b"), ("Grid", "Grid/Intermediate")]
)
@pytest.mark.parametrize("name", ["fg10", "/{}/fg10"])
def test_a_variable_in_a_group(tmp_path, axes, values, name):
    path = tmp_path / "a.HDF5"
    CLEAN.drop_vars("fg10").to_netcdf(path, group=axes)
    CLEAN.drop_vars(CLEAN.coords).transpose(..., "latitude").to_netcdf(path, "a", group=values)
    assert_reads_as(archive(path, name.format(values)), CLEAN)


def test_a_name_in_two_groups_needs_its_path(tmp_path):
    (CLEAN + 1).to_netcdf(path := tmp_path / "a.nc", group="raw")
    CLEAN.to_netcdf(path, "a", group="adjusted")
    with pytest.raises(InputError, match="It has: raw/fg10, adjusted/fg10"):
        archive(path)
    assert_reads_as(archive(path, "adjusted/fg10"), CLEAN)


def ragged(layout):
    """Stations with gaps and starts of their own, and the same as a plain array."""
    plain = stations(12).transpose("station", "time")
    plain["fg10"] = plain["fg10"].round(1).where(np.arange(60).reshape(5, 12) % 7 > 1)
    station, step = np.nonzero(plain["fg10"].notnull().values)
    if layout == "indexed":
        order = np.random.default_rng(0).permutation(len(step))
        station, step = station[order], step[order]
    data = plain.drop_dims("time")
    columns = {"time": 6.0 * step, "fg10": plain["fg10"].values[station, step]}
    for name, values in columns.items():
        if layout != "incomplete":
            data[name] = ("obs", values)
        else:
            rows = [values[station == number] for number in range(5)]
            data[name] = (("station", "obs"), pd.DataFrame(rows).to_numpy())
    if layout == "indexed":
        data["which"] = ("obs", station, {"instance_dimension": "station"})
    elif layout == "contiguous":
        data["count"] = ("station", np.bincount(station), {"sample_dimension": "obs"})
    data["time"].attrs["units"] = "hours since 2000-01-01"
    data["fg10"].encoding = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -99}
    return data, plain


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "incomplete"])
def test_stations_with_times_of_their_own(tmp_path, layout):
    data, plain = ragged(layout)
    opened = archive(save(tmp_path, data))
    np.testing.assert_array_equal(opened.time, seconds(plain))
    np.testing.assert_allclose(cube(opened), plain["fg10"].T, rtol=1e-6)
    assert opened.layout.coords["station"].values.tolist() == plain["station"].values.tolist()


def test_two_values_of_a_ragged_station_at_one_time(tmp_path):
    data = ragged("contiguous")[0]
    data["time"][-1] = data["time"][-2]
    with pytest.raises(InputError, match=r"Duplicate time .* at station LUG in .*part0"):
        cube(archive(save(tmp_path, data)))


def wrf(data, began="2000-01-01_00:00:00", **variables):
    dims, shape = ("Time", "south_north", "west_east"), data["fg10"].shape
    stamps = data["time"].dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    variables |= {
        "XLAT": np.broadcast_to(LAT[:, None], shape),
        "XLONG": np.broadcast_to(LON, shape),
    }
    fields = {name: (dims, np.float32(values)) for name, values in variables.items()}
    return xr.Dataset({"Times": ("Time", stamps), **fields}, attrs={"SIMULATION_START_DATE": began})


@pytest.mark.parametrize("origin", [None, "2000-01-01 00:00:00", "simulation start"])
@pytest.mark.parametrize("steps", [1, 3])
def test_wrf(tmp_path, origin, steps):
    parts = [CLEAN.isel(time=slice(first, first + steps)) for first in (0, steps)]
    files = [wrf(part, WSPD10MAX=part["fg10"].values) for part in parts]
    for number, data in enumerate(files if origin else ()):
        minutes = 360.0 * (number * steps + np.arange(steps))
        data["XTIME"] = ("Time", minutes, {"units": f"minutes since {origin}"})
    opened, clean = archive(save(tmp_path, *files), "WSPD10MAX"), CLEAN.head(time=2 * steps)
    np.testing.assert_array_equal(opened.time, seconds(clean))
    np.testing.assert_array_equal(cube(opened), clean["fg10"])
    np.testing.assert_array_equal(opened.layout.coords["latitude"][:, 0], LAT)


def test_wrf_rain_in_buckets_over_two_runs(tmp_path):
    runs = []
    for first, began in ((0, "2000-01-01_00:00:00"), (20, "2000-01-06_00:00:00")):
        part = CLEAN.isel(time=slice(first, first + 21))
        full, rest = np.divmod(part["fg10"].values.cumsum(axis=0) - part["fg10"].values[0], 100)
        runs.append(wrf(part, began, RAINNC=rest, I_RAINNC=full).assign_attrs(BUCKET_MM=100.0))
    found = cube(archive(save(tmp_path, *runs), "RAINNC", deaccumulate=True))
    np.testing.assert_allclose(found, CLEAN["fg10"][1:], atol=1e-3)


def test_a_moving_nest_is_refused(tmp_path):
    data = wrf(CLEAN, U10=CLEAN["fg10"].values)
    data["XLAT"][-1] += 0.5
    with pytest.raises(InputError, match="moving nest"):
        archive(save(tmp_path, data), "U10")


@pytest.mark.parametrize(
    ("east", "north", "size"),
    [
        ("radian", "radian", np.pi / 180),
        ("radians_east", "Radians north", np.pi / 180),
        ("arc_minute", "arcminutes", 60),
        ("0.01 degree", "1e-2 degrees_north", 100),
    ],
)
def test_angles_in_other_units(tmp_path, east, north, size):
    data = CLEAN.assign_coords(
        longitude=("longitude", np.float32(LON * size), {"units": east}),
        latitude=("latitude", LAT * size, {"units": north}),
    )
    assert_reads_as(archive(save(tmp_path, data), domain={"lon": [-2, 2]}), CLEAN)


def test_icon_cells_in_radians(tmp_path):
    data = stations().drop_vars("station").rename(station="ncells", lon="clon", lat="clat")
    for name in ("clon", "clat"):
        data[name] = np.radians(data[name]).assign_attrs(units="radian")
    opened = archive(save(tmp_path, data))
    assert opened.layout.coords["latitude"].values == pytest.approx(stations()["lat"].values)


@pytest.mark.parametrize(
    ("east", "north", "sizes"),
    [("feet", "ft", (0.3048, 0.3048)), ("100 km", "100 km", (1e5, 1e5)), ("km", "m", (1e3, 1))],
)
def test_lengths_in_other_units(tmp_path, east, north, sizes):
    data = CLEAN.rename(longitude="x", latitude="y").assign_coords(
        x=("x", 2000 * np.arange(5) / sizes[0], {"units": east}),
        y=("y", 3000 * np.arange(4) / sizes[1], {"units": north}),
    )
    assert archive(save(tmp_path, data)).layout.geometry.area == pytest.approx(6)


@pytest.mark.parametrize(
    ("attrs", "day"),
    [
        ({"calendar": "360"}, "02-30"),
        ({"calendar": np.int32(360)}, "02-30"),
        ({"calendar": "360_days"}, "02-30"),
        ({"calendar_type": "THIRTY_DAY_MONTHS"}, "02-30"),
        ({"calendar": "NO_LEAP"}, "03-01"),
        ({"calendar": "365 day"}, "03-01"),
        ({"calendar": "366"}, "02-29"),
        ({"calendar": "Proleptic-Gregorian"}, "02-29"),
    ],
)
def test_names_of_calendars(tmp_path, attrs, day):
    time = ("time", [59], {"units": "days since 2000-01-01", **attrs})
    opened = archive(save(tmp_path, gusts(1).assign_coords(time=time)))
    assert format_times(opened.time, opened.quantity.calendar) == [f"2000-{day} 00:00"]


def test_an_unknown_calendar_is_settled_by_a_key(tmp_path):
    time = ("time", [59], {"units": "days since 2000-01-01", "calendar": "model"})
    files = save(tmp_path, gusts(1).assign_coords(time=time))
    with pytest.raises(InputError, match=r"'model' is not known. Set input\.calendar"):
        archive(files)
    assert archive(files, calendar="noleap").quantity.calendar == "noleap"


def test_no_echo_is_no_reflectivity_and_conventions_may_be_missing(tmp_path):
    coding = {"quantity": "DBZH", "nodata": 255, "undetect": 254, "gain": 0.5, "offset": -32}
    path = tmp_path / "a.h5"
    write_odim(path, pd.Timestamp("2023-12-21"), np.uint8([[254, 124, 255]] * 2), **coding)
    with h5py.File(path, "a") as file:
        del file.attrs["Conventions"]
    opened = archive(path, "DBZH")
    np.testing.assert_array_equal(cube(opened)[0, 0], [np.nan, 30, np.nan])
    assert any("undetect" in quirk and "input.lower_bound" in quirk for quirk in opened.quirks)
    np.testing.assert_array_equal(cube(archive(path, "DBZH", lower_bound=5))[0, 0], [5, 30, np.nan])


def test_ragged_stations_must_cover_the_same_intervals(tmp_path):
    data = ragged("contiguous")[0]
    length = np.where(np.arange(data.sizes["obs"]) < int(data["count"][0]), 3, 6)
    data["time_bnds"] = ("obs", "ends"), np.c_[data["time"] - length, data["time"]]
    with pytest.raises(InputError, match="cover different intervals"):
        archive(save(tmp_path, data))
