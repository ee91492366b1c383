"""Real dask clusters on loopback. Their workers can import only frpot and the study's module."""

import importlib
import operator
import os
import shlex
import socket
import sys
from concurrent.futures import Future
from dataclasses import replace

import dask
import numpy as np
import pytest

from frpot_cli.config import load_config
from frpot_cli.config.sections.compute import ClusterSettings, ComputeSettings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.user_code import importable
from frpot_cli.runtime.workers import parcels
from frpot_cli.runtime.workers.opening import open_pool

distributed = pytest.importorskip("distributed")
from frpot_cli.runtime.workers.batch import batch_cluster  # noqa: E402
from frpot_cli.runtime.workers.waiting import Watcher  # noqa: E402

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

def pause(marker, item):
    # As dask does for memory, once another task has been sent to this worker.
    import distributed
    worker = distributed.get_worker()
    if item and worker.state.ready and not marker.exists():
        marker.touch()
        worker.loop.add_callback(setattr, worker, "status", distributed.Status.paused)
    time.sleep(0.03)
    return item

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
    return open_pool(load_config(folder / "study.yaml", output=folder / "my results"))


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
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


@pytest.mark.parametrize("shared_folder", [True, False])
def test_large_arrays_arrive_with_or_without_a_shared_folder(
    scheduler, tmp_path, monkeypatch, shared_folder
):
    if not shared_folder:
        filed = parcels._filed
        monkeypatch.setattr(
            parcels, "_filed", lambda *given: replace(filed(*given), path=tmp_path / "elsewhere")
        )
    with pool_for(tmp_path, {"scheduler": scheduler}) as pool:
        found = [*pool.map(operator.getitem, [5, 7, -1], shared=np.arange(2.0**18), label="x")]
    assert found == [5, 7, 2**18 - 1]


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
    for part in [*lines, *common, f"{sys.executable} -m distributed", "tls://127.0.0.1:"]:
        assert part in script


def job_script(kind, logs, **settings):
    settings = ClusterSettings(kind=kind, interface=LOOPBACK, **settings)
    with batch_cluster(settings, str(logs), print) as cluster:
        return cluster.job_script()


@pytest.mark.parametrize("kind", ["slurm", "pbs", "lsf"])
def test_a_log_folder_with_spaces_stays_one_word(kind, tmp_path):
    logs = tmp_path / "my études [1]"
    lines = [shlex.split(line) for line in job_script(kind, logs, tls=False).splitlines()]
    named = [words for words in lines if words[1:2] in (["-e"], ["-o"])]
    assert [(len(words), words[2].startswith(f"{logs}/")) for words in named] == [(3, True)] * 2


def test_the_sites_own_settings_are_kept(tmp_path):
    site = {
        "scheduler-options": {"host": "127.0.0.1", "contact_address": "tls://localhost:1"},
        "job-extra-directives": ["--site"],
        "job-script-prologue": ["module load site"],
        "worker-extra-args": ["--no-nanny"],
    }
    settings = ClusterSettings(kind="slurm", interface=LOOPBACK, directives=["--own"])
    with (
        dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}),
        batch_cluster(settings, str(tmp_path), print) as cluster,
    ):
        assert cluster.scheduler.contact_address == "tls://localhost:1"
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        script = cluster.job_script()
    for part in ("--site\n#SBATCH --own", "module load site\n", "--no-nanny", "--no-dashboard"):
        assert part in script


def test_our_scheduler_admits_only_holders_of_its_private_keys(tmp_path):
    settings = ClusterSettings(kind="slurm", interface=LOOPBACK)
    with batch_cluster(settings, str(tmp_path), print) as cluster:
        (keys,) = tmp_path.iterdir()
        assert keys.stat().st_mode & 0o777 == 0o700
        address = cluster.scheduler_address
        other = distributed.Security.temporary()
        other.tls_ca_file = str(keys / "tls_ca_file")  # so that it is the scheduler that refuses
        for place, security in (address.replace("tls", "tcp"), None), (address, other):
            with pytest.raises(OSError, match=r"Timed out|closed|TLS|SSL"):
                distributed.Client(place, security=security, timeout=1, set_as_default=False)
        distributed.Client(address, security=cluster.security, set_as_default=False).close()
    assert not keys.exists()


