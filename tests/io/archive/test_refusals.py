"""What is refused, with exit status 2 and the name of the file."""

import io
import zipfile

import numpy as np
import pytest
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.formats.netcdf3 import expected_size
from tests.archives import archive, config, gusts, save, stations

EARLY, LATE = gusts(), gusts(start="2000-01-11")


def in_knots(data):
    return data.assign(fg10=data["fg10"].assign_attrs(units="knots"))


def in_360_days(data):
    attrs = {"units": "days since 2001-01-01", "calendar": "360_day"}
    return data.assign_coords(time=("time", np.arange(40), attrs))


def differing_in_one_corner():
    data = EARLY.isel(time=[39]).copy(deep=True)
    data["fg10"][0, 0, 0] += 0.01
    return data


@pytest.fixture
def refusal(frpot, tmp_path):
    def run():
        path = config(tmp_path, tmp_path / "part*", risk={"region": {"lon": [1, 2]}})
        outcome = frpot("decluster", path)
        assert outcome.status == 2
        assert "part1.nc" in outcome.stderr
        assert not (tmp_path / "out" / "peaks.nc").exists()
        return outcome.stderr

    return run


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (differing_in_one_corner(), "Duplicate time 2000-01-10 18:00 with different values"),
        (LATE.assign_coords(longitude=LATE.longitude + 0.5), "different grid"),
        (LATE.isel(latitude=slice(3)), "different grid"),
        (in_knots(LATE), "different units"),
        (in_360_days(LATE), "different calendars"),
        (LATE.expand_dims(number=[0, 1]), "{number: 0}"),
        (LATE.expand_dims(pressure_level=[850, 500]), "pressure_level (850, 500)"),
        (LATE.rename(fg10="tp"), "no variable fg10. It has: tp"),
        (LATE.isel(time=0, drop=True), "has no time"),
        (LATE.assign_coords(time=np.arange(40)), "hours since"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_do_not_belong(refusal, tmp_path, second, cause):
    save(tmp_path, EARLY, second)
    assert cause in refusal()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n<!DOCTYPE html><html><body>502 Bad Gateway</body></html>", "HTML"),
        (b'{"error": "quota"}', "JSON"),
        (b"", "empty"),
        (b"version https://git-lfs", "not NetCDF"),
        (b"CDF\x01\0\0", "truncated"),
    ],
)
def test_files_that_are_not_data(refusal, tmp_path, content, cause):
    save(tmp_path, EARLY)
    (tmp_path / "part1.nc").write_bytes(content)
    assert cause in refusal()


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4", "ZIP"])
def test_truncated_files(refusal, tmp_path, kind):
    save(tmp_path, EARLY, LATE, format=kind.replace("ZIP", "NETCDF4"))
    content = (tmp_path / "part1.nc").read_bytes()
    if kind == "ZIP":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as bundle:
            bundle.writestr("a.nc", content)
        content = buffer.getvalue()
    (tmp_path / "part1.nc").write_bytes(content[:-8])
    assert "truncated" in refusal()


def test_a_truncated_grib(refusal, tmp_path):
    pytest.importorskip("cfgrib")
    (tmp_path / "part1.nc").write_bytes(b"GRIB" + bytes(range(1, 200)))
    assert "truncated" in refusal()


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("variables", ["a", "ab"])
def test_the_header_gives_the_size_of_a_whole_file(tmp_path, kind, unlimited, variables):
    data = xr.Dataset(
        {n: (("time", "x"), np.ones((7, 3), "i2"), {"odd": "abcde"}) for n in variables}
    )
    data.to_netcdf(tmp_path / "a.nc", format=kind, unlimited_dims=unlimited, engine="netcdf4")
    with (tmp_path / "a.nc").open("rb") as stream:
        assert 0 <= (tmp_path / "a.nc").stat().st_size - expected_size(stream) < 4


def test_other_stations_are_another_grid(tmp_path):
    data = stations()
    with pytest.raises(InputError, match="different grid"):
        archive(save(tmp_path, data, data.assign_coords(station=list("abcde"))))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"variable": "fg01"}, "It has: fg10. Did you mean fg10"),
        ({"domain": {"lon": [20, 30]}}, "input.domain is empty.*lon -2 to 2"),
        ({"domain": {"lon": [2, -2]}}, r"Write \[-2, 2\]"),
        ({"domain": {"x": [0, 1]}}, "Use lon and lat"),
        ({"exclude": {"lat": [0, 90]}}, "leaves no cell"),
        ({"months": [7]}, "runs from 2000-01-01 00:00 to 2000-01-10 18:00"),
        ({"select": {"level": 850}}, "no dimension level"),
        ({"units": "K"}, "cannot convert"),
        ({"coarsen": {"step": "9h", "by": "max"}}, "not a multiple"),
        ({"deaccumulate": True}, "12h for ERA-Interim"),
    ],
)
def test_settings_that_do_not_fit_the_files(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        archive(save(tmp_path, EARLY), **keys)
