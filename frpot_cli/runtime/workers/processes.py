"""Workers on this machine: dask's local scheduler over a pool of processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from frpot_cli.errors import FrpotError
from frpot_cli.runtime.messages import leave_display
from frpot_cli.runtime.signals import STOP_SIGNALS
from frpot_cli.runtime.workers.pool import Item, Pool, Result, started_ahead

# A fork starts in milliseconds and shares the parent's arrays. It is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_ROUNDS_AHEAD = 2  # so that a worker has a task while the round before is being finished

_task: Callable[[Any], Any]  # set in each worker


class ProcessPool(Pool):
    def __init__(self, workers: int) -> None:
        self.workers = workers

    @contextmanager
    def _results(
        self, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Iterator[Result]]:
        if len(items) < 2:
            yield (task(item) for item in items)
            return
        count = min(self.workers, len(items))
        with (
            ThreadPoolExecutor(_ROUNDS_AHEAD) as threads,
            closing(_Workers(count, task)) as workers,
        ):
            rounds = (
                threads.submit(workers.compute, items[first : first + count])
                for first in range(0, len(items), count)
            )
            ahead = started_ahead(rounds, lambda: _ROUNDS_AHEAD)
            yield (result for future in ahead for result in workers.wait_for(future))


class _Workers:
    def __init__(self, count: int, task: Callable[[Any], Any]) -> None:
        from dask.local import get_async

        self._get = get_async
        context = multiprocessing.get_context(START_METHOD)
        others = set(multiprocessing.active_children())
        self._executor = ProcessPoolExecutor(count, context, _start_worker, (task,))
        for _ in range(count):
            self._executor.submit(int)  # starts them now, before there are threads to fork with
        self._processes = set(multiprocessing.active_children()) - others

    def compute(self, items: Sequence[Any]) -> Sequence[Any]:
        graph: dict[Any, Any] = {
            f"task-{n}": (partial(_work, item),) for n, item in enumerate(items)
        }
        return self._get(self._executor.submit, len(items), graph, list(graph), chunksize=1)

    def wait_for(self, future: Future[Sequence[Any]]) -> Sequence[Any]:
        # The executor does not notice the death of a worker that was halfway through a result.
        while not wait([future], timeout=0.5).done:
            if not all(process.is_alive() for process in self._processes):
                break
        if not future.done() or isinstance(future.exception(), BrokenProcessPool):
            raise FrpotError(
                "A worker process was killed, most often for lack of memory. "
                "Ask for more memory, or lower compute.workers."
            )
        return future.result()

    def close(self) -> None:
        """At once, whatever they are doing."""
        for process in self._processes:
            process.kill()
        self._executor._result_queue._writer.close()  # type: ignore[attr-defined]  # ends a read
        self._executor.shutdown()


def _start_worker(task: Callable[[Any], Any]) -> None:
    global _task
    _task = task
    leave_display()
    threadpool_limits(1)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(item: Any) -> Any:
    return _task(item)
