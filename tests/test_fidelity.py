"""Default catalogues of the real cases, judged by the scorer that comes with the data."""

import json
import runpy

import pytest


@pytest.mark.parametrize("case", ["wind", "rain"])
def test_the_default_catalogue_reproduces_real_events(
    frpot, shared, tmp_path, case, monkeypatch, capsys
):
    options = ["--output", tmp_path, "--until", "simulate", "--set", "compute.workers=1"]
    config = shared / "cases" / f"{case}.yaml"
    assert frpot("run", config, *options, "--set", "exceed.plots=false").status == 0
    files = [shared / "tools" / "fidelity.py", tmp_path / "catalogue.nc", tmp_path / "events.nc"]
    monkeypatch.setattr("sys.argv", [*map(str, files)])
    runpy.run_path(str(files[0]), run_name="__main__")
    scores = json.loads(capsys.readouterr().out)
    assert min(scores[f"cover_q{level}"] for level in (10, 50, 90)) >= 0.9
    assert abs(scores["extremogram_bias"]) <= 0.04
    assert abs(scores["zero_share_gap"]) <= 0.02
    assert 0.87 <= scores["peak_q90_ratio"] <= 1.15
