"""Refusing at once what cannot fit in memory or on disk."""

from pathlib import Path


def require_memory(size: float, *, purpose: str, remedy: str) -> None:
    """Raise InputError, with the estimate, unless `size` bytes of memory are there."""


def require_disk(folder: Path, size: float, *, purpose: str, remedy: str) -> None:
    """Raise InputError, with the estimate, unless `size` bytes are free in `folder`."""
