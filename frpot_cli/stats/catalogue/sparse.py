"""Footprints as lists of cells and values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class SparseFootprints:
    """The entries of consecutive events, by event and then by ascending cell."""

    counts: Array  # (event,) entries of each
    cells: Array  # (entry,)
    values: Array  # (entry,)

    @classmethod
    def of(cls, footprints: Array, kept: Array) -> "SparseFootprints":
        """From values (event, cell), and which of them to keep."""
        cells = np.broadcast_to(np.arange(footprints.shape[1], dtype=np.int32), footprints.shape)
        return cls(np.count_nonzero(kept, axis=1), cells[kept], footprints[kept])

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def events(self) -> Array:
        """(entry,) the position of each entry's event."""
        return np.repeat(np.arange(len(self)), self.counts)

    def where(self, kept: Array) -> "SparseFootprints":
        if kept.all():
            return self
        entries = np.flatnonzero(kept)
        counts = np.diff(np.searchsorted(entries, np.cumsum(self.counts)), prepend=0)
        return SparseFootprints(counts, self.cells[entries], self.values[entries])

    def reduce(self, how: np.ufunc, values: Array, empty: float) -> Array:
        """Values (entry,) to (event,)."""
        some, found = self.counts > 0, np.full(len(self), empty)
        found[some] = how.reduceat(values, (np.cumsum(self.counts) - self.counts)[some])
        return found

    def dense(self, floor: Array) -> Array:
        """(event, cell), with each cell's `floor` wherever there is no entry."""
        footprints = np.tile(floor, (len(self), 1))
        footprints[self.events, self.cells] = self.values
        return footprints

    def columns(self, cells: list[int], floor: Array) -> Array:
        """As `dense`, at some distinct cells."""
        column = np.full(len(floor), -1, np.int32)
        column[cells] = np.arange(len(cells))
        kept = self.where(column[self.cells] >= 0)
        return SparseFootprints(kept.counts, column[kept.cells], kept.values).dense(floor[cells])


def highest(values: Array, count: int) -> Array:
    """The `count` highest values of each row, in no order."""
    return values if values.shape[1] <= count else np.partition(values, -count)[:, -count:].copy()
