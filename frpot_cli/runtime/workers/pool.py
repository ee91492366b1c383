"""Running independent tasks on the cores or the cluster that the job was given."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from frpot_cli.config import Config
from frpot_cli.errors import InputError
from frpot_cli.runtime.limits import available_cores
from frpot_cli.runtime.messages import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    """Does the tasks in this process. Its subclasses spread them."""

    workers: int = 1
    local: bool = True  # workers run on this machine, so they may write parts of one file

    def map(
        self,
        function: Callable[[Any, Item], Result],
        items: Sequence[Item],
        *,
        shared: Any = None,
        label: str,
    ) -> Iterator[Result]:
        """function(shared, item) for each item, in order, with few results held at a time.

        `shared` reaches each worker once. Tasks run with one BLAS thread and may run twice.
        """
        with (
            threadpool_limits(1),
            self._results(partial(function, shared), items) as results,
            progress(label, len(items)) as advance,
        ):
            for result in results:
                advance(1)
                yield result

    def close(self) -> None:
        """Release the workers."""

    @contextmanager
    def _results(
        self, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[Iterator[Result]]:
        yield (task(item) for item in items)


def started_ahead(futures: Iterable[Result], count: Callable[[], int]) -> Iterator[Result]:
    """Draws on a lazy series of futures so that about count() of them are under way."""
    source, started = iter(futures), deque[Result]()
    while True:
        started.extend(islice(source, max(count() - len(started), 0)))
        if not started:
            return
        yield started.popleft()


def open_pool(config: Config) -> closing[Pool]:
    """Workers start when there is work for them."""
    settings = config.compute
    if settings.scheduler or settings.cluster:
        if not find_spec("dask_jobqueue" if settings.cluster else "distributed"):
            raise InputError(
                "compute.scheduler and compute.cluster need the cluster extra. "
                "In frpot's checkout, run: pip install '.[cluster]'"
            )
        from frpot_cli.runtime.workers.cluster import ClusterPool

        return closing(ClusterPool(config))
    if (workers := settings.workers or available_cores()) > 1:
        from frpot_cli.runtime.workers.processes import ProcessPool

        return closing(ProcessPool(workers))
    return closing(Pool())
