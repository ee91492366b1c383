"""Stopping in good order on Ctrl-C or a batch system's time limit."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU, signal.SIGUSR2)


class Stopped(BaseException):
    """Not an Exception, so that code which survives a failed fit does not survive this."""


@contextmanager
def stop_raises() -> Iterator[None]:
    def stop(number: int, _frame: Any) -> None:
        raise Stopped(signal.Signals(number).name)

    with _handled_by(stop):
        yield


@contextmanager
def stop_deferred() -> Iterator[None]:
    """A signal that arrives within the block takes effect at its end."""
    received: list[int] = []
    with _handled_by(lambda number, _frame: received.append(number)):
        yield
    if received:
        signal.raise_signal(received[0])


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        # What nohup ignores stays ignored.
        heeded = [n for n in STOP_SIGNALS if signal.getsignal(n) not in (signal.SIG_IGN, None)]
        previous = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, former in previous.items():
            signal.signal(number, former)
