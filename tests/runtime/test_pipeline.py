import os
import shutil

import netCDF4
import pytest
import xarray as xr

from frpot_cli.pipeline import lineage
from frpot_cli.pipeline import run as pipeline
from frpot_cli.runtime import checksums

ALL = ["decluster", "exceed", "fit-margins", "fit-dependence", "simulate", "validate"]


def test_a_second_run_does_nothing(study):
    assert (study("run").status, study.ran) == (0, ALL)
    before = study.snapshot()
    outcome = study("run")
    assert (outcome.status, study.ran, study.snapshot()) == (0, [], before)
    assert outcome.stdout == f"Report: {study.output / 'report.html'}\n"
    assert not list((study.output / ".frpot" / "pending").iterdir())


@pytest.mark.parametrize(
    ("setting", "redone"),
    [
        ("input.lower_bound=0", ALL),
        ("decluster.window=6h", ALL),
        ("exceed.count=60", ALL[1:]),
        ("margins.method=all-steps", ALL[2:]),
        ("dependence.fixed.nu=1", ALL[3:]),
        ("uncertainty.method=bootstrap", ALL[3:]),
        ("simulate.seed=2", ALL[4:]),
        ("validate.seed=2", ALL[5:]),
        ("occurrence={}", ["fit-occurrence", "validate"]),
        ("simulate.scenario={year: 2000}", ["fit-occurrence", *ALL[4:]]),
        ("compute.workers=3", []),
        ("export.bins=7", []),
        ("simulate.seed=1", []),  # the default, spelt out
        ("decluster.separation=2d", []),
    ],
)
def test_a_setting_redoes_the_stages_that_it_bears_on(study, setting, redone):
    study("run")
    assert (study("run", "--set", setting).status, study.ran) == (0, redone)


def test_single_stages_leave_nothing_for_run_to_do(study):
    for command in [*ALL[:4], "merge", "validate"]:
        assert study(command).status == 0
    assert (study("run").status, study.ran) == (0, [])


@pytest.mark.parametrize("small", [True, False])
@pytest.mark.parametrize("name", ["1990.nc", "1991.nc"])
def test_a_changed_or_added_file_redoes_everything(study, monkeypatch, name, small):
    if not small:
        monkeypatch.setattr(lineage, "fingerprint", _as_if_large(monkeypatch))
    study("run")
    study("run")
    assert study.ran == []
    (study.folder / "data" / name).write_text("two winter")
    outcome = study("run")
    assert study.ran == ALL
    assert "input.files have changed" in outcome.stderr


def _as_if_large(monkeypatch):
    def fingerprint(files):
        with monkeypatch.context() as patch:
            patch.setattr(checksums, "WHOLE", 0)
            return checksums.fingerprint(files)

    return fingerprint


def test_an_edit_of_the_users_functional_redoes_everything(study):
    for text in ("", "# edited"):
        (study.folder / "mine.py").write_text(text)
        study("run", "--set", "risk.functional=mine:severity")
        assert study.ran == ALL


def test_a_copy_of_the_study_is_current_even_without_its_private_folder(study, tmp_path):
    study("run")
    study.folder = shutil.copytree(study.folder, tmp_path / "copy", copy_function=shutil.copy)
    shutil.rmtree(study.output / ".frpot")
    assert (study("run").status, study.ran) == (0, [])


@pytest.mark.parametrize(
    ("name", "stage"),
    [("events.nc", "exceed"), ("model.yaml", "fit-dependence"), ("report.html", "validate")],
)
@pytest.mark.parametrize("harm", ["deleted", "cut", "overwritten"])
def test_a_lost_or_damaged_output_is_redone_alone(study, name, stage, harm):
    study("run")
    path = study.output / name
    if harm == "deleted":
        path.unlink()
    elif harm == "cut":
        os.truncate(path, path.stat().st_size // 2)
    else:
        path.write_bytes(path.read_bytes()[:-3] + b"!!!")
    assert (study("run").status, study.ran) == (0, [stage])


def test_an_upgrade_redoes_everything_but_old_files_still_serve_one_stage(study, monkeypatch):
    study("run")
    for module in (lineage, pipeline):
        monkeypatch.setattr(module, "__version__", "9.0.0")
    assert study("simulate").status == 0
    outcome = study("run")
    assert study.ran == ALL
    assert "9.0.0" in outcome.stderr


def test_files_that_are_not_ours_to_replace_are_kept(study):
    study("decluster")
    xr.Dataset({"mine": 1}).to_netcdf(study.output / "events.nc")
    for command in ("run", "exceed"):
        outcome = study(command)
        assert outcome.status == 2
        assert "frpot did not write it" in outcome.stderr
    assert "mine" in xr.load_dataset(study.output / "events.nc")
    with netCDF4.Dataset(study.output / "peaks.nc", "a") as file:
        file.format_version = 99
    assert "Upgrade frpot" in study("run").stderr


def test_a_bare_series_stops_after_exceed(study):
    study.dims = []
    assert (study("run").status, study.ran) == (0, ALL[:2])
    assert (study("run", "--set", "occurrence={}").status, study.ran) == (0, ["fit-occurrence"])


def test_outputs_that_a_run_leaves_behind_are_named(study):
    study.during["export"] = lambda job: job.target("oasis/events.csv").touch()
    study("run")
    assert "out of date" not in study("export", "--to", "oasis").stderr
    outcome = study("run", "--until", "fit-dependence", "--set", "exceed.count=60")
    assert study.ran == ALL[1:4]
    assert outcome.stderr.endswith(": oasis, catalogue.nc, report.html, validation.json.\n")
    assert study("run", "--set", "exceed.count=60").stderr.endswith(f"{study.output}: oasis.\n")


def test_an_output_that_is_no_longer_written_is_removed(study):
    study.during["simulate"] = lambda job: job.target("maps/levels.txt").write_text("old")
    study("run")
    assert (study.output / "maps" / "levels.txt").exists()
    study.during.clear()
    study("run", "--set", "simulate.risk=30")
    assert not (study.output / "maps").exists()


@pytest.mark.parametrize("command", ["run", "validate"])
def test_strict_exits_3_and_still_leaves_the_report(study, command):
    study("run", "--until", "simulate")
    assert study(command, "--strict").status == 0
    (study.output / "report.html").unlink()
    study.failed_checks = ["dry share"]
    for _ in ("written", "skipped"):
        outcome = study(command, "--strict")
        assert outcome.status == 3
        assert "dry share" in outcome.stderr
        assert (study.output / "report.html").exists()
    assert study(command).status == 0