def test_a_scheduler_is_reached_with_dasks_security_settings(tmp_path):
    security = distributed.Security.temporary()
    (tmp_path / "cert").write_text(security.tls_client_cert)
    (tmp_path / "key").write_text(security.tls_client_key)
    files = {"ca-file": "cert", "client.cert": "cert", "client.key": "key"}
    tls = {f"distributed.comm.tls.{key}": str(tmp_path / name) for key, name in files.items()}

    def powers(address):
        with pool_for(tmp_path, {"scheduler": address}) as pool:
            return list(pool.map(pow, [2, 3], shared=2, label="x"))

    with local_cluster(1, processes=False, protocol="tls://", security=security) as cluster:
        with pytest.raises(InputError, match=r"distributed\.comm\.tls"):
            powers(cluster.scheduler_address)
        with dask.config.set(tls | {"distributed.comm.require-encryption": True}):
            assert powers(cluster.scheduler_address) == [4, 8]
            with pytest.raises(InputError, match="encryption required"):
                powers(cluster.scheduler_address.replace("tls", "tcp"))


@pytest.fixture
def pausing(tasks, tmp_path):
    """Results from `count` workers in this process, of which one pauses."""

    def results(count, timeout):
        with (
            local_cluster(count, processes=False, protocol="tcp://", memory_limit=0) as cluster,
            pool_for(
                tmp_path, {"scheduler": cluster.scheduler_address, "timeout": timeout}
            ) as pool,
        ):
            yield from pool.map(tasks.pause, range(9), shared=tmp_path / "paused", label="x")

    return results


def test_the_tasks_of_a_paused_worker_go_to_the_others(pausing, tmp_path):
    assert list(pausing(2, 60)) == [*range(9)]
    assert (tmp_path / "paused").exists()


def test_with_every_worker_paused_the_run_says_so_and_gives_up(pausing, capsys):
    with pytest.raises(FrpotError, match=r"no worker for 1\.5 s: dask has paused 1 for lack of"):
        list(pausing(1, 1.5))
    assert "Waiting for a worker: dask has paused 1" in capsys.readouterr().err


@pytest.fixture
def fake_batch(tmp_path, monkeypatch):
    """Puts an sbatch and a bsub with the body given on PATH, and returns settings that use one."""

    def install(body, kind="slurm", workers=1):
        for name, text in {"sbatch": body, "bsub": body, "scancel": 'kill "$1"'}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
        return {"workers": workers, "timeout": 90, "cluster": {"kind": kind, "interface": LOOPBACK}}

    return install


def test_the_slurm_job_script_starts_a_worker_and_a_lost_job_is_replaced(
    fake_batch, tasks, tmp_path, capsys
):
    compute = fake_batch('bash -c "$(cat "$1")" >/dev/null 2>&1 &\necho "Submitted batch job $!"')
    quick = {
        "jobqueue.slurm.worker-extra-args": ["--no-nanny"],  # so that the job ends with its worker
        "distributed.deploy.lost-worker-timeout": "10ms",
    }
    with dask.config.set(quick), pool_for(tmp_path, compute) as pool:
        results = list(pool.map(tasks.square, [2, 12], shared=tmp_path / "killed", label="x"))
    assert [square for square, _ in results] == [4, 144]
    assert "Jobs replaced so far, as at their time limit: 1" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "script"), [("slurm", '"$1"'), ("lsf", "")])
def test_a_refused_job_is_reported_at_once(fake_batch, tasks, tmp_path, kind, script):
    compute = fake_batch(f"grep -q frpot {script} && echo 'invalid partition' >&2; exit 1", kind)
    with pool_for(tmp_path, compute) as pool, pytest.raises(InputError, match="invalid partition"):
        list(pool.map(tasks.square, [2], label="x"))


def test_jobs_that_never_start_are_awaited_aloud(fake_batch, tasks, tmp_path, capsys):
    once = f"mkdir '{tmp_path}/first' 2>/dev/null || {{ echo 'queue is full'; exit 1; }}"
    compute = fake_batch(f"{once}; echo Submitted batch job 7", workers=2) | {"timeout": 1.5}
    (tmp_path / "scancel").write_text("#!/bin/sh\n")
    with pool_for(tmp_path, compute) as pool, pytest.raises(FrpotError, match="Finished work is"):
        list(pool.map(tasks.square, [2], label="x"))
    said = capsys.readouterr().err
    assert "Waiting for a worker: the jobs are in the queue" in said
    assert "1 of 2 jobs were refused. queue is full" in said


def test_jobs_are_not_replaced_for_ever():
    watcher = Watcher(ComputeSettings(workers=2, cluster={"kind": "slurm"}))
    for _ in range(9):
        watcher.submitted(None)
    with pytest.raises(FrpotError, match=r"raise compute\.cluster\.walltime"):
        watcher.wait(None, Future())
