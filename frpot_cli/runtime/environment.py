"""What the libraries must be told before they load."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

# Rounding in BLAS depends on the number of threads, and results must not.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# HDF5's own locks fail on many shared file systems. The output folder has its own lock.
NO_HDF5_LOCKS = {"HDF5_USE_FILE_LOCKING": "FALSE"}


@contextmanager
def library_environment() -> Iterator[None]:
    with _variables(ONE_THREAD | NO_HDF5_LOCKS), _writable_caches():
        yield


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    previous = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(previous)


@contextmanager
def _writable_caches() -> Iterator[None]:
    """With no home to write to, as on some compute nodes, numba fails and matplotlib complains."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if cache.is_absolute() and os.access(cache if cache.exists() else cache.parent, os.W_OK):
        yield
        return
    names = {"MPLCONFIGDIR"}
    if not os.access(Path(__file__).parent, os.W_OK):
        names.add("NUMBA_CACHE_DIR")
    with _private_folder() as folder, _variables(dict.fromkeys(names - set(os.environ), folder)):
        yield


def _private_folder() -> AbstractContextManager[str]:
    """One that outlives the run, unless others can write to it: compiled code is run from it."""
    folder = Path(tempfile.gettempdir(), f"frpot-cache-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if (
            stat.S_ISDIR(found.st_mode)
            and found.st_uid == os.getuid()
            and not found.st_mode & 0o077
        ):
            return nullcontext(str(folder))
    return tempfile.TemporaryDirectory(prefix="frpot-")
