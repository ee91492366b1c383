"""The values of events that are too many to hold, and ways to work on any values in bounds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Risk
from frpot_cli.stats.resources import Result, each_in_threads

HELD_VALUES, BLOCK_VALUES = 2**26, 2**22


@dataclass(frozen=True, eq=False)
class ValuesOnDisk:
    """Stands in for an array (event, lag, cell). Indexing reads a few events at a time."""

    read: Callable[[Array, slice], Array]  # some consecutive lags of the events in these rows
    rows: Array
    field_shape: tuple[int, int]
    risks: tuple[Risk, Array]  # a functional, and its value for each row
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.rows), *self.field_shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Array]:
        return (event for block in blocks(self) for event in block)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[:], dtype)

    def __getitem__(self, index: Any) -> Array:
        events, *rest = index if isinstance(index, tuple) else (index,)
        rows, length = np.atleast_1d(self.rows[events]), _length(self)
        lags = slice(None)
        if rest and isinstance(rest[0], int | np.integer):
            lag = rest[0] % self.field_shape[0]
            lags, rest[0] = slice(lag, lag + 1), 0
        if len(rest) <= (lags.start is not None):
            return self.read(rows, lags)[slice(None) if np.ndim(self.rows[events]) else 0, *rest]
        result = None
        for first in range(0, max(len(rows), 1), length):
            part = self.read(rows[first : first + length], lags)[:, *rest]
            result = np.empty((len(rows), *part.shape[1:]), "f4") if result is None else result
            result[first : first + length] = part
        assert result is not None
        return result if np.ndim(self.rows[events]) else result[0]

    def of_events(self, events: Array) -> "ValuesOnDisk":
        return replace(self, rows=self.rows[events])

    @cached_property
    def _ends(self) -> Array:
        """(2, lag, cell) the lowest and the highest over the events."""
        ends = np.full((2, *self.field_shape), [[[np.inf]], [[-np.inf]]], dtype=np.float32)
        for low, high in of_blocks(lambda block: (block.min(0), block.max(0)), self):
            ends[:] = np.minimum(ends[0], low), np.maximum(ends[1], high)
        return ends

    def min(self, axis: int | tuple[int, ...] | None = None) -> Array:
        """Over the events, and any further axes."""
        return self._ends[:1].min(axis)

    def max(self, axis: int | tuple[int, ...] | None = None) -> Array:
        return self._ends[1:].max(axis)


def _length(values: Any) -> int:
    return max(BLOCK_VALUES // math.prod(values.shape[1:]), 1)


def blocks(values: Any) -> Iterator[Array]:
    """Consecutive events, a few million values at a time."""
    length = _length(values)
    return (values[first : first + length] for first in range(0, max(len(values), 1), length))


def of_blocks(function: Callable[[Array], Result], values: Any) -> Iterator[Result]:
    """The function of each of those blocks, which spare threads read."""
    length = _length(values)
    starts = range(0, max(len(values), 1), length)
    return each_in_threads(lambda first: function(values[first : first + length]), starts)


def even_events(values: Any, size: int) -> Array | slice:
    """All the events or, if on disk, an even spread of as many as fit, at `size` values each."""
    if not isinstance(values, ValuesOnDisk):
        return slice(None)
    count = min(len(values), max(HELD_VALUES // size, 200))
    return ((np.arange(count) + 0.5) * len(values) / count).astype(int)


def evenly(values: Any) -> Array:
    """The values of those events."""
    return np.asarray(values[even_events(values, math.prod(values.shape[1:]))])
