"""Every way a command can end, as a message and an exit status."""

import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from frpot_cli.errors import FrpotError
from frpot_cli.runtime.messages import note, warn
from frpot_cli.runtime.signals import Stopped, stop_raises


@contextmanager
def failures_reported() -> Iterator[None]:
    try:
        with stop_raises(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    except FrpotError as error:
        _fail(str(error), error.exit_status)
    except Stopped as stop:
        _fail(f"Stopped by {stop}. The outputs are whole; the same command carries on from here.")
    except MemoryError as error:
        _fail(
            f"Out of memory{f' ({error})' if str(error) else ''}. Ask for more, "
            "lower compute.workers, or study a smaller input.domain."
        )
    except Exception as error:
        if os.environ.get("FRPOT_DEBUG"):
            raise
        _fail(_describe(error))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return (
        f"Unexpected {type(error).__name__} at {place}: {error}\n"
        "This is a fault in frpot. Run again with FRPOT_DEBUG=1 for the details to report."
    )


def _show_warning(message: Warning | str, *_where: Any, **_how: Any) -> None:
    warn(str(message))


def _fail(message: str, status: int = 1) -> NoReturn:
    note(f"error: {message}")
    sys.exit(status)
