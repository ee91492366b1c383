import json
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
import yaml

from frpot_cli.stats.models.interface import EventModel, Fit, StoredArray
from frpot_cli.stats.models.registry import MODELS
from frpot_cli.stats.simulation.generator import Draws, EventGenerator
from frpot_cli.stats.simulation.risk_law import TableLaw


@dataclass(frozen=True)
class Replay(EventModel, EventGenerator):
    """History again: each event is the observed one nearest in risk."""

    events: np.ndarray

    labels = property(lambda _: {"dependence_model": "replay"})

    @classmethod
    def fit(cls, sample, margins, recipe, start=None):
        events = sample.values[np.argsort(sample.risk)]
        return Fit(cls(sample.selection, margins, sample.events_per_year, events), "none")

    def store(self):
        return {"past": StoredArray(self.events, ("past_event", "lag", "cell"), "observed events")}

    @classmethod
    def restore(cls, common, arrays, labels):
        return cls(**vars(common), events=arrays["past"])

    @property
    def law(self):
        risk = self.selection.risk.of_field(self.events[:, self.selection.peak_index])
        return TableLaw(risk, -np.log(1 - np.arange(len(risk)) / len(risk)))

    risk_law = law

    def generator(self, **_):
        return self

    def draw(self, rng, count, *, risk=None):
        risk = self.law.level(1 - rng.random(count)) if risk is None else risk
        nearest = np.abs(risk[:, None] - self.law.levels).argmin(axis=1)
        return Draws(self.events[nearest], count)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setitem(MODELS, "replay", (f"{__name__}:Replay",))
    monkeypatch.setattr("frpot_cli.report.page.make_sections", lambda *_: [])
    values = np.random.default_rng(0).gamma(4, size=(3650, 3, 4)).astype("f4")
    axes = {"time": xr.date_range("2000", periods=3650), "lat": [50, 51, 52], "lon": range(4)}
    xr.DataArray(values, axes).to_dataset(name="v").to_netcdf(tmp_path / "v.nc")
    settings = {
        "input": {"files": "v.nc", "variable": "v"},
        "exceed": {"count": 40, "plots": False},
        "dependence": {"model": "replay"},
        "simulate": {"events": 2000},
        "compute": {"workers": 1},
        "output": "out",
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(settings))
    return tmp_path / "study.yaml"


def test_a_model_needs_one_class_and_one_line_to_be_fitted_simulated_and_validated(frpot, study):
    outcome, out = frpot("run", study), study.parent / "out"
    assert outcome.status == 0, outcome.stderr
    observed, simulated = (xr.load_dataset(out / name) for name in ("events.nc", "catalogue.nc"))
    assert np.unique(simulated.risk) == pytest.approx(np.sort(observed.risk))
    checks = json.loads((out / "validation.json").read_text())["checks"]
    assert {checks[name]["verdict"] for name in ("selection", "risk", "extremogram")} == {"pass"}
    assert "replay" in (out / "report.html").read_text()

    refusal = frpot("simulate", study, "--set", "simulate.block_maxima=10")
    assert refusal.status == 2
    assert "dependence.model: brown-resnick" in refusal.stderr
