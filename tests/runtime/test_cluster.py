"""Real dask clusters on loopback. Their workers can import only frpot and the study's module."""

import importlib
import os
import socket
import sys

import pytest

from frpot_cli.config import load_config
from frpot_cli.config.sections.compute import ClusterSettings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.user_code import importable
from frpot_cli.runtime.workers.opening import open_pool

distributed = pytest.importorskip("distributed")
from frpot_cli.runtime.workers.batch import batch_cluster  # noqa: E402

LOOPBACK = "lo" if sys.platform == "linux" else "lo0"
TASKS = """
import os, signal, sys, time
from frpot_cli.errors import InputError
from frpot_cli.runtime.messages import warn

def square(marker, item):
    assert "dask_jobqueue" not in sys.modules  # its import fails outside a main thread
    time.sleep(0.05)
    if item == 12 and marker and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return item**2, os.getpid()

def complain(_, item):
    if item:
        raise InputError("not that")
    warn("from afar")
"""


@pytest.fixture
def tasks(tmp_path):
    (tmp_path / "beside_config.py").write_text(TASKS)
    with importable([str(tmp_path)]):
        yield importlib.import_module("beside_config")


def pool_for(folder, compute):
    (folder / "study.yaml").write_text(f"input: {{files: a, variable: v}}\ncompute: {compute}")
    return open_pool(load_config(folder / "study.yaml"))


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


def test_a_worker_killed_mid_run_changes_nothing(scheduler, tasks, tmp_path):
    with pool_for(tmp_path, {"scheduler": scheduler}) as pool:
        marker = tmp_path / "killed"
        results = list(pool.map(tasks.square, range(24), shared=marker, label="x"))
    assert marker.exists()
    assert [square for square, _ in results] == [n**2 for n in range(24)]
    assert len({pid for _, pid in results} - {os.getpid()}) >= 2


def test_errors_and_warnings_come_home(scheduler, tasks, tmp_path, capsys):
    with (
        pool_for(tmp_path, {"scheduler": scheduler}) as pool,
        pytest.raises(InputError, match="not that"),
    ):
        list(pool.map(tasks.complain, [0, 1], label="x"))
    assert "warning: from afar" in capsys.readouterr().err


def test_no_scheduler(tasks, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pool_for(tmp_path, {"scheduler": address, "timeout": 0.3}) as pool,
            pytest.raises(InputError, match="no dask scheduler answers"),
        ):
            list(pool.map(tasks.square, [1], label="x"))


def test_no_worker(tasks, tmp_path):
    with (
        local_cluster(0) as cluster,
        pool_for(tmp_path, {"scheduler": cluster.scheduler_address, "timeout": 2}) as pool,
        pytest.raises(FrpotError, match="no worker for 2 s"),
    ):
        list(pool.map(tasks.square, [1], label="x"))


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH -A p7", "#SBATCH -t 02:30:10", "#SBATCH --mem=8G"]),
        ("pbs", ["#PBS -q long", "#PBS -A p7", "#PBS -l walltime=02:30:10", "1:mem=8192MB"]),
        ("lsf", ["#BSUB -q long", '#BSUB -P "p7"', "#BSUB -W 2:31", "#BSUB -n 1"]),
    ],
)
def test_job_scripts(kind, lines, tmp_path):
    settings = ClusterSettings(
        kind=kind,
        memory="8GiB",
        walltime="02:30:10",
        queue="long",
        account="p7",
        interface=LOOPBACK,
        directives=["--extra"],
        prologue=["module load hdf5"],
    )
    with batch_cluster(settings, str(tmp_path), print) as cluster:
        script = cluster.job_script()
    common = [" --extra\n", "\nmodule load hdf5\n", "\nexport OMP_NUM_THREADS=1\n", "--nthreads 1"]
    for part in [*lines, *common, f"{sys.executable} -m distributed", "tcp://127.0.0.1:"]:
        assert part in script


@pytest.fixture
def fake_slurm(tmp_path, monkeypatch):
    """Puts an sbatch with the body given on PATH, and returns settings that use it."""

    def install(body):
        for name, text in {"sbatch": body, "scancel": 'kill "$1"'}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
        return {"workers": 1, "timeout": 90, "cluster": {"kind": "slurm", "interface": LOOPBACK}}

    return install


def test_the_slurm_job_script_starts_a_worker(fake_slurm, tasks, tmp_path):
    compute = fake_slurm('bash -c "$(cat "$1")" >/dev/null 2>&1 &\necho "Submitted batch job $!"')
    with pool_for(tmp_path, compute) as pool:
        assert [n for n, _ in pool.map(tasks.square, [2, 3], label="x")] == [4, 9]


def test_a_refused_job_is_reported_at_once(fake_slurm, tasks, tmp_path):
    compute = fake_slurm("echo 'invalid partition' >&2; exit 1")
    with pool_for(tmp_path, compute) as pool, pytest.raises(InputError, match="invalid partition"):
        list(pool.map(tasks.square, [2], label="x"))
