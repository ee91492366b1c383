"""Areas, design storms and their exports, on rain whose areal levels are known."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
import yaml
from scipy import stats

from frpot_cli import api
from tests.weather import DAYS, FAST, Project, weather

BOXES = {
    "big one": (-0.5, 47.5, 2.5, 49.5),
    "cell": (0.1, 48.1, 0.2, 48.2),
    "far": (3.5, 50.5, 7, 52.5),
}
DESIGN = {
    "area": "big one",
    "duration": "2d",
    "return_period": 20,
    "members": 6,
    "antecedent": "2d",
}


def polygons(folder, boxes=BOXES):
    features = [
        {"properties": {"name": name}, "geometry": shapely.geometry.mapping(shapely.box(*box))}
        for name, box in boxes.items()
    ]
    (folder / "areas.json").write_text(json.dumps({"features": features}))
    return str(folder / "areas.json")


@pytest.mark.filterwarnings("ignore:areas")
def test_levels_of_a_mean_of_independent_cells_are_a_gamma_laws(tmp_path):
    data = weather(40)["v"].assign_attrs(units="mm")
    data = data.copy(data=np.random.default_rng(0).exponential(size=data.shape))
    sections = {
        "input": {"accumulation": True},
        "levels": {"durations": ["1d"], "periods": [5, 50]},
    }
    found = api.area_levels(data, areas=polygons(tmp_path), **sections).isel(duration=0)
    chance = (1 - 1 / np.array([5, 50])) ** (1 / DAYS)
    big, truth = found.sel(area="big one"), stats.gamma.ppf(chance, 6) / 6
    np.testing.assert_allclose(big["return_level"], truth, rtol=0.07)
    np.testing.assert_allclose(big["reduction_factor"], truth / stats.expon.ppf(chance), rtol=0.07)
    assert ((big["lower"] < truth) & (truth < big["upper"])).all()
    np.testing.assert_allclose(found["reduction_factor"].sel(area="cell"), 1, rtol=1e-5)


@pytest.fixture(scope="module")
def study(frpot, tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("catchments"), weather(15, dry=0.7)
    data["v"].attrs["units"] = "mm"
    project = Project(
        frpot,
        folder,
        data,
        input={"accumulation": True, "lower_bound": 0},
        decluster={"separation": "3d", "window": "2d"},
        levels={"durations": ["1d", "2d"], "periods": [2, 20]},
        areas=polygons(folder),
        design=DESIGN,
        simulate={"years": 20},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frpot_cli.stats.models.mapped.pilot.PILOT_EVENTS", (8000, 8000))
        first = frpot("design", project.path)  # which fits what it needs
        assert first.status == 0
        project.said = first.stderr + project.run()
    assert frpot("export", project.path, "--to", "areas").status == 0
    return project


def test_areas_that_the_data_cover_badly_are_named(study):
    assert "far (57%)" in study.said
    assert "reduced for their size: cell." in study.said


def test_the_report_on_the_levels_has_the_areas(study):
    assert study.frpot("report-levels", study.path).status == 0
    page = (study.out / "levels.html").read_text(encoding="utf-8")
    assert "big one" in page.partition("Levels of the areas")[2]


def test_every_design_storm_has_the_tabled_depth_and_its_parents_past(study):
    design, rain = study.load("design.nc"), xr.load_dataset(study.path.with_name("data.nc"))["v"]

    def mean(field):
        own = field.sel(longitude=[0, 1, 2], latitude=[48, 49])
        return own.weighted(np.cos(np.radians(own["latitude"]))).mean(["longitude", "latitude"])

    levels = pd.read_csv(study.out / "area_levels.csv", index_col=[0, 1, 2])["return_level"]
    series = mean(design["field"])
    np.testing.assert_allclose(
        series.rolling(lag=2).sum().max("lag"), levels["big one", 48, 20], 1e-4
    )
    table, periods = (pd.read_csv(study.out / f"design{name}.csv") for name in ("", "_periods"))
    assert table["parent"].nunique() == 6
    own = periods.query("area == 'big one' and duration == 48")["return_period"]
    np.testing.assert_allclose(own, 20, rtol=0.01)
    assert periods.query("area in ('big one', 'cell')")["return_period"].max() < 201
    for parent, before in zip(pd.to_datetime(table["parent"]), table["antecedent"], strict=True):
        days = mean(rain).reindex(time=parent - pd.to_timedelta([2, 3], "D"))
        assert before == pytest.approx(days.values.sum(), rel=1e-4, nan_ok=True)


def test_joint_chances_lie_between_independence_and_unity(study):
    table = pd.read_csv(study.out / "joint.csv").query("duration == 24 and return_period == 2")
    rate = -np.log1p(-table.set_index("areas")["yearly_chance"])
    assert rate["big one & far"] < rate["big one & cell"] < np.log(2) < rate["any 1 of 3"]
    assert rate.filter(like="any").sum() == pytest.approx(3 * np.log(2), rel=0.05)
    assert table["observed_events"].sum() == pytest.approx(table["expected_events"].sum(), rel=0.3)


@pytest.mark.filterwarnings("ignore:areas", "ignore:design")
def test_python_gives_the_design_storms_and_joint_chances_of_the_commands(study, monkeypatch):
    monkeypatch.setattr("frpot_cli.stats.models.mapped.pilot.PILOT_EVENTS", (8000, 8000))
    keys = yaml.safe_load(study.path.read_text())
    sections = {name: keys[name] for name in ("input", "decluster", "levels", "areas")}
    del sections["input"]["files"]
    data, sections["dependence"] = study.path.with_name("data.nc"), FAST
    design = api.design(data, design=DESIGN, **sections)
    np.testing.assert_array_equal(design["field"], study.load("design.nc")["field"])
    joint = api.joint(data, **sections)
    np.testing.assert_array_equal(joint["yearly_chance"], study.load("joint.nc")["yearly_chance"])


def test_exported_series_are_the_means_of_the_fields(study):
    events = pd.read_csv(study.out / "areas/events.csv", parse_dates=["time"])
    field = study.load("catalogue.nc")["field"].sel(longitude=0, latitude=48)
    np.testing.assert_allclose(events["cell"], field.values.ravel(), rtol=1e-6)
    assert (events.groupby("event_id")["time"].diff().dropna() == pd.Timedelta("1D")).all()


def test_swmm_rains_a_members_depth(study, tmp_path):
    solver = pytest.importorskip("swmm.toolkit.solver", reason="pip install swmm-toolkit")
    storm = pd.read_csv(study.out / "areas/design.csv", parse_dates=["time"]).query("member == 2")
    start, end = storm["time"].iloc[0], storm["time"].iloc[-1] + pd.Timedelta("1D")
    (tmp_path / "a.inp").write_text(
        f"[OPTIONS]\nFLOW_UNITS CMS\nSTART_DATE {start:%m/%d/%Y}\nEND_DATE {end:%m/%d/%Y}\n"
        f'[RAINGAGES]\ngauge VOLUME 24:00 1.0 FILE "{study.out}/areas/design.dat" big_one_2 MM\n'
        "[SUBCATCHMENTS]\nland gauge out 10 100 300 1 0\n[SUBAREAS]\nland 0.01 0.1 0 0 100 OUTLET\n"
        "[INFILTRATION]\nland 3 0.5 4 7 0\n[OUTFALLS]\nout 0 FREE\n"
    )
    solver.swmm_run(*(str(tmp_path / f"a.{ending}") for ending in ("inp", "rpt", "out")))
    lines = (tmp_path / "a.rpt").read_text().splitlines()
    total = next(line for line in lines if "Total Precipitation" in line).split()[-1]
    assert float(total) == pytest.approx(storm["big one"].sum(), abs=0.01)


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("design.area=Sihl", "no area Sihl. The areas are big one, cell, far"),
        ("design.duration=5d", "Widen decluster.window"),
        ("areas=null", "design storms are for an area"),
    ],
)
def test_an_impossible_design_is_refused(study, setting, named):
    outcome = study.frpot("design", study.path, "--set", setting)
    assert outcome.status == 2
    assert named in outcome.stderr


@pytest.mark.parametrize("command", ["design", "joint", "losses"])
def test_a_missing_section_is_named_before_anything_is_fitted(frpot, tmp_path, command):
    project = Project(frpot, tmp_path, weather(1))
    outcome = frpot(command, project.path)
    assert outcome.status == 2 and f"`frpot {command}` needs" in outcome.stderr
    assert not project.out.exists()


def test_members_of_an_ensemble_keep_their_names_in_every_table(frpot, tmp_path):
    data = xr.concat([weather(6, seed) for seed in range(2)], xr.Variable("number", [5, 9]))
    (tmp_path / "places.csv").write_text("lon,lat,value\n1,49,100\n")
    (tmp_path / "curve.csv").write_text("intensity,damage_ratio\n15,0\n40,0.5\n90,0.4\n")
    losses = {"exposure": "places.csv", "vulnerability": "curve.csv", "replicates": 40}
    sections = {
        "input": {"members": "number"},
        "areas": polygons(tmp_path, {"one": BOXES["big one"]}),
        "design": {"duration": "1d", "return_period": 5, "members": 8},
        "losses": losses | {"smaller_set": 50},
        "simulate": {"years": 30},
    }
    project = Project(frpot, tmp_path, data, **sections)
    assert "does less damage somewhere" in frpot("losses", project.path).stderr
    assert (project.out / "smaller_set.nc").exists()
    tables = {"observed_storms": "member", "observed_years": "member", "design": "parent_member"}
    for name, column in tables.items():
        assert set(pd.read_csv(project.out / f"{name}.csv")[column]) == {5, 9}

    data.sel(number=9, drop=True).to_netcdf(tmp_path / "alone.nc")
    asked, values = ("rank", project.path, "--date", "1973-02-01"), []
    for flags in (
        ["--member", 9],
        ["--member", 9, "--files", tmp_path / "data.nc"],
        ["--files", tmp_path / "alone.nc"],
    ):
        assert (", member " in frpot(*asked, *flags).stdout) == ("--files" not in flags)
        values.append(pd.read_csv(project.out / "rank_areas.csv", index_col="area")["value"]["one"])
    assert len(set(values)) == 1
