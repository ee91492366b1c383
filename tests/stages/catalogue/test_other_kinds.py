"""Scenarios, conditional ensembles and block maxima, from the config to the file."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats


def test_a_scenario_sets_the_rate_of_the_years(case, cf_faults):
    days = pd.date_range("2000-01-01", "2012-12-31")
    index = np.random.default_rng(0).normal(size=len(days))
    storms = days.isin(pd.DatetimeIndex(case.load("events.nc").time).floor("D"))
    pd.DataFrame({"date": days, "nao": index + storms}).to_csv(case.folder / "nao.csv", index=False)
    settings = {"occurrence__indices": {"nao": str(case.folder / "nao.csv")}, "years": 1000}
    case.run("fit-occurrence", **settings)
    assert cf_faults(case.out / "occurrence.nc") == []
    usual, low, high = (
        case.simulate(scenario=scenario, **settings)
        for scenario in ({}, {"nao": -0.5}, {"nao": 0.5})
    )
    assert usual.sizes["event_id"] == pytest.approx(5000, abs=10)
    odds = case.document("occurrence.yaml")["terms"]["nao"]["odds_ratio"]
    assert odds > 2
    assert high.sizes["event_id"] / low.sizes["event_id"] == pytest.approx(odds, rel=0.15)
    assert float(high.frequency.sum()) == pytest.approx(high.events_per_year, rel=0.01)
    assert "not a covariate" in case.refusal("simulate", scenario={"ao": 1}, **settings)


def test_an_ensemble_keeps_the_known_part_of_a_storm(case):
    given = {"event": 3, "until": 0, "region": {"lon": [-1, 1.5]}, "selected": False}
    data, storm = case.simulate(events=50, given=given), case.load("events.nc").field[2]
    known = (storm.lag <= 0) & (storm.longitude < 1.5)
    assert float(abs(data.field - storm).where(known).max()) < 1e-4
    assert float(data.field.std("event_id").where(~known).min()) > 0.05
    assert (data.kind, float(data.frequency.sum())) == ("conditional", pytest.approx(1))
    assert "events 1 to 60" in case.refusal("simulate", given={"event": 61, "until": 0})
    assert "makes no value known" in case.refusal("simulate", given={"event": 1, "until": -7})


def given_file(case, rows):
    (case.folder / "known.csv").write_text(f"Lon;Lat;lag;value\n{rows}\n")
    return {"file": str(case.folder / "known.csv")}


def test_an_ensemble_keeps_the_values_of_a_file(case):
    field = case.simulate(events=20, given=given_file(case, "2,1;51;0;21,5\n3;50;-6;12")).field
    np.testing.assert_allclose(field.sel(longitude=2, latitude=51, lag=0), 21.5, rtol=1e-5)
    np.testing.assert_allclose(field.sel(longitude=3, latitude=50, lag=-6), 12, rtol=1e-5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2;51;3;20", "line 3: the lag must be one of -6, 0, 6"),
        ("20;51;0;20", "line 3: this place is outside"),
        ("1;52;0;20", "line 3: this place is outside the domain, or in a cell without data"),
        ("2;51;0;", "line 3: the value is missing"),
        ("2;51;0;-1", "line 3: the value is below"),
        ("3;50;0;19", "line 2: a later row"),
    ],
)
def test_known_values_that_fit_no_point_are_refused(make_case, row, message):
    case = make_case("rain")
    assert message in case.refusal("simulate", given=given_file(case, f"3;50;0;12\n{row}"))


def test_block_maxima_have_one_lag_and_generalized_extreme_value_margins(case):
    data, model = case.simulate(events=500, block_maxima=10), case.load("model.nc")
    assert (data.kind, data.lag.values.tolist()) == ("block-maxima", [0])
    assert data.return_period.isnull().all()
    assert "maxima over 10 years" in data.comment
    standard = ((data.intensity - model.location) / model.scale).values[:, 1, 1]
    inverse = stats.genpareto.sf(standard, case.document("model.yaml")["margins"]["xi"])
    assert stats.kstest(inverse / inverse.mean(), "expon").pvalue > 0.001


def test_known_values_name_their_variable_when_there_are_two(make_case):
    case = make_case("compound")
    given = given_file(case, "2;51;0;180") | {"selected": False}
    assert "gust or rain" in case.refusal("simulate", given=given)
    (case.folder / "known.csv").write_text("lon,lat,variable,value\n2,51,rain,180\n")
    field = case.simulate(events=5, given=given).field.sel(longitude=2, latitude=51, lag=0)
    np.testing.assert_allclose(field.isel(component=1), 180, rtol=1e-5)
