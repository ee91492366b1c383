"""Each functional and kind of region, from the config to peaks.nc and events.nc."""

import json

import numpy as np
import pytest
import xarray as xr

from frpot_cli.io.outputs.events import read_events
from tests.archives import area_mean, config, gusts, output, save, select_events, stations

DATA = gusts()
FIELD = DATA["fg10"].astype(float)
WEST, EAST = FIELD.sel(longitude=slice(-2, -1)), FIELD.sel(longitude=slice(1, 2))
STATIC = FIELD.isel(time=0, drop=True)
SPACE = ("latitude", "longitude")


@pytest.fixture
def check(frpot, tmp_path):
    """The risk in both files equals `expected`, also when recomputed from events.nc alone."""

    def run(risk, expected, data=DATA, variable="fg10", **keys):
        files = save(tmp_path, data)
        path = config(
            tmp_path, files, variable, risk=risk, input=keys, exceed={"count": len(expected)}
        )
        said = select_events(frpot, path)
        events = read_events(tmp_path / "out" / "events.nc")
        for found in (output(tmp_path, "peaks.nc")["risk"].values, events.sample.risk):
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-5)
        return events, said

    return run


@pytest.fixture
def refused(frpot, tmp_path):
    def run(risk, data=DATA, variable="fg10"):
        outcome = frpot("decluster", config(tmp_path, save(tmp_path, data), variable, risk=risk))
        assert outcome.status == 2
        return outcome.stderr

    return run


def parts(functional):
    west = {"region": {"lon": [-2, -1]}, "threshold": 15}
    east = {"functional": "max", "region": {"lon": [1, 2]}, "threshold": 17}
    return {"functional": functional, "parts": [west, east]}


@pytest.mark.parametrize(
    ("risk", "expected"),
    [
        ({"area_weighted": False}, FIELD.mean(SPACE)),
        ({"functional": "max", "region": {"lon": [1, 2]}}, EAST.max(SPACE)),
        ({"functional": "min"}, FIELD.min(SPACE)),
        ({"functional": "site", "site": {"lon": 358.9, "lat": 50.3}}, FIELD[:, 2, 1]),
        ({"functional": "mean-square"}, area_mean(FIELD**2)),
        ({"functional": "widespread"}, area_mean(FIELD) ** 2 / area_mean(FIELD**2) ** 0.5),
        (parts("max-of"), np.maximum(area_mean(WEST) - 15, EAST.max(SPACE) - 17)),
        (parts("min-of"), np.minimum(area_mean(WEST) - 15, EAST.max(SPACE) - 17)),
    ],
    ids=lambda value: value.get("functional", "mean") if isinstance(value, dict) else "",
)
def test_functionals(check, risk, expected):
    check(risk, expected)


def test_widespread_with_a_band_is_the_fourier_filter(check):
    power = np.abs(np.fft.fft2(FIELD.values)) ** 2
    share = power[:, [0, 1, -1]][:, :, [0, 1, -1]].sum(axis=(1, 2)) / power.sum(axis=(1, 2))
    risk = {"functional": "widespread", "band": 1, "area_weighted": False}
    check(risk, FIELD.mean(SPACE) * np.sqrt(share))


def test_weights_from_a_larger_file_in_another_form(check, tmp_path):
    wider = STATIC.reindex(latitude=np.arange(55.0, 44, -1), fill_value=9)
    wider.assign_coords(longitude=wider.longitude % 360).T.to_netcdf(tmp_path / "exposure.nc")
    check({"functional": "total", "weights": "exposure.nc"}, (FIELD * STATIC).sum(SPACE))


def test_weights_from_a_table_add_up_by_cell(check, tmp_path):
    rows = "Portfolio\nLon;Lat;value\n0,1;49,2;1\n-0,2;48,9;2\n2;51;1\n30;10;7\n"
    (tmp_path / "exposure.csv").write_text(rows, encoding="utf-8-sig")
    _, said = check({"weights": "exposure.csv"}, (3 * FIELD[:, 1, 2] + FIELD[:, 3, 4]) / 4)
    assert "1 of 4 rows" in said


def test_projection_on_a_pattern(check, tmp_path):
    pattern = STATIC - STATIC.mean()
    xr.Dataset({"mode": pattern, "other": STATIC}).to_netcdf(tmp_path / "modes.nc")
    risk = {"functional": "projection", "pattern": {"file": "modes.nc", "variable": "mode"}}
    check(risk, (FIELD * pattern).sum(SPACE))


def test_projection_on_an_eof_recovers_a_planted_pattern(check):
    pattern = STATIC.longitude + 0.5 + 0 * STATIC
    pattern, index = pattern / area_mean(pattern**2) ** 0.5, FIELD[:, 0, 0].drop_vars(SPACE)
    data = (index * pattern).transpose(*FIELD.dims).to_dataset(name="fg10")
    check({"functional": "projection", "eof": 1}, index, data)


