"""The studies in configs/, on the synthetic archives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from frpot_cli.config import load_config

ROOT = Path(__file__).resolve().parents[2]
CONFIGS, DATA = ROOT / "configs", ROOT / "sample_data"
QUICK = ["exceed.plots=false", "compute.workers=1", "simulate.events=300"]


@pytest.fixture(autouse=True)
def short_calibration(monkeypatch):
    """test_fidelity.py calibrates at full length."""
    monkeypatch.setattr("frpot_cli.stats.models.calibrated.tuning.PILOT_EVENTS", 600)


def simulate(frpot, config, folder, *settings):
    options = [part for setting in (*QUICK, *settings) for part in ("--set", setting)]
    for stage in ("decluster", "exceed", "fit-margins", "fit-dependence", "simulate"):
        outcome = frpot(stage, config, "--output", folder, *options)
        assert outcome.status == 0, outcome.stderr
    events, catalogue = (xr.load_dataset(folder / name) for name in ("events.nc", "catalogue.nc"))
    return events, yaml.safe_load((folder / "model.yaml").read_text()), catalogue


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_config_loads_and_writes_to_its_own_folder(path):
    config = load_config(path)
    assert config.output.resolve() == ROOT / "results" / path.stem
    assert not config.dependence.unused_keys()


def test_every_archive_says_that_it_is_synthetic():
    paths = list(DATA.glob("*/*.nc"))
    assert len(paths) == 11
    for path in paths:
        with xr.open_dataset(path) as data:
            assert data.attrs["source"].startswith("synthetic")


def extremogram_at_8_km(catalogue):
    field = catalogue["field"].values[:, 0]
    high = field > np.quantile(field, 0.9, axis=0)
    return (high[..., 8:] & high[..., :-8]).sum() / high[..., 8:].sum()


def test_widespread_and_max_separate_the_two_kinds_of_rain(frpot, tmp_path):
    episodes = pd.read_csv(DATA / "synthetic_rain_episodes.csv", parse_dates=["first_hour"])
    xi, dependence = {}, {}
    for risk, kind in (("widespread", "widespread"), ("max", "convective")):
        config = CONFIGS / f"sample-rain-{risk}.yaml"
        events, model, catalogue = simulate(frpot, config, tmp_path / risk)
        episode = np.searchsorted(episodes["first_hour"], events["time"].values, "right") - 1
        assert (episodes["kind"][episode] == kind).mean() > 0.9
        xi[risk], dependence[risk] = model["margins"]["xi"], extremogram_at_8_km(catalogue)
    assert xi["widespread"] < -0.05 < 0.1 < xi["max"]
    assert dependence["max"] < dependence["widespread"] / 2


@pytest.mark.parametrize("risk", ["widespread", "max"])
def test_both_risks_run_on_real_rain(frpot, shared, tmp_path, risk):
    settings = f"risk.functional={risk}", "exceed.threshold=null", "exceed.count=100"
    events, model, catalogue = simulate(frpot, shared / "cases" / "rain.yaml", tmp_path, *settings)
    assert catalogue["risk"].min() >= model["threshold"]
    assert catalogue["field"].min() == 0
    assert float(catalogue["risk"].median()) == pytest.approx(np.median(events["risk"]), rel=0.1)
