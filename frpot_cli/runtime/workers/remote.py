"""What runs on the workers and the scheduler of a dask cluster."""

import ctypes
import io
import pickle
import threading
from contextlib import redirect_stderr
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from frpot_cli.runtime.environment import library_environment
from frpot_cli.runtime.user_code import importable
from frpot_cli.runtime.workers.parcels import Parcel

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names for them
_one_at_a_time = threading.Lock()  # netCDF-C is not safe in the threads that a worker may have


@cache
def _reuse_freed_memory() -> None:
    """dask has glibc return memory at once, so that every array's pages must be faulted in anew."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_TRIM_THRESHOLD, 2**26)
        mallopt(_MMAP_THRESHOLD, 2**25)


def work(parcel: Parcel, item: bytes, code: list[str]) -> tuple[Any, str] | None:
    """The result, and the warnings that would otherwise stay in the worker's log.

    None if this worker cannot read the parcel's file.
    """
    _reuse_freed_memory()
    with (
        _one_at_a_time,
        library_environment(),
        importable(code),
        redirect_stderr(io.StringIO()) as messages,
    ):
        task = parcel.task  # may load libraries, whose threads can only then be limited
        if task is None:
            return None
        with threadpool_limits(1):
            return task(pickle.loads(item)), messages.getvalue()


def worker_states(dask_scheduler: Any) -> tuple[int, int, list[Any]]:
    """How many workers can work, how many cannot, and the keys of the tasks that those hold."""
    workers = dask_scheduler.workers.values()
    # A paused worker still finishes the task that it has begun.
    paused = [
        worker
        for worker in workers
        if worker.status.name == "paused" and not worker.metrics["task_counts"].get("executing")
    ]
    held = [task.key for worker in paused for task in worker.processing]
    return len(workers) - len(paused), len(paused), held
