"""Costly arrays, such as the sparse factor, kept for later commands and for other shards."""

import hashlib
import json
import os
import time
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli import __version__
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.resources import Arrays

MOST_BYTES = 2**32
WORTH_SECONDS = 1.0


def digest(*parts: Any) -> str:
    """Of arrays and of anything that JSON can hold or that has a name."""
    total = hashlib.sha256(__version__.encode())
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        total.update(part.tobytes() if is_array else json.dumps(part, default=repr).encode())
    return total.hexdigest()[:32]


def load_arrays(path: Path) -> dict[str, Array] | None:
    """None if the file is absent or damaged."""
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), path.open("rb") as stream:
        return dict(np.load(stream))
    return None


def save_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """The file appears whole or not at all, even if several processes write it."""
    draft = path.with_suffix(f".{os.uname().nodename}-{os.getpid()}")
    try:
        with draft.open("wb") as stream:
            np.savez(stream, **arrays)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class KeptArrays:
    """A file's name is the digest of all that it depends on, so none can be out of date."""

    folder: Path

    def __call__(self, key: Sequence[Any], build: Callable[[], Arrays]) -> Arrays:
        if (known := load_arrays(path := self.folder / f"{digest(*key)}.npz")) is not None:
            return known
        start, arrays = time.monotonic(), build()
        if time.monotonic() - start >= WORTH_SECONDS:
            self._save(path, dict(arrays))
        return arrays

    def _save(self, path: Path, arrays: dict[str, Any]) -> None:
        # A full disk, or a shard that prunes at the same time, only costs a later rebuild.
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            save_arrays(path, arrays)
            total = 0
            for other in sorted(self.folder.iterdir(), key=lambda each: -each.stat().st_mtime):
                if (total := total + other.stat().st_size) > MOST_BYTES:
                    other.unlink()
