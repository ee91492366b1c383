"""Events of an `anywhere` study at those cells and lags alone where they are high."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.sparse import SparseFootprints
from frpot_cli.stats.compiled import compiled, internal


@dataclass(frozen=True)
class Entries:
    """Event after event. Each has its lag 0 first, with its summit among those entries."""

    counts: Array  # (event, lag)
    cells: Array  # (entry,)
    values: Array
    proposals: int
    parent_time: Array

    def at_peak(self) -> SparseFootprints:
        own = np.repeat(np.indices(self.counts.shape)[1].ravel() == 0, self.counts.ravel())
        return SparseFootprints(self.counts[:, 0], self.cells[own], self.values[own])

    def highest(self, level: Array) -> SparseFootprints:
        """The maxima over the lags that pass the `level` (cell,)."""
        counts, marks = self.counts.sum(axis=1), blank_marks(len(level))
        cells, values = np.empty(len(self.cells) + 1, np.uint32), np.empty_like(self.values)
        size = _highest(counts, self.cells, self.values, level, level.copy(), marks, cells, values)
        return SparseFootprints(counts, cells[:size], values[:size])


@compiled
def _highest(
    counts: Array,
    cells: Array,
    values: Array,
    level: Array,
    top: Array,
    marks: Array,
    top_cells: Array,
    top_values: Array,
) -> int:
    """Fills the last two, and replaces the `counts` by theirs."""
    first = size = 0
    for event in range(len(counts)):
        for entry in range(first, first + counts[event]):
            cell = cells[entry]
            marks[cell] |= values[entry] > top[cell]
            top[cell] = max(top[cell], values[entry])
        first += counts[event]
        counts[event] = list_marked(marks, top_cells[size:])
        for entry in range(size, size + counts[event]):
            cell = top_cells[entry]
            top_values[entry], top[cell], marks[cell] = top[cell], level[cell], False
        size += counts[event]
    return size


def blank_marks(cells: int) -> Array:
    return np.zeros(-(-cells // 8) * 8, np.bool_)


@internal
def list_marked(marks: Array, cells: Array) -> int:
    """Put the marked cells in `cells`, which needs room for one more, and count them.

    Few are marked, so eight are tested at once.
    """
    words, count = marks.view(np.uint64), 0
    for word in range(len(words)):
        if words[word]:
            for cell in range(8 * word, 8 * word + 8):
                cells[count] = cell
                count += marks[cell]
    return count
