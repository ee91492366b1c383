"""Portfolios and curves, as people write them."""

import numpy as np
import pytest
import xarray as xr

from frpot_cli.config.sections.losses import LossesSettings
from frpot_cli.errors import InputError
from frpot_cli.io.losses.curves import read_curves
from frpot_cli.io.losses.exposure import read_exposure
from frpot_cli.io.places.layout import Layout

OED = "PortNumber,AccNumber,LocNumber,Latitude,Longitude,BuildingTIV,ContentsTIV,LocCurrency"


@pytest.fixture
def read(tmp_path):
    """On three by two cells of one degree, of which the second has no data."""
    axes = {"latitude": [50.0, 51], "longitude": [0.0, 1, 2]}
    coords = xr.Dataset(coords={n: (n, own, {"standard_name": n}) for n, own in axes.items()})
    cells = np.array([0, 2, 3, 4, 5])
    xy = np.c_[71 * (cells % 3), 111 * (cells // 3)].astype(float)
    layout = Layout.build(tuple(axes), (2, 3), coords, cells, xy, np.full(5, 71.0 * 111))

    def read(text, curves=("",), **keys):
        (path := tmp_path / "places.csv").write_text(text + "\n", encoding="utf-8")
        settings = LossesSettings(exposure=path, vulnerability=path, **keys)
        return read_exposure(settings, layout, [*curves])

    return read


def test_places_get_the_nearest_cell_with_data_or_are_named(read):
    rows = "Oslo,10.7,59.9,7,north\nA,1.1,50,1,007\nB,360,51,2,7\nC,2,51,10,"
    found = read(f"name,lon,lat,value,group\n{rows}")
    assert found.portfolio.cell.tolist() == [1, 2, 4]
    assert found.groups == ["all", "007", "7", "no group"]
    assert "1 of 4 places, worth 7 (35.0% of the value)" in found.warnings[0]
    assert "line 2 (Oslo)" in found.warnings[0] and "north" in found.warnings[1]


def test_x_and_y_are_in_the_archives_units_and_the_reach_in_kilometres(tmp_path):
    axes = {"y": [1000.0, 3000], "x": [0.0, 2000]}
    about = {n: {"standard_name": f"projection_{n}_coordinate", "units": "m"} for n in axes}
    coords = xr.Dataset(coords={n: (n, own, about[n]) for n, own in axes.items()})
    xy = np.array([[0.0, 1], [2, 1], [0, 3], [2, 3]])
    layout = Layout.build(tuple(axes), (2, 2), coords, np.arange(4), xy, np.full(4, 4.0))
    (path := tmp_path / "places.csv").write_text("x,y,value\n1900,1100,1\n6000,3000,1\n6400,3000,1")
    found = read_exposure(LossesSettings(exposure=path, vulnerability=path), layout, [""])
    assert found.portfolio.cell.tolist() == [1, 3]
    assert "within 4.24 km" in found.warnings[0]


def test_columns_that_look_like_terms_are_not_passed_over_in_silence(read):
    found = read("lon,lat,value,Deductable,policy limit,included\n0,50,9,1,5,yes")
    assert [own.split("column ")[1].split(" is not")[0] for own in found.warnings] == [
        "Deductable",
        "policy limit",
    ]
    assert not read("lon,lat,value,Deductible,limit,old limit\n0,50,9,1,5,4").warnings


def test_an_oed_file_gives_its_site_terms_and_names_the_others(read):
    header = f"{OED},LocDed6All,LocDedType6All,LocLimit6All,LocDed1Building,LocMinDed6All"
    found = read(f"{header}\n1,1,1,50,0,80,20,EUR,0.1,2,0,5,0\n1,1,2,51,2,50,,EUR,3,0,30,0,0")
    own = found.portfolio
    np.testing.assert_allclose([own.value, own.deductible], [[100, 50], [10, 3]])
    assert own.limit.tolist() == [np.inf, 30]
    assert "allow for LocDed1Building." in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("lon,lat,value\n0,50,1\n,50,1", "line 3: lon is blank"),
        ("lon,lat,value\n0,50,-1", "line 2: value is -1, which is below 0"),
        ("lon,lat,value\n0,95,1", "line 2: lat is 95"),
        ("lon,lat,value,curve\n0,50,1,\n0,50,1,tin", "line 3: the curve tin is unknown"),
        ("lon,lat,value,limit\n0,50,1,0", "line 2: limit is 0"),
        ("lon,lat,value,group\n0,50,1,a\n0,50,1,all", "line 3: `all` names the whole"),
        ("lon,lat,value\n50,0,1", "swapped"),
        ("x,y,value\n0,50,1", "needs the columns lon and lat"),
        (f"{OED}\n1,1,1,50,0,8,2,EUR\n1,1,2,50,0,8,2,GBP", "line 3: LocCurrency is GBP"),
        (f"{OED}\n1,1,1,50,0,8,2,EUR\n1,1,1,50,0,8,2,EUR", "line 3: this location is also"),
    ],
)
def test_a_bad_place_is_named_by_its_line(read, text, said):
    with pytest.raises(InputError, match=said):
        read(text)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("20,0,a\n30,12,a", "line 3: damage_ratio is 12, which is above 1"),
        ("20,0,a\n30,0.1,a\n25,0.2,a", "line 4: intensity must rise"),
        ("20,0,a\n30,0.1,a\n25,0.2,b", "line 4: the curve b has this row alone"),
        ("20,0.5,a\n30,0,a", "most damage at low intensities"),
    ],
)
def test_a_bad_curve_is_refused(tmp_path, rows, said):
    (path := tmp_path / "curve.csv").write_text(f"intensity,damage_ratio,curve\n{rows}\n")
    with pytest.raises(InputError, match=said):
        read_curves(path, 1)
