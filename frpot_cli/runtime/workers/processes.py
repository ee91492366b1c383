"""Workers on this machine: dask's threaded scheduler, each of whose threads drives a process.

A distributed.LocalCluster would take seconds to start, and copy the shared arrays to each worker.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from frpot_cli.errors import FrpotError
from frpot_cli.runtime.messages import leave_display
from frpot_cli.runtime.signals import STOP_SIGNALS
from frpot_cli.runtime.workers.pool import Pool, Task
from frpot_cli.stats.resources import started_ahead

# A fork starts in milliseconds and shares the parent's arrays. It is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_ROUNDS_AHEAD = 2  # so that a worker has a task while the round before is being finished


class ProcessPool(Pool):
    def __init__(self, workers: int) -> None:
        self.workers = workers

    @contextmanager
    def _results(self, task: Task, items: Sequence[Any]) -> Iterator[Iterator[Any]]:
        if (count := min(self.workers, len(items))) < 2:
            yield (task(item) for item in items)
            return
        import dask.threaded

        with (
            ThreadPoolExecutor(_ROUNDS_AHEAD) as schedulers,
            ThreadPoolExecutor(count) as threads,
            ExitStack() as processes,  # ended first, which frees the threads
        ):
            idle = [processes.enter_context(_process(task)) for _ in range(count)]

            def compute(chosen: Sequence[Any]) -> Any:
                graph = {f"task-{n}": (partial(_ask, idle, it),) for n, it in enumerate(chosen)}
                return dask.threaded.get(graph, list(graph), pool=threads)

            starts = range(0, len(items), count)
            rounds = (schedulers.submit(compute, items[first : first + count]) for first in starts)
            ahead = started_ahead(rounds, lambda: _ROUNDS_AHEAD)
            yield (result for future in ahead for result in future.result())


@contextmanager
def _process(task: Task) -> Iterator[Connection]:
    """A worker has a pipe to itself, so that its death, even halfway through a result, shows."""
    context: Any = multiprocessing.get_context(START_METHOD)
    ours, theirs = context.Pipe()
    with theirs:
        process = context.Process(target=_serve, args=(task, theirs), daemon=True)
        process.start()
    try:
        yield ours
    finally:
        process.kill()
        process.join()


def _ask(idle: list[Connection], item: Any) -> Any:
    worker = idle.pop()
    try:
        worker.send(item)
        result, error = worker.recv()
    except (EOFError, OSError) as broken:
        raise FrpotError(
            "A worker process was killed, most often for lack of memory. "
            "Ask for more memory, or lower compute.workers."
        ) from broken
    finally:
        idle.append(worker)
    if error:
        raise error
    return result


def _serve(task: Task, parent: Connection) -> None:
    leave_display()
    threadpool_limits(1)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            parent.send((task(parent.recv()), None))
        except Exception as error:
            if not isinstance(error, FrpotError):  # a pickle holds no traceback
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
            parent.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
