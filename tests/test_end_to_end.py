"""The real stages on the synthetic sample archive, from the command line and from Python."""

import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

from frpot_cli import api

ROOT = Path(__file__).parents[1]
FILES = ROOT / "sample_data" / "gusts"
SECTIONS = {
    "input": {"variable": "fg10", "domain": {"lon": [-3, 6], "lat": [48, 54]}, "lower_bound": 0},
    "risk": {"region": {"lon": [-1, 5.25], "lat": [48.75, 52.5]}},
    "decluster": {"window": "6h"},
    "exceed": {"count": 60, "plots": False},
    "dependence": {"fixed": {"nu": 1}},
}
QUICK = ["--set", "dependence.method=least-squares", "--set", "exceed.count=50"]


@pytest.fixture(scope="module")
def study(tmp_path_factory, frpot):
    """The config and the output folder of a finished run."""
    config = tmp_path_factory.mktemp("end to end") / "study.yaml"
    settings = SECTIONS | {
        "input": SECTIONS["input"] | {"files": str(FILES / "*.nc")},
        "simulate": {"events": 600},
        "compute": {"workers": 1},
    }
    config.write_text(yaml.safe_dump(settings))
    outcome = frpot("run", config)
    assert outcome.status == 0, outcome.stderr
    return config, config.parent / "results" / "study"


def load(path):
    return xr.load_dataset(path, decode_timedelta=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def in_own_process(work):
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join(240)
    process.kill()
    return process.exitcode


def test_run_goes_from_archive_to_catalogue_and_report(study, frpot):
    config, output = study
    model = yaml.safe_load((output / "model.yaml").read_text())
    events, catalogue = load(output / "events.nc"), load(output / "catalogue.nc")
    assert events["field"].dims == ("event_id", "lag", "latitude", "longitude")
    assert catalogue["field"].shape == (600, *events["field"].shape[1:])
    weights = load(output / "model.nc")["risk_weight"]
    risk = (catalogue["field"].sel(lag=0) * weights).sum(["latitude", "longitude"])
    np.testing.assert_allclose(catalogue["risk"], risk, rtol=1e-5)
    assert catalogue["risk"].min() >= model["threshold"]
    assert catalogue["risk"].max() > events["risk"].max()
    assert catalogue["frequency"].sum() == pytest.approx(model["events_per_year"])
    assert json.loads((output / "validation.json").read_text())["checks"]
    assert "<img" in (output / "report.html").read_text()

    before = contents(output)
    assert frpot("run", config).stderr.count("skipped") == 6
    assert contents(output) == before


def test_python_gives_the_numbers_of_the_command_line(study, capfd):
    _, output = study
    with xr.open_mfdataset(sorted(FILES.glob("*.nc"))) as data:
        events = api.find_events(data["fg10"], **SECTIONS)
    xr.testing.assert_allclose(events, load(output / "events.nc"))
    catalogue = api.simulate(load(output / "model.nc"), events=600)
    xr.testing.assert_equal(catalogue, load(output / "catalogue.nc"))
    assert capfd.readouterr() == ("", "")


def test_a_model_fitted_in_python_simulates_alone_on_the_command_line(tmp_path, frpot):
    with pytest.warns(UserWarning) as caught:
        model = api.fit(FILES / "*.nc", **SECTIONS | {"dependence": {"method": "least-squares"}})
    assert any("overstates dependence" in str(warning.message) for warning in caught)
    model.to_netcdf(tmp_path / "model.nc")
    (tmp_path / "bare.yaml").write_text("input: {files: gone.nc, variable: x}\noutput: .")
    assert frpot("simulate", tmp_path / "bare.yaml", "--set", "simulate.events=9").status == 0
    xr.testing.assert_equal(load(tmp_path / "catalogue.nc"), api.simulate(model, events=9))


def test_python_refuses_bad_arguments(study):
    with pytest.raises(api.InputError, match="did you mean 'count'"):
        api.find_events(FILES / "*.nc", input={"variable": "fg10"}, exceed={"cout": 3})
    with pytest.raises(api.InputError, match="result of fit"):
        api.simulate(load(study[1] / "events.nc"))
    with pytest.raises(api.InputError, match="frpot simulate"):
        api.simulate(load(study[1] / "model.nc"), scenario={})


def test_kills_in_several_stages_and_a_full_disk_lose_nothing(study, tmp_path, frpot):
    config, finished = study
    output = shutil.copytree(finished, tmp_path / "out")
    old = contents(output)
    command = ["run", config, *QUICK, "--until", "simulate", "--output"]

    def killed_on_opening(name):
        def watch(event, arguments):
            if event == "open" and "pending" in (path := str(arguments[0])) and name in path:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        frpot(*command, output)

    def disk_fills():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        outcome = frpot(*command, output)
        sys.exit(outcome.status if "Cannot write" in outcome.stderr else 99)

    for name in ("events.nc", "margins.yaml", "model.yaml", "scratch/"):
        assert in_own_process(disk_fills) == 1
        assert in_own_process(lambda name=name: killed_on_opening(name)) == -signal.SIGKILL
        assert contents(output) == old
    assert frpot(*command, output).stderr.count("taken from an earlier run") == 3
    frpot(*command, tmp_path / "undisturbed")
    xr.testing.assert_equal(
        load(output / "catalogue.nc"), load(tmp_path / "undisturbed" / "catalogue.nc")
    )


def test_a_users_functional_loads_in_every_stage_and_worker(study, tmp_path, frpot):
    config = shutil.copy(study[0], tmp_path)
    (tmp_path / "own.py").write_text("def twice(values, weights):\n    return 2 * values @ weights")
    own = ["--set", "risk.functional=own:twice", "--set", "compute.workers=2"]
    for command in ("decluster", "exceed", "fit-margins", "fit-dependence", "simulate"):
        outcome = frpot(command, config, *QUICK, *own, "--output", tmp_path)
        assert outcome.status == 0, outcome.stderr
        assert "own" not in sys.modules
    plain = load(study[1] / "events.nc")["risk"].max()
    assert load(tmp_path / "events.nc")["risk"].max() == pytest.approx(2 * plain)


@pytest.mark.skipif(not shutil.which("snakemake"), reason="Snakemake is not on PATH")
def test_the_snakefile_gives_the_same_catalogue(study, tmp_path):
    config, output = study
    snakemake = ["snakemake", "-s", ROOT / "workflows" / "Snakefile", "--cores", "2", "--config"]
    subprocess.run(
        [*snakemake, f"study={config}", "output=my results", "shards=2"],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        check=True,
    )
    assert (tmp_path / "my results" / "report.html").exists()
    xr.testing.assert_equal(
        load(tmp_path / "my results" / "catalogue.nc"), load(output / "catalogue.nc")
    )
