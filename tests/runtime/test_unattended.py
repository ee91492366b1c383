"""Kills, full disks, signals and second runs."""

import errno
import fcntl
import itertools
import multiprocessing
import os
import shutil
import signal
import sys

import pytest
from click.testing import CliRunner

from frpot_cli.cli import main
from frpot_cli.errors import InputError

CHANGE = ("--set", "exceed.count=60")


def raising(error):
    def fail(*_):
        raise error

    return fail


def kill_at_rename(moment):
    renames = itertools.count()

    def watch(event, _arguments):
        if event == "os.rename" and next(renames) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    return lambda: sys.addaudithook(watch)


def status_of(process):
    process.join(60)
    return process.exitcode


def test_a_kill_before_any_rename_loses_nothing(study, tmp_path):
    study("run")
    old, kept = study.snapshot(), shutil.copytree(study.output, tmp_path / "kept")
    outcomes = set()
    for moment in itertools.count():
        shutil.rmtree(study.output)
        shutil.copytree(kept, study.output)
        if status_of(study.start("run", *CHANGE, before=kill_at_rename(moment))) == 0:
            break
        assert study.snapshot().keys() == old.keys()
        if committed := (study.output / ".frpot" / "journal.json").exists():
            study("exceed", "--set", "decluster.window=6h")  # even a refused command completes it
            assert set(study.event_counts().values()) == {60}
        else:
            assert study.snapshot() == old
        assert study("run", *CHANGE).status == 0
        assert set(study.event_counts().values()) == {60}
        assert not list((study.output / ".frpot" / "pending").iterdir())
        outcomes.add((committed, len(study.ran)))
    # Finished stages were never done twice, and every phase was hit.
    assert outcomes == {(True, 0), *((False, stages) for stages in range(6))}


def test_a_first_run_publishes_stage_by_stage(study):
    study.during["simulate"] = raising(InputError("no"))
    assert study("run").status == 2
    assert "model.nc" in study.snapshot()
    assert "catalogue.nc" not in study.snapshot()


def test_scratch_outlives_a_kill_but_not_a_change_of_settings(study):
    def die(job):
        (job.scratch() / "half").touch()
        os.kill(os.getpid(), signal.SIGKILL)

    found = []
    for change in ((), ("--set", "simulate.seed=2")):
        study.during["simulate"] = die
        assert status_of(study.start("run")) == -signal.SIGKILL
        study.during["simulate"] = lambda job: found.append(os.listdir(job.scratch()))  # noqa: PTH208
        study("run", "--until", "fit-dependence")
        assert study("simulate", *change).status == 0
        assert not list(study.output.rglob("half"))
        (study.output / "catalogue.nc").unlink()
    assert found == [["half"], []]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (raising(OSError(errno.ENOSPC, "No space left on device")), "no space is left"),
        (raising(RuntimeError("NetCDF: HDF error")), "quota"),
        (raising(PermissionError(errno.EACCES, "Permission denied", "x.nc")), "x.nc: Permission"),
        (raising(MemoryError("Unable to allocate 9 TiB")), "Out of memory (Unable to allocate"),
        (raising(ZeroDivisionError("oops")), "FRPOT_DEBUG=1"),
        (lambda job: signal.raise_signal(signal.SIGTERM), "Stopped by SIGTERM"),
    ],
)
def test_a_failure_is_a_message_and_changes_nothing(study, event, words):
    study("run")
    old, study.during["simulate"] = study.snapshot(), event
    arguments = ["run", str(study.folder / "study.yaml"), *CHANGE]
    outcome = CliRunner(env={"FRPOT_DEBUG": None}, catch_exceptions=False).invoke(main, arguments)
    assert (outcome.exit_code, study.snapshot()) == (1, old)
    assert words in outcome.stderr
    assert not list((study.output / ".frpot").rglob("catalogue.nc"))
    study.during.clear()
    assert (study("run", *CHANGE).status, study.ran) == (0, ["simulate", "validate"])


def test_a_signal_waits_for_the_last_rename(study):
    def watch(event, arguments):
        if event == "os.rename" and str(arguments[1]).endswith("model.nc"):
            os.kill(os.getpid(), signal.SIGTERM)

    study("run")
    assert status_of(study.start("run", *CHANGE, before=lambda: sys.addaudithook(watch))) == 1
    assert set(study.event_counts().values()) == {60}


@pytest.fixture
def variable_files(study):
    """Starts a command that stays in simulate until it is killed."""
    study("run", "--until", "fit-dependence")
    processes, inside = [], multiprocessing.get_context("fork").Event()

    def start(*arguments):
        study.during["simulate"] = lambda job: (inside.set(), signal.pause())
        processes.append(study.start(*arguments))
        study.during.clear()
        assert inside.wait(60)
        return processes[-1]

    yield start
    for process in processes:
        process.kill()


def test_a_second_run_exits_75_and_a_killed_one_leaves_no_lock(study, variable_files):
    first = variable_files("run")
    for arguments in (["run"], ["exceed"], ["simulate", "--shard", "1/2"]):
        outcome = study(*arguments)
        assert (outcome.status, study.ran) == (75, [])
        assert "Another frpot run" in outcome.stderr
    first.kill()
    first.join()
    assert study("run").status == 0


def test_shards_share_the_folder_with_each_other_only(study, variable_files):
    variable_files("simulate", "--shard", "1/2")
    assert study("simulate", "--shard", "2/2").status == 0
    assert [path.name for path in (study.output / "shards").iterdir()] == ["2.nc"]
    assert list((study.output / ".frpot" / "pending").glob("*/outputs/shards/1.nc"))
    assert study("simulate", "--shard", "1/2").status == 75
    assert study("merge").status == 75


def test_a_file_system_without_locks_gets_a_warning(study, monkeypatch):
    monkeypatch.setattr(fcntl, "lockf", raising(OSError(errno.ENOLCK, "No locks available")))
    outcome = study("run")
    assert outcome.status == 0
    assert "cannot be locked" in outcome.stderr


def test_an_output_folder_that_cannot_be_made(study):
    outcome = study("run", "--output", study.folder / "study.yaml" / "out")
    assert outcome.status == 2
    assert "Cannot write to the output folder" in outcome.stderr


def test_a_folder_in_the_place_of_an_output_changes_nothing(study):
    study("run")
    (study.output / "report.html").unlink()
    (study.output / "report.html").mkdir()
    old = study.snapshot()
    assert (study("run", *CHANGE).status, study.snapshot()) == (2, old)
