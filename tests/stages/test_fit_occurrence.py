import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy import signal, special

from frpot_cli.errors import InputError
from frpot_cli.io.outputs.occurrence import scenario_rates

DAYS = pd.date_range("1981-01-01", "2000-12-31")
INDEX = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(1).normal(size=len(DAYS)))
EVENTS = np.random.default_rng(2).random(len(DAYS)) < special.expit(INDEX - 3.5)
MONTH, DAY = DAYS.month[:365].to_numpy(), DAYS.day[:365].to_numpy()


@pytest.fixture
def fit(frpot, tmp_path):
    """Runs the study of a bare series whose events follow INDEX."""
    risk = 10.0 * EVENTS + np.random.default_rng(3).random(len(DAYS))
    xr.Dataset({"gust": ("time", risk)}, {"time": DAYS}).to_netcdf(tmp_path / "series.nc")

    def run(index=None, status=0, **occurrence):
        if index is not None:
            index.rename("value").to_csv(tmp_path / "index.csv", index_label="date")
            occurrence["indices"] = {"nao": "index.csv"}
        config = {
            "input": {"files": "series.nc", "variable": "gust"},
            "decluster": {"separation": "0h", "window": "0h"},
            "exceed": {"threshold": 10, "plots": False},
            "occurrence": occurrence,
            "output": ".",
        }
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
        outcome = frpot("run", tmp_path / "study.yaml")
        assert outcome.status == status, outcome.stderr
        return outcome, status or yaml.safe_load((tmp_path / "occurrence.yaml").read_text())

    return run


def test_an_index_with_gaps_and_its_scenarios(fit, tmp_path, capsys):
    outcome, document = fit(pd.Series(INDEX, DAYS)[400:])
    assert document["terms"]["nao"]["estimate"] == pytest.approx(1, abs=0.15)
    lost = {"days": 400, "events": EVENTS[:400].sum(), "days_by_covariate": {"nao": 400}}
    assert document["left_out"] == lost
    assert "400 days" in outcome.stderr
    assert sum(document["seasons"]["expected"]) == pytest.approx(EVENTS[400:].sum())
    assert (tmp_path / "occurrence.png").read_bytes().startswith(b"\x89PNG")

    def rate(**scenario):
        return scenario_rates(tmp_path / "occurrence.yaml", scenario, MONTH, DAY).sum()

    assert rate() == pytest.approx(EVENTS.sum() / 20)
    assert rate(nao=1) == pytest.approx(365 * special.expit(INDEX - 2.5).mean(), rel=0.15)
    assert "extrapolation" in capsys.readouterr().err
    with pytest.raises(InputError, match="covariates are: year, nao"):
        rate(enso=1)


def test_the_leading_eof_finds_the_index_behind_a_field(fit, tmp_path):
    pattern = np.outer([-1.0, 0.5, 2.0], np.ones(4))
    cycle = 20 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
    field = 1000 + np.multiply.outer(INDEX, pattern) + cycle[:, None, None]
    field += np.random.default_rng(4).normal(0, 0.3, field.shape)
    field[:, 0, 0], field[5, 1, 1] = np.nan, np.nan
    coords = {"time": DAYS, "latitude": [40.0, 45, 50], "longitude": np.arange(4.0)}
    xr.DataArray(field, coords, name="msl").to_netcdf(tmp_path / "msl.nc")
    outcome, document = fit(eofs={"msl": {"files": "msl.nc", "variable": "msl", "modes": [1, 2]}})
    assert document["terms"]["msl_1"]["estimate"] == pytest.approx(1, abs=0.15)
    assert document["terms"]["msl_2"]["p_value"] > 0.01
    assert "leave out 1 cells and 1 days" in outcome.stderr
    with xr.open_dataset(tmp_path / "occurrence_eofs_msl.nc") as found:
        np.testing.assert_allclose(found["msl_1"][:, 1:], pattern[:, 1:], atol=0.1)


def test_separation_is_reported_and_gives_no_rate(fit, tmp_path):
    outcome, document = fit(pd.Series(1.0 * EVENTS, DAYS), trend=False, harmonics=0)
    assert (document["separation"], document["converged"]) == (True, False)
    assert "no finite estimate" in outcome.stderr
    with pytest.raises(InputError, match="no valid estimate"):
        scenario_rates(tmp_path / "occurrence.yaml", {}, MONTH, DAY)


def test_covariates_that_cannot_be_used(fit):
    outcome, _ = fit(pd.Series(1.0, pd.date_range("1950-01-01", periods=9)), status=2)
    assert "nao: 1950-01-01 to 1950-01-09; the archive: 1981-01-01" in outcome.stderr
    outcome, _ = fit(indices={"year": "index.csv"}, status=2)
    assert "already named 'year'" in outcome.stderr


def test_the_nao_matters_to_the_storms_of_the_paper(frpot, shared, tmp_path):
    nao = next((shared / "data" / "nao").glob("*.csv"))
    options = ["--set", f"occurrence.indices.nao={nao}", "--set", "exceed.plots=false"]
    case = shared / "cases" / "paper-storms.yaml"
    assert frpot("run", case, "--output", tmp_path, *options).status == 0
    term = yaml.safe_load((tmp_path / "occurrence.yaml").read_text())["terms"]["nao"]
    assert term["estimate"] > 0
    assert term["p_value"] < 0.001
