"""Default catalogues of the real cases, judged by the scorer that comes with the data."""

import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize("case", ["wind", "rain"])
def test_the_default_catalogue_reproduces_real_events(frpot, shared, tmp_path, case):
    options = ["--output", tmp_path, "--until", "simulate", "--set", "compute.workers=1"]
    config = shared / "cases" / f"{case}.yaml"
    assert frpot("run", config, *options, "--set", "exceed.plots=false").status == 0
    files = [shared / "tools" / "fidelity.py", tmp_path / "catalogue.nc", tmp_path / "events.nc"]
    scores = json.loads(subprocess.check_output([sys.executable, *files]))
    assert min(scores[f"cover_q{level}"] for level in (10, 50, 90)) >= 0.9
    assert abs(scores["extremogram_bias"]) <= 0.04
    assert abs(scores["zero_share_gap"]) <= 0.02
    assert 0.87 <= scores["peak_q90_ratio"] <= 1.15
