"""Every real sample gives the risk that a plain reading with another library gives."""

import h5py
import netCDF4
import numpy as np
import pytest
from pyproj import Transformer

from tests.archives import config, output


def read(path, name):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][:].astype(float), np.nan)


def weighted_mean(values, weights):
    weights = weights * ~np.isnan(values)
    return np.nansum(values * weights, axis=(-2, -1)) / weights.sum(axis=(-2, -1))


def by_latitude(values, lat):
    return weighted_mean(values, np.cos(np.radians(lat))[:, None])


@pytest.fixture
def risk_of(frpot, shared, tmp_path):
    def run(pattern, variable, **sections):
        files = shared / "data" / "formats" / pattern
        outcome = frpot("decluster", config(tmp_path, files, variable, **sections))
        assert outcome.status == 0, outcome.stderr
        assert "spike" not in outcome.stderr
        return output(tmp_path, "peaks.nc")["risk"].values

    run.folder = shared / "data" / "formats"
    return run


@pytest.mark.parametrize(
    ("file", "name", "lat"),
    [
        ("era_interim_tibet.nc", "t2m", "latitude"),
        ("data_stream-oper_stepType-accum.nc", "tp", "latitude"),
        ("data_stream-oper_stepType-instant.nc", "t2m", "latitude"),
        ("hadgem2_360_day.nc", "pr", "lat"),
        ("cordex_rotated_pole.nc", "psl", "rlat"),
        ("era5_expver.nc", "t2m", "latitude"),
    ],
)
def test_area_mean(risk_of, file, name, lat):
    values = read(risk_of.folder / file, name)
    if values.ndim == 4:
        values = np.where(np.isnan(values[:, 0]), values[:, 1], values[:, 0])
    expected = by_latitude(values, read(risk_of.folder / file, lat))
    assert risk_of(file, name) == pytest.approx(expected, rel=1e-6, abs=1e-15)


def test_era_interim_speed_across_greenwich(risk_of):
    expected = []
    for path in sorted(risk_of.folder.glob("ERA_Interim_2017?.nc")):
        lat, lon = read(path, "latitude"), read(path, "longitude")
        rows, columns = (lat >= 48.75) & (lat <= 52.5), (lon >= 359) | (lon <= 5.25)
        speed = np.hypot(read(path, "u10"), read(path, "v10"))[0]
        expected.append(by_latitude(speed[np.ix_(rows, columns)], lat[rows]))
    region = {"region": {"lon": [-1, 5.25], "lat": [48.75, 52.5]}}
    found = risk_of("ERA_Interim_2017?.nc", {"speed": ["u10", "v10"]}, risk=region)
    assert found == pytest.approx(expected, rel=1e-6)


def test_rhiresd_in_a_box_of_lon_and_lat(risk_of):
    rain, lon, lat = (read(risk_of.folder / "rhiresd.nc", n) for n in ("RhiresD", "lon", "lat"))
    inside = (abs(lon - 8.8) <= 0.30005) & (abs(lat - 46.2) <= 0.40005)
    found = risk_of(
        "rhiresd.nc", "RhiresD", risk={"region": {"lon": [8.5, 9.1], "lat": [45.8, 46.6]}}
    )
    assert found == pytest.approx(weighted_mean(rain, inside), rel=1e-6)


def test_combiprecip_on_its_published_grid(risk_of):
    name = "CPC2335513304_00060.001.h5"
    with h5py.File(risk_of.folder / name) as file:
        rain = file["dataset1/data1/data"][:]
    x, y = np.meshgrid(2255500 + 1000 * np.arange(710), 1479500 - 1000 * np.arange(640))
    box = {"x": [2650000, 2750000], "y": [1200000, 1260000]}
    inside = (abs(x - 2700000) < 50000) & (abs(y - 1230000) < 30000)
    assert risk_of(name, "ACRR", input={"domain": box}) == pytest.approx(rain[inside].mean())
    wettest = np.nanargmax(rain)
    lon, lat = Transformer.from_crs(2056, 4326, always_xy=True).transform(
        x.flat[wettest], y.flat[wettest]
    )
    site = {"functional": "site", "site": {"lon": lon, "lat": lat}}
    assert risk_of(name, "ACRR", risk=site) == pytest.approx(2.4)


def test_grib(risk_of, tmp_path):
    codes = pytest.importorskip("eccodes")
    fields, messages, name = [], [], "era5-2mt-2019-03-uk.grib"
    with (risk_of.folder / name).open("rb") as stream:
        for _ in range(48):
            message = codes.codes_grib_new_from_file(stream)
            fields.append(codes.codes_get_values(message).reshape(33, 49))
            messages.append(codes.codes_get_message(message))
            codes.codes_release(message)
    (tmp_path / name).write_bytes(b"".join(messages))  # indexing the whole month takes seconds
    found = risk_of(tmp_path / name, "t2m")
    assert found == pytest.approx(by_latitude(np.array(fields), np.linspace(58, 50, 33)), rel=1e-6)
