"""Results go to stdout; progress and warnings go to stderr."""

import errno
import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress

LOG_INTERVAL = 10.0  # least seconds between lines of progress in a log

_bars: list["Progress"] = []  # the display, while there is one
_quiet = ContextVar("quiet", default=False)


def result(text: str) -> None:
    _write(sys.stdout, text)


def note(text: str) -> None:
    _write(sys.stderr, text)


def warn(text: str) -> None:
    if _quiet.get():
        warnings.warn(text, stacklevel=2)
    else:
        note(f"warning: {text}")


def table(rows: Iterable[Sequence[object]], align: str = "", indent: int = 2) -> str:
    """Plain text in columns, never wrapped or cut. `align` has a < or > for each leading column."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(justify="right" if mark == ">" else "left") for mark in align)
    grid, text = Table.grid(*columns, padding=(0, 2)), io.StringIO()
    for row in rows:
        grid.add_row(*(Text(str(cell)) for cell in row))
    Console(file=text, width=sys.maxsize, force_terminal=False, force_jupyter=False).print(grid)
    return "\n".join((" " * indent + line).rstrip() for line in text.getvalue().splitlines())


@contextmanager
def quiet() -> Iterator[None]:
    """For Python callers: nothing is printed, and warnings are Python's own."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount of work just done."""
    on_terminal = bool(_bars) or (sys.stderr.isatty() and os.environ.get("TERM") != "dumb")
    if _quiet.get() or not on_terminal:
        yield _log_lines(label, total)
        return
    with _display() as bars:
        task = bars.add_task(label, total=total)
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)


def leave_display() -> None:
    """For a forked worker, whose copy of the display may be locked for ever."""
    _bars.clear()
    sys.stdout, sys.stderr = (
        open(number, "w", buffering=1, closefd=False, errors="backslashreplace")  # noqa: SIM115
        for number in (1, 2)
    )


def _write(stream: TextIO, text: str) -> None:
    if _quiet.get():
        return
    try:
        print(text, file=stream, flush=True)
    except UnicodeEncodeError as error:
        _write(stream, text.encode(error.encoding, "backslashreplace").decode(error.encoding))
    except OSError as error:
        # The rest goes nowhere. A reader that has left, as `head` does, is no reason to lose a run.
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and error.errno != errno.EPIPE:
            raise OSError(error.errno, error.strerror, "standard output") from error


def _log_lines(label: str, total: int) -> Callable[[int], None]:
    note(label)
    start = last = time.monotonic()
    done = 0

    def advance(amount: int) -> None:
        nonlocal done, last
        done, now = done + amount, time.monotonic()
        # Lines thin out as time goes on, so that a long job does not flood its log.
        if 0 < done < total and now - last >= max(LOG_INTERVAL, (now - start) / 5):
            last, left = now, (now - start) * (total - done) / done
            note(f"{label}: {done / total:.0%}, about {left:.0f} s left")

    return advance


@contextmanager
def _display() -> Iterator["Progress"]:
    if _bars:
        yield _bars[0]
        return
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),
    )
    _bars.append(bars)
    try:
        with bars:
            yield bars
    finally:
        _bars.clear()
