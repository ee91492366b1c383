"""How a task's function and shared data reach the workers of a cluster."""

import pickle
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

FILED_BYTES = 2**20  # an array this large goes by the shared file system
ALIGNMENT = 64
STALE_SECONDS = 86_400  # after which the file of a killed run is removed


@dataclass(frozen=True)
class Parcel:
    """It travels as bytes, and is unpacked once a worker. Its large arrays may lie in a file."""

    packed: bytes
    path: Path | None = None
    spans: tuple[tuple[int, int], ...] = ()  # of each array in that file

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self.packed, self.path, self.spans)

    @cached_property
    def task(self) -> Any:
        """None if this worker cannot read the whole file."""
        try:
            stored = np.fromfile(self.path, np.uint8) if self.path else np.empty(0, np.uint8)
        except OSError:
            return None
        if self.spans and len(stored) != self.spans[-1][1]:
            return None
        return pickle.loads(self.packed, buffers=[stored[a:b].data for a, b in self.spans])


@contextmanager
def parcel_of(task: Any, folder: Path | None) -> Iterator[Parcel]:
    """Through the scheduler a model would be copied several times, while every worker waits."""
    path = folder and folder / uuid.uuid4().hex
    try:
        parcel = None
        if path:
            with suppress(OSError):  # on a full disk, the arrays travel with the rest
                parcel = _filed(task, path)
        yield parcel or Parcel(pickle.dumps(task))
    finally:
        if path:
            with suppress(OSError):
                path.unlink()


def _filed(task: Any, path: Path) -> Parcel:
    large: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if not (small := len(buffer.raw()) < FILED_BYTES):
            large.append(buffer.raw())
        return small

    packed, spans = pickle.dumps(task, protocol=5, buffer_callback=is_small), []
    if not large:
        return Parcel(packed)
    path.parent.mkdir(parents=True, exist_ok=True)
    for other in path.parent.iterdir():
        if other.stat().st_mtime < time.time() - STALE_SECONDS:
            other.unlink()
    with path.open("wb") as file:
        for buffer in large:
            file.write(bytes(-file.tell() % ALIGNMENT))
            spans.append((file.tell(), file.tell() + len(buffer)))
            file.write(buffer)
    return Parcel(packed, path, tuple(spans))
