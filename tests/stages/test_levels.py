"""`frpot levels` and `api.levels`, on weather whose levels are known in closed form."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from frpot_cli import api
from tests.weather import DAYS, SCALE, Project, weather


def yearly_level(period, days=DAYS):
    return -SCALE * np.log(-np.expm1(np.log1p(-1 / period) / days))


def levels(project, *settings):
    words = [word for setting in settings for word in ("--set", setting)]
    return project.frpot("levels", project.path, *words)


def test_levels_need_no_events_and_the_api_gives_the_same(frpot, tmp_path):
    data = weather(40)
    project = Project(frpot, tmp_path, data, risk={})
    assert levels(project).status == 0
    found, table = project.load("levels.nc"), pd.read_csv(project.out / "levels.csv")
    assert not (project.out / "peaks.nc").exists()
    for period in (2, 50):
        ratio = found["return_level"].sel(return_period=period) / yearly_level(period)
        assert abs(ratio.mean() - 1) < 0.04
    row = table.query("lon == 3 and lat == 49 and return_period == 100").iloc[0]
    cell = found.sel(longitude=3, latitude=49, return_period=100)
    assert row["upper"] == pytest.approx(cell["upper"].item())
    assert (found[["lower", "upper"]].diff("return_period").to_array() >= 0).all()
    np.testing.assert_allclose(api.levels(data["v"])["return_level"], found["return_level"])
    mirrored = api.levels(-data["v"], input={"tail": "lower"})
    np.testing.assert_allclose(mirrored["lower"], -found["upper"], rtol=1e-5)
    assert "fit-tails" not in levels(project, "levels.periods=30").stderr
    single = api.levels(data["v"][:, 0, 0].drop_vars(["latitude", "longitude"]))
    assert single["lower"][4] < yearly_level(50)[0, 0] < single["upper"][4]


@pytest.mark.parametrize("totals", [True, False])
def test_durations_and_seasons_never_cross(frpot, tmp_path, totals):
    seasons = {"early": [1], "late": [2, 3]}
    section = {"durations": ["1d", "2d", "5d"], "seasons": seasons, "periods": [2, 5, 20, 100, 1e4]}
    found = api.levels(weather()["v"], input={"accumulation": totals}, levels=section)
    for name in ("return_level", "lower", "upper"):
        mean = found[name] / (found["duration"] if totals else 1)
        assert (mean.diff("duration") <= 1e-5).all()
        assert not totals or (found[name].diff("duration") >= 0).all()
        assert (found[name] <= found[name].sel(season="year")).all()
    early = found["return_level"].sel(season="early", duration=24, return_period=2)
    assert abs((early / yearly_level(2, 31)).mean() - 1) < 0.05
    assert ("intensity" in found) == totals


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("levels.durations=[36h]", "36h is not a whole number"),
        ("levels.durations=[100d]", "too few spells of 2400h"),
        ("levels.seasons={summer: [7]}", "months [7]"),
        ("levels.climate=2", "levels.climate needs"),
        ("levels.sliding=true", "levels.sliding"),
        ("dependence=5", "dependence"),
    ],
)
def test_what_cannot_be_given_is_refused(frpot, tmp_path, setting, named):
    outcome = levels(Project(frpot, tmp_path, weather(4)), setting)
    assert outcome.status == 2
    assert named in outcome.stderr


def test_yearly_maxima_give_levels_and_no_events(frpot, tmp_path):
    maxima = weather(50).resample(time="YS").max(keep_attrs=True)
    project = Project(frpot, tmp_path, maxima, input={"maxima": "yearly"})
    project.run(until="validate")
    found = project.load("levels.nc").sel(return_period=50)
    assert abs((found["return_level"] / yearly_level(50)).mean() - 1) < 0.04
    assert ((found["lower"] < yearly_level(50)) & (yearly_level(50) < found["upper"])).mean() > 0.8
    assert "needs events" in frpot("decluster", project.path).stderr


def test_a_place_between_cells_follows_their_covariate(frpot, tmp_path):
    data = weather()
    data["height"] = xr.DataArray(100 * SCALE, dims=("latitude", "longitude"))
    sections = {"margins": {"covariates": ["height"]}, "levels": {"at": "places.csv"}}
    project = Project(frpot, tmp_path, data, **sections)
    rows = ["id,lon,lat,height", "007,2.5,50.5,525", "cell,3,50,550", "far,15,50,900"]
    (tmp_path / "places.csv").write_text("\n".join(rows) + "\n")
    assert "1 of 3 places lie outside the network" in levels(project).stderr
    table = pd.read_csv(project.out / "levels_at.csv", dtype={"id": str})
    table = table.query("return_period == 20").set_index("id")
    truth = yearly_level(20)[0, 0] / 4 * np.array([5.25, 5.5, 9])
    np.testing.assert_allclose(table["return_level"], truth, rtol=0.15)
    own = project.load("levels.nc")["return_level"].sel(longitude=3, latitude=50, return_period=20)
    assert table["return_level"]["cell"] == pytest.approx(own.item())
    assert table["extrapolated"].to_dict() == {"007": 0, "cell": 0, "far": 1}
    assert (width := table["upper"] / table["lower"])["far"] > width["cell"]
    (tmp_path / "places.csv").write_text("id,lon,lat,height\nin feet,3,50,1804\n")
    assert "height is 3.3 times that of the nearest" in levels(project).stderr
    one_cell = "input.domain={lon: [2.9, 3.1], lat: [49.9, 50.1]}"
    assert "needs 3 cells or stations" in levels(project, one_cell).stderr


def test_a_place_on_a_projected_grid_may_be_given_by_either_position():
    data = weather(15)["v"].rename(longitude="x", latitude="y")
    for name, first in (("x", 2.6e6), ("y", 1.15e6)):
        about = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
        data[name] = name, first + 1e4 * np.arange(data.sizes[name]), about
    keys = {"input": {"crs": "EPSG:2056"}}
    cell = api.levels(data, **keys).isel(x=4, y=1)
    for names in (["x", "y"], ["longitude", "latitude"]):
        at = pd.DataFrame({name: [float(cell[name])] for name in names})
        found = api.levels(data, levels={"at": at}, **keys)["return_level"]
        np.testing.assert_allclose(found[:, 0], cell["return_level"], rtol=1e-3)


def test_the_seasons_of_an_ungauged_place_combine_into_its_year():
    at = pd.DataFrame({"id": ["a", "b"], "lon": [2.5, 0.4], "lat": [50.5, 48.7]})
    section = {"seasons": {"early": [1], "late": [2, 3]}, "periods": np.geomspace(2, 3000, 30)}
    found = api.levels(weather()["v"], levels=section | {"at": at})
    periods = found["return_period"].values
    for year, *seasons in found["return_level"].transpose("place", "season", ...).values:
        own = [np.exp(np.interp(year[:15], each, np.log(periods))) for each in seasons]
        chance = 1 - np.prod(1 - 1 / np.array(own), axis=0)
        np.testing.assert_allclose(chance, 1 / periods[:15], rtol=0.01)


def test_a_table_or_an_array_is_ranked_against_stations_in_netcdf(tmp_path):
    days = weather()["v"].isel(latitude=0).rename(longitude="station").drop_vars("latitude")
    places = {"lon": ("station", np.arange(6.0)), "lat": ("station", np.arange(6.0) % 2)}
    days = (
        days.assign_coords(places | {"station": [*"abcdef"]}).rename("pr").assign_attrs(units="mm")
    )
    storm, section = days.sel(time=slice("1990-02-02", "1990-02-04")), {"durations": "3d"}
    storm.to_pandas().iloc[:, ::-1].to_csv(tmp_path / "storm.csv")
    for files in (tmp_path / "storm.csv", storm):
        found = api.rank(days, pd.Timestamp("1990-02-03"), files=files, levels=section)
        np.testing.assert_allclose(found["value"][0], storm.sum("time"), rtol=1e-5)


def test_a_storm_is_ranked_in_the_record_or_from_its_own_files(frpot, tmp_path):
    data = weather(40)
    data["v"].loc["1990-02-03"] = yearly_level(200)
    project = Project(frpot, tmp_path, data, input={"files": "data*.nc"})
    assert frpot("rank", project.path, "--date", "1990-02-03").status == 0
    inside = pd.read_csv(project.out / "rank.csv")
    np.testing.assert_allclose(inside["value"], yearly_level(200).ravel(), rtol=1e-6)
    assert ((inside["lower_without"] < 200) & (inside["upper_without"] > 200)).mean() > 0.8
    assert (inside["return_period"] < inside["period_without"]).mean() > 0.8
    assert project.load("rank.yaml")["severity"]["period_without"][0] > 200  # it was everywhere
    assert levels(project, f"levels.periods={inside['return_period'][0]}").status == 0
    level = pd.read_csv(project.out / "levels.csv")["return_level"][0]
    assert level == pytest.approx(inside["value"][0], rel=1e-4)

    later = data.sel(time=slice("1990-02-01", "1990-02-05"), longitude=slice(1, 5))
    later["time"] = pd.date_range("2030-02-01", periods=5)
    later.to_netcdf(tmp_path / "new.nc")
    outcome = frpot("rank", project.path, "--files", tmp_path / "new.nc")
    assert "5 of 30 places lack" in outcome.stderr
    after = pd.read_csv(project.out / "rank.csv")
    assert "period_without" not in after
    np.testing.assert_allclose(after["return_period"], inside["return_period"].where(after.lon > 0))
    assert "--files" in frpot("rank", project.path, "--date", "1990-07-01").stderr
    asked = ("rank", project.path, "--date", "1990-02-03")
    assert "several storms" in frpot(*asked, "--until", "1990-03-01").stderr
    assert "is before --date" in frpot(*asked, "--until", "1990-02-02").stderr
    assert "needs an ensemble" in frpot(*asked, "--member", "3").stderr


def test_a_long_storm_is_left_out_though_its_peak_lies_beside_the_date():
    data = weather(40)["v"]
    data.loc["1990-02-03":"1990-02-09"] = yearly_level(2)
    found = api.rank(data, "1990-02-03", input={"accumulation": True}, levels={"durations": "7d"})
    calm = data.where((data.time.dt.year != 1990) | (data.time.dt.month != 2))
    value = found["value"].isel(duration=0, latitude=0, longitude=0)
    period = found["period_without"].isel(duration=0, latitude=0, longitude=0).item()
    section = {"durations": "7d", "periods": period}
    level = api.levels(calm, input={"accumulation": True}, levels=section)["return_level"]
    assert level[0, 0, 0, 0].item() == pytest.approx(value.item(), rel=0.03)


def test_the_rank_of_a_yearly_maximum_does_not_reach_into_the_next_year():
    data = weather(40)["v"].resample(time="YS").max()
    data.loc["1991"] = yearly_level(50)
    found = api.rank(data, "1990", input={"maxima": "yearly"})
    np.testing.assert_allclose(found["value"][0], data.sel(time="1990")[0], rtol=1e-6)


def test_a_given_warming_has_its_closed_form_probability_ratio(tmp_path):
    table = pd.DataFrame({"year": np.arange(1971, 2011), "warming": np.linspace(-1e-3, 0, 40)})
    table.to_csv(tmp_path / "warming.csv", index=False)
    climate = {"covariate": {"file": tmp_path / "warming.csv"}, "effect": "shift", "per_unit": 4}
    data = weather(40)["v"]
    data.loc["1990-02-03"] = yearly_level(20)
    with pytest.warns(UserWarning, match="extrapolated") as said:
        found = api.rank(data, "1990-02-03", climate=climate, levels={"baseline": -1})
    assert len(said) == 1
    np.testing.assert_allclose(found["intensity_change"], 4, rtol=1e-4)
    assert (found["probability_ratio"] / np.exp(4 / SCALE)).median() == pytest.approx(1, abs=0.2)
    assert (found["ratio_lower"] < found["probability_ratio"]).all()


def test_the_report_opens_with_the_named_place_and_scores_unseen_years(frpot, tmp_path):
    places = {"places": {"Home <town>": {"lon": 3.1, "lat": 49}}}
    project = Project(frpot, tmp_path, weather(40), validate=places)
    assert frpot("report-levels", project.path).status == 0
    page, found = (project.out / "levels.html").read_text(), project.load("levels.nc")
    level = found["return_level"].sel(longitude=3, latitude=49, return_period=100).item()
    assert f"<td>{level:.1f} (" in page.partition("Home &lt;town&gt;")[2].partition("</tr>")[0]
    scores = project.load("levels.json")["unseen_years"]
    assert scores["ratio"]["frpot"] < scores["ratio"]["a GEV law for each cell"] == 1
    assert scores["passes"]["frpot"][0] == pytest.approx(1, abs=0.2)


def test_one_series_gets_the_report_on_its_levels_and_no_losses(frpot, tmp_path):
    series = weather().isel(latitude=0, longitude=0, drop=True)
    losses = {"exposure": "data.nc", "vulnerability": {"level": 20}}
    project = Project(frpot, tmp_path, series, losses=losses)
    assert "levels.html" in project.run(until="validate")
    assert "one series with no position" in frpot("losses", project.path).stderr


def test_a_list_of_events_counts_its_seasons_without_one():
    days = weather(40)["v"]
    storms = days[(days / SCALE).max(["latitude", "longitude"]) > 7.5]
    assert len(np.unique(storms["time"].dt.year)) < 33
    with pytest.warns(UserWarning, match="list of events"):
        level = api.levels(storms, levels={"periods": 20})["return_level"]
    whole = api.levels(days, levels={"periods": 20})["return_level"]
    assert (level / whole).mean() == pytest.approx(1, abs=0.08)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_droughts_are_dry_days_at_short_durations_and_follow_the_record_at_long_ones():
    def driest(days):
        totals = days.rolling(time=12).sum().values.reshape(-1, DAYS, *SCALE.shape)
        return np.quantile(totals[:, 11:].min(axis=1), [1 / 2, 1 / 10], axis=0)

    rain, at = weather(40, dry=0.3)["v"], pd.DataFrame({"lon": [2.5], "lat": [50.5]})
    keys = {"input": {"tail": "lower", "accumulation": True, "lower_bound": 0}}
    section = {"durations": ["1d", "12d"], "periods": [2, 10]}
    found, truth = api.levels(rain, levels=section, **keys), driest(weather(600, 1, dry=0.3)["v"])
    assert (found[["return_level", "lower", "upper"]].sel(duration=24).to_array() == 0).all()
    long = found.sel(duration=288)
    np.testing.assert_allclose((long["return_level"] / truth).mean(axis=(1, 2)), 1, atol=0.15)
    assert ((long["lower"] > 0) & (long["lower"] < truth) & (truth < long["upper"]))[0].mean() > 0.9
    between = api.levels(rain, levels=section | {"at": at}, **keys)["return_level"]
    np.testing.assert_allclose(between[1, :, 0], truth[:, 2:4, 2:4].mean(axis=(1, 2)), rtol=0.25)
    ranked = api.rank(rain, "1990-02", levels=section, **keys).sel(duration=24)
    np.testing.assert_allclose(ranked["return_period"].values[ranked["value"] == 0], 1)


def test_a_cap_that_every_year_reaches_is_every_level_and_is_named():
    with pytest.warns(UserWarning, match="reach a cap"):
        found = api.levels(weather(10)["v"].clip(max=3))
    assert (found["return_level"] == 3).all()


def test_a_long_duration_loses_no_years_at_the_ends_of_the_season(frpot, tmp_path):
    project = Project(frpot, tmp_path, weather(), levels={"durations": ["18d"]})
    assert levels(project).status == 0
    np.testing.assert_allclose(project.load("tails.nc")["record_18_steps_shares"], 1, atol=0.03)
    assert "too few spells of 456h" in levels(project, "levels.durations=19d").stderr
    assert "early holds too few" in levels(project, "levels.seasons={early: [1]}").stderr
