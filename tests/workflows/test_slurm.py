"""Against a real SLURM. `make test-slurm` starts one for them; otherwise they are skipped."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

from tests.weather import Project, weather

pytestmark = pytest.mark.skipif("FRPOT_TEST_SLURM" not in os.environ, reason="run make test-slurm")
WORKFLOWS = Path(__file__).parents[2] / "workflows"


@pytest.fixture
def project(frpot, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    project = Project(frpot, tmp_path / "my study", weather(10))
    project.run()
    project.expected = project.load("catalogue.nc")["intensity"]
    project.out.rename(tmp_path / "local")
    return project


def assert_same_events(project):
    xr.testing.assert_equal(project.load("catalogue.nc")["intensity"], project.expected)


def test_one_job(project):
    subprocess.run(
        ["sbatch", "--wait", WORKFLOWS / "slurm.sh", project.path], check=True, timeout=200
    )
    assert_same_events(project)
    assert (project.out / "report.html").exists()


def test_a_job_array(project):
    subprocess.run([WORKFLOWS / "slurm_array.sh", "2", project.path], check=True)
    deadline = time.monotonic() + 200
    while subprocess.check_output(["squeue", "--noheader"]) and time.monotonic() < deadline:
        time.sleep(1)
    assert len(list(project.out.glob("shards/*.nc"))) == 2
    assert_same_events(project)


def test_workers_as_jobs_over_tls(project):
    said = project.run("compute={workers: 2, timeout: 120, cluster: {kind: slurm, interface: lo}}")
    assert "Submitting 2 jobs to SLURM" in said
    assert any("tls://" in log.read_text() for log in project.out.glob("logs/*.err"))
    assert_same_events(project)
