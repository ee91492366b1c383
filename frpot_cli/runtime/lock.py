"""One run at a time in an output folder.

These are POSIX record locks: they work across NFS, workers do not inherit them, and the kernel
drops them when their process dies, so none is ever stale.
"""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from frpot_cli.errors import FolderBusyError
from frpot_cli.runtime.messages import warn

_FOLDER, _JOURNAL, _SHARDS = 0, 1, 2  # the bytes of the lock file that stand for each


class FolderLock:
    """Holds the whole folder, or one shard's part of it, until it is closed."""

    def __init__(self, path: Path, folder: Path, shard: int | None) -> None:
        self._file = path.open("a+b")
        self._works = True
        try:
            self._lock(_FOLDER, (fcntl.LOCK_SH if shard else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            if shard:
                self._lock(_SHARDS + shard, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                self.close()
                raise FolderBusyError(
                    f"Another frpot run is using {folder}. Wait for it, or choose another --output."
                ) from error
            self._works = False
            warn(f"{folder} cannot be locked ({error.strerror}): run one frpot at a time in it.")

    @contextmanager
    def journal(self) -> Iterator[None]:
        """Shards take turns to publish."""
        self._lock(_JOURNAL, fcntl.LOCK_EX)
        try:
            yield
        finally:
            self._lock(_JOURNAL, fcntl.LOCK_UN)

    def close(self) -> None:
        self._file.close()

    def _lock(self, byte: int, operation: int) -> None:
        if self._works:
            fcntl.lockf(self._file, operation, 1, byte)