def test_two_variables_keep_their_own_cells_units_and_bounds(check):
    rain = gusts(seed=1)["fg10"].assign_attrs(units="mm").where(lambda r: r.longitude < 2)
    pair = [
        {"variable": "fg10", "threshold": 15},
        {"variable": "tp", "functional": "max", "threshold": 9},
    ]
    expected = np.minimum(area_mean(FIELD) - 15, rain.max(SPACE) - 9)
    risk = {"functional": "min-of", "parts": pair}
    events, _ = check(risk, expected, DATA.assign(tp=rain), ["fg10", "tp"], lower_bound=[None, 0])
    selection = events.sample.selection
    assert np.bincount(selection.geometry.component).tolist() == [20, 16]
    assert selection.lower_bound[[0, -1]].tolist() == [-np.inf, 0]
    assert events.study.layout.coords["component_units"].values.tolist() == ["m s-1", "mm"]


def test_a_function_beside_the_config_in_workers_and_after_an_edit(frpot, tmp_path):
    source = "def loss(values, weights):\n    return (values - 10).clip(0) ** 3 @ weights\n"
    (tmp_path / "own_losses.py").write_text(source)
    files, risk = save(tmp_path, DATA.head(time=9), DATA.tail(time=31)), "own_losses:loss"
    keys = {"risk": {"functional": risk}, "exceed": {"count": 40}, "compute": {"workers": 2}}
    select_events(frpot, config(tmp_path, files, **keys))
    expected = area_mean((FIELD - 10).clip(min=0) ** 3).values
    assert output(tmp_path, "events.nc")["risk"].values == pytest.approx(expected)
    (tmp_path / "own_losses.py").write_text(source.replace("10", "12.5"))
    assert frpot("exceed", tmp_path / "config.yaml").status == 2
    assert "earlier scan" not in frpot("decluster", tmp_path / "config.yaml").stderr


def test_a_station_by_its_id(check):
    events, _ = check(
        {"functional": "site", "site": "Säntis"}, stations()["fg10"][:, 2], stations()
    )
    assert events.study.layout.dims == ("station",)


def test_a_lower_bound_for_each_cell(check, tmp_path):
    (STATIC - 5).to_netcdf(tmp_path / "levels.nc")
    events, _ = check({}, area_mean(np.maximum(FIELD, STATIC - 5)), lower_bound="levels.nc")
    assert events.sample.selection.lower_bound == pytest.approx(STATIC.values.ravel() - 5)


def test_geojson_with_a_hole_as_windows_saves_it(check, tmp_path):
    outer = [[-2, 48], [0, 48], [0, 50], [-2, 50], [-2, 48]]
    hole = [[-1.2, 48.8], [-0.8, 48.8], [-1, 49.3], [-1.2, 48.8]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [outer, hole]}}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]}, indent=1)
    (tmp_path / "bassin été.geojson").write_text(text, encoding="utf-16", newline="\r\n")
    inside = FIELD[:, :3, :3].where((FIELD.longitude != -1) | (FIELD.latitude != 49))
    check({"region": "bassin été.geojson"}, area_mean(inside))


def test_masks_as_region_and_as_exclusion(check, tmp_path):
    fine = gusts(1, lat=np.arange(47, 53, 0.25), lon=np.arange(-3, 4, 0.25))["fg10"] * 0
    masks = {"land": fine + (fine.longitude > 0.5), "height": fine + 100 * (fine.latitude - 47)}
    xr.Dataset(masks).to_netcdf(tmp_path / "masks.nc")
    high = {"file": "masks.nc", "variable": "height", "above": 350}
    risk = {"region": {"file": "masks.nc", "variable": "land"}}
    check(risk, area_mean(EAST[:, :3]), exclude=high)
    assert np.isnan(output(tmp_path, "events.nc")["field"][0, 0]).sum(
        "longitude"
    ).values.tolist() == [0, 0, 0, 5]


@pytest.mark.parametrize(
    ("risk", "cause"),
    [
        ({"region": {"lon": [0.2, 0.8]}}, "risk.region is empty"),
        ({"functional": "site", "site": {"lon": 10, "lat": 50}}, "outside the domain"),
        ({"functional": "site"}, "needs one cell"),
        ({"functional": "maen"}, "did you mean mean"),
        ({"functional": "max", "band": 2}, "band has no meaning for max"),
        ({"functional": "absent_module:loss"}, "cannot load"),
        ({"weights": "finer.nc"}, "different grid"),
        ({"weights": "signed.nc"}, "negative weights"),
        ({"weights": "part0.nc"}, "changes with time"),
        ({"region": "line.geojson"}, "no Polygon"),
    ],
)
def test_refusals(refused, tmp_path, risk, cause):
    gusts(1, lat=np.arange(47, 53, 0.5), lon=np.arange(-3, 4, 0.5)).to_netcdf(tmp_path / "finer.nc")
    (-STATIC).to_netcdf(tmp_path / "signed.nc")
    (tmp_path / "line.geojson").write_text(
        '{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}'
    )
    assert cause in refused(risk)


def test_a_region_with_no_data_is_empty(refused):
    assert "is empty" in refused({"region": {"lon": [1, 2]}}, DATA.where(DATA.longitude < 1))


def test_a_list_of_components_is_not_taken_for_a_speed(refused):
    assert "{speed: [fg10, v]}" in refused({}, DATA.assign(v=DATA["fg10"]), ["fg10", "v"])
