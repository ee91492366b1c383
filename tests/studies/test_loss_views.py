"""Losses of a cold tail in other climates and scenarios, through the API and the report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from frpot_cli import api
from frpot_cli.report.sections.portfolio import portfolio_parts
from tests.weather import DAYS, FAST, LON, weather

YEARS = 30


@pytest.mark.filterwarnings("ignore:This study's events", "ignore:The record", "ignore:The str")
@pytest.mark.filterwarnings("ignore:losses.views.beyond")
def test_views_of_frost_damage(tmp_path):
    rng, data = np.random.default_rng(0), weather(YEARS)
    warming, index = np.linspace(0, 2, YEARS), np.repeat(rng.standard_normal(YEARS), DAYS)
    spared = rng.random(len(index)) < expit(-index)
    cold = np.where(spared[:, None, None], np.minimum(data["v"].values, 8), data["v"].values)
    cold[index > 0] = cold[index > 0, :, ::-1]  # the index also moves the storms
    data["v"].values = 1.5 * np.repeat(warming, DAYS)[:, None, None] - cold
    pd.DataFrame({"year": 1971 + np.arange(YEARS), "g": warming}).to_csv(tmp_path / "g.csv")
    pd.DataFrame({"date": data["time"].values, "i": index}).to_csv(tmp_path / "i.csv", index=False)
    lat = float(data["latitude"][0])
    found = api.losses(
        data,
        input={"tail": "lower"},
        risk={"functional": "mean"},
        exceed={"count": 150},
        dependence=FAST | {"model": "empirical"},
        climate={"covariate": {"file": tmp_path / "g.csv", "column": "g"}, "effect": "shift"}
        | {"per_unit": 1.5},
        occurrence={"indices": {"i": tmp_path / "i.csv"}},
        losses={
            "exposure": pd.DataFrame({"lon": LON[:2], "lat": lat, "value": 100, "group": [1, 2]}),
            "vulnerability": {"level": 40, "excess": "absolute", "power": 1, "factor": 0.005},
            "views": {1971: {"climate": 0}, "high": {"scenario": {"i": 1}}}
            | {"beyond": {"scenario": {"i": 5}}},
            "years": 300,
            "replicates": 40,
            "periods": [10],
        },
    )
    assert "place of storms follows i, and losses.views.high" in found.attrs["warnings"]
    assert "losses.views.beyond.scenario sets the season mean" in found.attrs["warnings"]
    assert found["group"].values.tolist() == ["all", "1", "2"]
    mean = found.isel(group=0, row=0)
    cold, high = mean.sel(view="1971"), mean.sel(view="high")
    # Damage is linear here, so 3 degrees add 3 to each event, whatever the tails.
    assert float(cold["difference"]) == pytest.approx(3 * found.attrs["events"] / 300, rel=1e-4)
    assert cold["difference_upper"] - cold["difference_lower"] < (cold["upper"] - cold["lower"]) / 4
    assert 0 < high["change_lower"] < high["change"] < high["change_upper"]
    assert float(high["change"]) == pytest.approx(expit(1) / 0.5 - 1, abs=0.25)
    tables = [*portfolio_parts(SimpleNamespace(losses=found.drop_dims("storm")))]
    assert "The climate covariate is 2." in tables[1].caption
    assert "those of its risk region" in tables[2].rows[0]["warning"]
    views = next(part for part in tables if part.title == "Other views")
    assert views.rows[0]["mean year"].startswith(f"{float(cold['difference']):.3g} (")
