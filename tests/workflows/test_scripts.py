"""The scripts of workflows/, against stand-ins for sbatch, frpot and the Climate Data Store."""

import json
import os
import runpy
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

WORKFLOWS = Path(__file__).parents[2] / "workflows"
FRPOT = 'printf "%s|" "$@" >> calls; echo >> calls; echo said; exit "${STATUS:-0}"'
# Runs each task of a job at once, and answers as `sbatch --parsable` does.
SBATCH = """
echo "$*" >> submitted
script=$(cat)
tasks=$(echo "$*" | sed -n 's/.*--array=1-\\([0-9]*\\).*/\\1/p')
for task in $(seq "${tasks:-1}"); do SLURM_ARRAY_TASK_ID=$task bash -c "$script" >&2; done
echo "$(($(wc -l < submitted)));cluster"
"""


@pytest.fixture
def shell(tmp_path):
    for name, body in {"frpot": FRPOT, "sbatch": SBATCH}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(*command, **variables):
        env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", **variables}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


def lines(path):
    return path.read_text().splitlines()


def test_slurm_job_passes_on_arguments_and_status(shell, tmp_path):
    assert shell(WORKFLOWS / "slurm.sh", "my study.yaml", "--strict", STATUS="3").returncode == 3
    assert lines(tmp_path / "calls") == ["run|my study.yaml|--strict|"]


def test_slurm_array_chains_fit_shards_and_merge(shell, tmp_path):
    done = shell(WORKFLOWS / "slurm_array.sh", "2", "my study.yaml", "--set", "a={b: $c}")
    assert done.returncode == 0
    study = "my study.yaml|--set|a={b: $c}|"
    assert lines(tmp_path / "calls") == [
        f"run|{study}--until|fit-dependence|",
        f"simulate|{study}--shard|1/2|",
        f"simulate|{study}--shard|2/2|",
        f"merge|{study}",
        f"run|{study}",
    ]
    waits = [line.partition("--dependency=")[2] for line in lines(tmp_path / "submitted")]
    assert waits == ["", "afterok:1", "afterok:2"]
    assert shell(WORKFLOWS / "slurm_array.sh", "study.yaml", "2").returncode == 2


@pytest.mark.parametrize(("status", "passed_on"), [(0, 0), (75, 0), (2, 2), (3, 3)])
def test_the_cron_entry_logs_everything_and_prints_only_failures(
    shell, tmp_path, status, passed_on
):
    command = lines(WORKFLOWS / "crontab")[-1].split(maxsplit=5)[5]
    command = command.replace("/path/to/study", "study")
    command = command.replace("/path/to/frpot", f"'{WORKFLOWS.parent}'")
    done = shell("sh", "-c", command, STATUS=str(status), FRPOT=str(tmp_path / "frpot"))
    assert (done.returncode, done.stdout) == (passed_on, "")
    assert ("said" in done.stderr) if passed_on else (done.stderr == "")
    assert lines(tmp_path / "calls") == ["run|study/study.yaml|--strict|"]
    assert lines(tmp_path / "study" / "frpot.log")[-1].endswith(f"exit status {status}")


@pytest.fixture
def era5(tmp_path, monkeypatch):
    def run(arguments, retrieve=None):
        client = SimpleNamespace(retrieve=retrieve)
        monkeypatch.setitem(sys.modules, "cdsapi", SimpleNamespace(Client=lambda: client))
        monkeypatch.setattr(sys, "argv", ["era5_gusts.py", str(tmp_path), *arguments.split()])
        runpy.run_path(str(WORKFLOWS / "era5_gusts.py"), run_name="__main__")

    return run


def test_era5_request(era5, capsys):
    era5("--years 2020 2020 --months 2 --lon -10 12 --lat 44 58 --dry-run")
    request = json.loads(capsys.readouterr().out)["request"]
    assert request["area"] == [58, -10, 44, 12]
    assert (request["day"][-1], len(request["time"])) == ("29", 24)
    today = date.today()
    era5(f"--years {today.year} {today.year} --months {today.month} --dry-run")
    assert capsys.readouterr().out == ""


def test_era5_downloads_resume_and_leave_no_half_file(era5, tmp_path):
    asked = []

    def retrieve(_dataset, request, target):
        asked.extend(request["month"])
        Path(target).touch()
        if len(asked) == 2:
            raise ConnectionError

    with pytest.raises(ConnectionError):
        era5("--years 2020 2020 --months 1 2", retrieve)
    assert [path.name for path in tmp_path.glob("*.nc")] == ["era5_fg10_2020_01.nc"]
    era5("--years 2020 2020 --months 1 2", retrieve)
    assert asked == ["01", "02", "02"]


def test_era5_replaces_a_preliminary_month_once_it_is_final(era5, tmp_path):
    asked, versions = [], ["0001", "0005"]

    def retrieve(_dataset, request, target):
        asked.extend(request["month"])
        data = xr.Dataset({"copy": len(asked)}, {"expver": ("valid_time", versions)})
        data.to_netcdf(target, engine="netcdf4")

    def copy_after_run(day=date(2020, 1, 1)):
        era5(f"--years {day.year} {day.year} --months {day.month}", retrieve)
        return int(xr.load_dataset(tmp_path / f"era5_fg10_{day:%Y_%m}.nc")["copy"])

    assert (copy_after_run(), copy_after_run(), len(asked)) == (1, 1, 2)
    recent = date.today() - timedelta(days=45)  # too soon to ask again
    assert (copy_after_run(recent), copy_after_run(recent), len(asked)) == (3, 3, 3)
    versions[1] = "0001"
    assert (copy_after_run(), copy_after_run(), len(asked)) == (4, 4, 4)
    assert not list(tmp_path.glob(".*"))
