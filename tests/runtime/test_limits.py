import os

import pytest

from frpot_cli.errors import InputError
from frpot_cli.runtime import limits

GIB = 2**30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 cores and 256 GiB, under the control groups and variables given."""

    def configure(membership="0::/", files=None, **variables):
        for name, text in {"cgroup": membership, **(files or {})}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(limits, "CGROUPS", tmp_path)
        monkeypatch.setattr(limits, "MEMBERSHIP", tmp_path / "cgroup")
        monkeypatch.setattr(os, "environ", variables)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": GIB, "SC_PHYS_PAGES": 256}.get)
        return limits.available_cores(), limits.available_memory() / GIB

    return configure


def test_no_limit(machine):
    assert machine(files={"cpu.max": "max 100000", "memory.max": "max"}) == (64, 256)


def test_version_2_takes_the_tightest_level(machine):
    files = {
        "job/cpu.max": "250000 100000",
        "job/step/cpu.max": "max 100000",
        "job/memory.max": 16 * GIB,
        "job/step/memory.max": 8 * GIB,
    }
    assert machine("0::/job/step", files) == (3, 8)


def test_version_1(machine):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/job/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
        "memory/job/memory.limit_in_bytes": 2 * GIB,
    }
    assert machine("5:memory:/job\n3:cpu,cpuacct:/job\n0::/", files) == (1, 2)


def test_slurm(machine):
    assert machine(SLURM_CPUS_PER_TASK="4", SLURM_MEM_PER_CPU="2048") == (4, 8)
    assert machine(SLURM_CPUS_PER_TASK="junk", SLURM_MEM_PER_NODE="3072") == (64, 3)
    assert machine(SLURM_CPUS_PER_TASK="999", SLURM_MEM_PER_NODE="0") == (64, 256)


def test_refusals_give_the_estimate_and_the_remedy(machine, tmp_path):
    machine(SLURM_MEM_PER_NODE="1024")
    limits.require_memory(GIB, purpose="the fit", remedy="shrink it")
    with pytest.raises(InputError, match=r"The fit .* 1.5 GiB of memory, .* 1.0 GiB. Shrink it."):
        limits.require_memory(1.5 * GIB, purpose="the fit", remedy="shrink it")
    limits.require_disk(tmp_path / "new", 1, purpose="it", remedy="no")
    with pytest.raises(InputError, match=r"900.0 PiB of disk space"):
        limits.require_disk(tmp_path / "new", 900 * 2**50, purpose="it", remedy="no")
