"""Catalogues for a stated climate, from weather that changes at a known rate."""

import numpy as np
import pandas as pd
import pytest

from frpot_cli.io.indices.climate import smoothed
from tests.weather import DAYS, FAST, LON, Project, true_level, weather

YEARS, WARMING = 1971 + np.arange(40), np.linspace(0, 4, 40)


def warming_study(frpot, folder, change, *, seed=0, climate=(), **sections):
    data = weather(40, seed)
    data["v"].values = change(data["v"].values, np.repeat(WARMING, DAYS)[:, None, None])
    if climate is not None:
        sections["climate"] = {"covariate": {"file": "g.csv", "column": "g"}} | dict(climate)
    project = Project(frpot, folder, data, **sections)
    pd.DataFrame({"year": YEARS, "g": WARMING}).to_csv(folder / "g.csv", index=False)
    return project


def wetter(values, warming):
    return values * 1.1**warming


def test_levels_are_right_in_both_climates_without_a_refit(frpot, tmp_path):
    project = warming_study(frpot, tmp_path, wetter)
    project.run()
    effect = project.load("model.yaml")["climate"]
    assert effect["lower"] < 0.1 < effect["upper"] < effect["lower"] + 0.06
    assert np.mean(project.levels(10) / true_level(10)) == pytest.approx(1.1**4, rel=0.06)
    late = project.load("events.nc")["season"] >= YEARS[20]
    assert float(late.mean()) == pytest.approx(0.5, abs=0.06)

    said = project.run("simulate.climate=0", until="validate")
    assert "fit-dependence: running" not in said
    assert "extrapolated" not in said
    assert np.mean(project.levels(10) / true_level(10)) == pytest.approx(1, rel=0.06)
    factor = (1 + effect["per_unit"]) ** 4
    np.testing.assert_allclose(
        project.levels(10, "level_change"), project.levels(10) * (1 - factor), rtol=1e-3
    )
    # In an exponential tail, a level f times as high is passed (DAYS * period)^(1 - f) as often.
    assert np.median(np.log(project.levels(10, "probability_ratio"))) == pytest.approx(
        (1 - factor) * np.log(DAYS * 10), rel=0.3
    )
    checks = project.load("validation.json")["checks"]
    assert (checks["record_levels"]["verdict"], checks["selection"]["verdict"]) == ("pass", "pass")
    assert "Change in probability" in (project.out / "report.html").read_text()
    assert "extrapolated" in project.run("simulate.climate=6")


def test_a_given_shift_moves_a_regional_cold_tail_exactly(frpot, tmp_path):
    keys = {"risk": {"functional": "mean"}, "dependence": FAST | {"model": "empirical"}}
    given = {"effect": "shift", "per_unit": 1.5}
    project = warming_study(
        frpot, tmp_path, lambda x, g: 1.5 * g - x, climate=given, input={"tail": "lower"}, **keys
    )
    project.run()
    today = project.load("catalogue.nc")
    project.run("simulate.climate=2")
    for name in ("intensity", "risk"):
        np.testing.assert_allclose(project.load("catalogue.nc")[name], today[name] - 3, atol=1e-4)
    assert (project.levels(10, "probability_ratio") > 1).all()
    project.run("climate.per_unit=null", until="decluster")
    assert float(project.load("peaks.nc")["climate_slope"].mean()) == pytest.approx(1.5, abs=0.4)


def test_the_effect_varies_in_space_only_if_it_does(frpot, tmp_path):
    slopes = []
    for name, slope in (("even", 0.1 + 0 * LON), ("eastern", 0.04 * LON)):
        project = warming_study(frpot, tmp_path / name, lambda x, g, s=slope: x * np.exp(s * g))
        project.run(until="decluster")
        slopes.append(project.load("peaks.nc")["climate_slope"].values)
    assert np.ptp(slopes[0]) == 0
    np.testing.assert_allclose(slopes[1].mean(axis=0), 0.04 * LON, atol=0.035)


@pytest.mark.parametrize("change", [wetter, lambda values, _: values])
def test_a_stationary_study_warns_of_a_trend_and_has_no_other_climate(frpot, tmp_path, change):
    project = warming_study(frpot, tmp_path, change, climate=None)
    assert ("clear trend" in project.run(until="exceed")) == (change is wetter)
    assert "`climate` section" in project.attempt("simulate.climate=2").stderr


def test_interleaved_sources_and_missing_years_are_named(frpot, tmp_path):
    project = warming_study(frpot, tmp_path, wetter, climate={"per_unit": 0.1})
    rows = [(s, y, g + n) for y, g in zip(YEARS, WARMING, strict=True) for n, s in enumerate("AB")]
    table = pd.DataFrame(rows, columns=["Source", "Year", "g"])
    table[(table.Year != 1983) | (table.Source == "B")][::-1].to_csv(
        tmp_path / "g.csv", index=False
    )
    assert "climate.covariate.select: {Source: B}" in project.attempt().stderr
    assert "no value for 1983." in project.attempt("climate.covariate.select={Source: A}").stderr
    said = project.run(
        "climate.covariate.select={Source: B}", "climate.covariate.smooth=9", until="decluster"
    )
    assert "+10.0% (as given)" in said
    assert "last value, 5." in said


def test_a_daily_covariate_is_taken_day_by_day(frpot, tmp_path):
    data, daily = weather(10), np.random.default_rng(1).normal(size=10 * DAYS)
    data["v"].values += np.float32(3 * daily[:, None, None])
    climate = {"covariate": {"file": "g.csv"}, "effect": "shift"}
    project = Project(frpot, tmp_path, data, climate=climate)
    pd.DataFrame({"date": data["time"], "g": daily}).to_csv(tmp_path / "g.csv", index=False)
    project.run(until="decluster")
    assert float(project.load("peaks.nc")["climate_slope"].mean()) == pytest.approx(3, abs=0.8)


def test_smoothing_keeps_a_line_to_its_ends_and_damps_noise():
    noise = np.random.default_rng(0).normal(size=40)
    np.testing.assert_allclose(smoothed(YEARS, WARMING, 11), WARMING, atol=1e-9)
    assert smoothed(YEARS, noise, 11).std() < 0.6 * noise.std()


def test_an_effect_from_stations_with_breaks_is_doubted(frpot, tmp_path):
    data = weather().stack(site=["latitude", "longitude"]).reset_index("site")
    data["v"][len(data["time"]) // 2 :, 3] += 4
    (tmp_path / "g.csv").write_text("year,g\n" + "".join(f"{y},{y / 30}\n" for y in YEARS))
    climate = {"covariate": {"file": "g.csv", "column": "g"}, "effect": "scale"}
    project, doubt = Project(frpot, tmp_path, data, climate=climate), "pass for the climate effect"
    assert doubt in project.run(until="fit-margins")
    assert doubt not in project.run("climate.per_unit=0.07", until="fit-margins")
