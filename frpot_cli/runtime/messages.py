"""Results go to stdout; progress and warnings go to stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def result(text: str) -> None:
    print(text, flush=True)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount of work just done."""
    note(label)
    yield lambda amount: None
