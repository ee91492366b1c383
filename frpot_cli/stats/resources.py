"""What a job lends to long serial steps: spare threads, and a store. No result depends on them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from frpot_cli.stats.arrays import Array

MOST_AHEAD = 4  # as each item may be large
Item = TypeVar("Item")
Result = TypeVar("Result")
Arrays = dict[str, Array]
# Given all that a result depends on, and how to build it, it returns an earlier one if it has one.
Store = Callable[[Sequence[Any], Callable[[], Arrays]], Arrays]


@dataclass
class _Lent:
    threads: int = 1
    store: Store | None = None


_lent = _Lent()
os.register_at_fork(after_in_child=lambda: setattr(_lent, "threads", 1))  # a worker has one core


@contextmanager
def lending(threads: int, store: Store) -> Iterator[None]:
    before = _lent.threads, _lent.store
    _lent.threads, _lent.store = threads, store
    try:
        yield
    finally:
        _lent.threads, _lent.store = before


def in_threads(work: Callable[[slice], None], count: int, size: int) -> None:
    """`work` on each run of `size` among `count` rows. It should release the interpreter's lock."""
    parts = [slice(first, first + size) for first in range(0, count, size)]
    if min(_lent.threads, len(parts)) < 2:
        for part in parts:
            work(part)
        return
    with ThreadPoolExecutor(_lent.threads) as threads:
        list(threads.map(work, parts))


def each_in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """The results in order. Items are made in this thread, and only a few ahead."""
    if _lent.threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(_lent.threads) as threads:
        futures = (threads.submit(work, item) for item in items)
        for future in started_ahead(futures, lambda: min(_lent.threads, MOST_AHEAD)):
            yield future.result()


def started_ahead(futures: Iterable[Result], count: Callable[[], int]) -> Iterator[Result]:
    """Draws on a lazy series of futures so that about count() of them are under way."""
    source, started = iter(futures), deque[Result]()
    while True:
        started.extend(islice(source, max(count() - len(started), 0)))
        if not started:
            return
        yield started.popleft()


def kept(key: Sequence[Any], build: Callable[[], Arrays]) -> Arrays:
    return build() if _lent.store is None else _lent.store(key, build)
