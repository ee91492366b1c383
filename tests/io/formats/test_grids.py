"""Projected, rotated and curvilinear grids, stations and radar composites."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod, Transformer

from frpot_cli.errors import InputError
from frpot_cli.io.dates import format_times
from frpot_cli.io.places.cells import positions
from tests.archives import archive, cube, gusts, save, stations

EAST, NORTH = 598_000 + 1000.0 * np.arange(5), 199_000 + 1000.0 * np.arange(4)
BERN = {"lon": [7.435, 7.442], "lat": [46.948, 46.954]}  # around the origin of the Swiss grids


def swiss(east="x", north="y", shift=1, scale=1, start="2000-01-01"):
    data = gusts(lon=(EAST + 2e6 * shift) * scale, lat=(NORTH + 1e6 * shift) * scale, start=start)
    data["fg10"].attrs = {}
    return data.rename(longitude=east, latitude=north, time="REFERENCE_TS", fg10="CPC")


@pytest.mark.parametrize(
    "data",
    [
        swiss(),
        swiss("E", "N"),
        swiss("X", "Y", 0),
        swiss("Y", "X", 0),
        swiss("chx", "chy", 0, 1e-3),
    ],
    ids=["LV95", "E and N", "LV03", "surveyors' X is north", "km"],
)
def test_swiss_grids_without_attributes(tmp_path, data):
    files = save(tmp_path, data)
    opened = archive(files, "CPC")
    assert opened.layout.geometry.area == pytest.approx(1)
    assert np.ptp(opened.layout.geometry.xy, axis=0) == pytest.approx([4, 3])
    assert (opened.quantity.units, opened.quantity.accumulation) == ("mm", True)
    in_bern = cube(archive(files, "CPC", domain=BERN))
    np.testing.assert_array_equal(in_bern, data["CPC"][:, 1:2, 2:3])


def test_older_lv03_files_join_lv95_ones(tmp_path):
    old, new = swiss("X", "Y", 0), swiss(start="2000-01-11").isel(y=slice(None, None, -1))
    values = cube(archive(save(tmp_path, old, new), "CPC"))
    np.testing.assert_array_equal(values, np.concatenate([old["CPC"], old["CPC"]]))


def test_an_unknown_projection_needs_a_crs_for_lon_and_lat(tmp_path):
    data = gusts(lon=4.321e6 + 5e3 * np.arange(5), lat=3.21e6 + 5e3 * np.arange(4))
    files = save(tmp_path, data.rename(longitude="x", latitude="y"))
    box = {"lon": [9.99, 10.01], "lat": [51.99, 52.01]}  # the centre of EPSG:3035
    with pytest.raises(InputError, match=r"input\.crs"):
        archive(files, domain=box)
    values = cube(archive(files, domain=box, crs="EPSG:3035"))
    np.testing.assert_array_equal(values, data["fg10"][:, :1, :1])
    assert archive(files, domain={"x": [4.321e6, 4.326e6]}).layout.shape == (4, 2)


def test_rotated_pole_without_longitudes(tmp_path):
    data = gusts(lat=np.arange(-1.0, 3)).rename(latitude="rlat", longitude="rlon")
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    data["pole"] = ((), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"})
    data["fg10"].attrs["grid_mapping"] = "pole"
    opened = archive(save(tmp_path, data), domain={"lon": [17.9, 18.1], "lat": [50.7, 51.8]})
    np.testing.assert_array_equal(cube(opened), data["fg10"].sel(rlon=[0], rlat=[0, 1]))
    assert opened.layout.geometry.area == pytest.approx(111.195**2, rel=1e-3)


@pytest.mark.parametrize("order", [("j", "i"), ("i", "j")])
def test_curvilinear_grid(tmp_path, order):
    x, y = np.meshgrid(4.5e6 + 2e4 * np.arange(5), 3.5e6 - 1e4 * np.arange(4))
    lon, lat = Transformer.from_crs(3035, 4326, always_xy=True).transform(x, y)  # equal-area
    data = gusts().rename(latitude="j", longitude="i").drop_vars(["j", "i"])
    data = data.assign_coords(nav_lon=(("j", "i"), lon), nav_lat=(("j", "i"), lat))
    files = save(tmp_path, data.transpose("time", *order))
    opened = archive(files)
    np.testing.assert_array_equal(cube(opened), data["fg10"][:, ::-1])
    assert opened.layout.geometry.area == pytest.approx(200, rel=0.01)
    at = positions(archive(files, domain={"lon": [13.1, 20]}).layout)
    assert sorted(at["lon"]) == pytest.approx(sorted(lon[lon >= 13.1]))


def test_distances_and_areas_match_geodesy(tmp_path):
    data = gusts(2, lat=np.arange(44.0, 59), lon=np.arange(-10.0, 13))
    layout, sphere = archive(save(tmp_path, data)).layout, Geod(a=6371008.8, f=0)
    at, xy = positions(layout), layout.geometry.xy
    true = sphere.inv(at["lon"], at["lat"], np.roll(at["lon"], 100), np.roll(at["lat"], 100))[2]
    assert np.hypot(*(xy - np.roll(xy, 100, axis=0)).T) == pytest.approx(true / 1000, rel=0.005)
    first = sphere.polygon_area_perimeter([-10.5, -9.5, -9.5, -10.5], [43.5, 43.5, 44.5, 44.5])[0]
    assert layout.geometry.area[0] == pytest.approx(first / 1e6, rel=1e-3)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_stations_with_text_ids_in_any_order(tmp_path, kind):
    data = stations()
    later = data.isel(time=slice(20, None), station=[3, 0, 4, 2, 1]).transpose()
    files = save(tmp_path, data.isel(time=slice(20)), later, format=kind)
    np.testing.assert_array_equal(cube(archive(files)), data["fg10"])
    east = archive(files, domain={"lon": [7, 10]}, exclude={"sites": ["BAS"]})
    assert positions(east.layout)["id"].tolist() == ["Säntis", "LUG"]


def write_odim(path, end, stored, **coding):
    projection = "+proj=laea +lat_0=55 +lon_0=10 +x_0=0 +y_0=0 +units=m +ellps=WGS84"
    inverse = Transformer.from_crs(projection, 4326, always_xy=True)
    with h5py.File(path, "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_3")
        file["dataset1/data1/data"] = stored
        start, where = end - pd.Timedelta("1h"), {"projdef": projection}
        for corner, xy in (("UL", (0, 4000)), ("LR", (6000, 0))):
            where[f"{corner}_lon"], where[f"{corner}_lat"] = inverse.transform(*xy)
        span = {"startdate": f"{start:%Y%m%d}", "starttime": f"{start:%H%M%S}"}
        for group, attrs in {
            "what": {"date": f"{end:%Y%m%d}", "time": f"{end:%H%M%S}"},
            "where": where,
            "dataset1/what": span | {"enddate": f"{end:%Y%m%d}", "endtime": f"{end:%H%M%S}"},
            "dataset1/data1/what": {"quantity": "ACRR", **coding},
        }.items():
            texts = {k: np.bytes_(v) if isinstance(v, str) else v for k, v in attrs.items()}
            file.create_group(group).attrs.update(texts)


@pytest.mark.parametrize(
    ("stored", "coding"),
    [
        (np.array([[1.5, np.inf, 0], [np.nan, 2, 3]]), {"nodata": np.nan, "undetect": np.inf}),
        (
            np.uint8([[5, 0, 2], [255, 6, 8]]),
            {"nodata": 255, "undetect": 0, "gain": 0.5, "offset": -1},
        ),
    ],
)
def test_odim_rows_run_south_and_undetect_is_dry(tmp_path, stored, coding):
    write_odim(tmp_path / "a.h5", pd.Timestamp("2023-12-21 13:30"), stored, **coding)
    opened = archive(tmp_path / "a.h5", "ACRR")
    np.testing.assert_array_equal(cube(opened)[0], [[np.nan, 2, 3], [1.5, 0, 0]])
    assert opened.layout.coords["y"].values == pytest.approx([1000, 3000], abs=0.1)


def test_hourly_totals_issued_every_five_minutes_count_once(tmp_path):
    for number, end in enumerate(pd.date_range("2023-12-21 12:50", periods=16, freq="5min")):
        write_odim(tmp_path / f"{number}.h5", end, np.full((2, 3), float(number)))
    opened = archive(tmp_path / "*.h5", "ACRR")
    assert format_times(opened.time, "standard") == ["2023-12-21 13:00", "2023-12-21 14:00"]
    assert cube(opened)[:, 0, 0].tolist() == [2, 14]
    assert any("14 of 16" in quirk for quirk in opened.quirks)


def test_the_same_holds_for_combiprecip_in_netcdf(tmp_path):
    times = pd.date_range("2020-01-01", periods=40, freq="5min")
    swiss().assign_coords(REFERENCE_TS=times).to_netcdf(tmp_path / "CPC_00060_H_2020_2020.nc")
    np.testing.assert_array_equal(cube(archive(tmp_path / "CPC*", "CPC")), swiss()["CPC"][::12])


def test_a_single_point_is_a_series(tmp_path):
    data = gusts().isel(latitude=0, longitude=0)
    opened = archive(save(tmp_path, xr.Dataset({"fg10": data["fg10"]})))
    np.testing.assert_array_equal(cube(opened), data["fg10"])
