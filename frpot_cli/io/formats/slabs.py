"""Reading chosen records and cells as few rectangular slabs, each of bounded size."""

from collections.abc import Iterator

import numpy as np

from frpot_cli.stats.arrays import Array

BLOCK_VALUES = 2**22  # the most that is read at once, unless one step is larger
PIECE_VALUES = 2**17
CACHED_BYTES = 2**24  # of unpacked chunks, which netCDF-C keeps between reads


def cached_tile(sizes: list[int], chunk: list[int], cell_bytes: int) -> list[int]:
    """The largest rectangle of whole chunks that stays in the cache.

    A file chunked along time would otherwise be unpacked whole for each event read from it.
    """
    tile = [*chunk]
    for axis in reversed(range(len(tile))):
        room = max(1, CACHED_BYTES // (cell_bytes * int(np.prod(tile))))
        tile[axis] = min(sizes[axis], room * tile[axis])
    return tile


def boxes(native: list[Array], tile: list[int]) -> Iterator[tuple[Array, list[slice], Array]]:
    """For each tile, its cells, their bounding box and their places in it.

    A region that wraps round the edge of a global grid is read as two.
    """
    if not native:
        yield np.arange(1), [], np.arange(1)
        return
    columns = np.unique(native[-1])
    group, gaps = np.zeros(len(native[0]), dtype=int), np.diff(columns)
    if len(native) == 2 and len(gaps) and gaps.max() > 1 + np.ptp(columns) / 2:
        group += native[-1] > columns[np.argmax(gaps)]
    for at, side in zip(native, tile, strict=True):
        group = group * (at.max() + 1) + at // side
    order = np.argsort(group, kind="stable")
    for cells in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        box = [slice(int(at[cells].min()), int(at[cells].max()) + 1) for at in native]
        inside = [at[cells] - part.start for at, part in zip(native, box, strict=True)]
        yield cells, box, np.ravel_multi_index(inside, [part.stop - part.start for part in box])


def runs(
    records: Array, lead: dict[str, int], size: int
) -> Iterator[tuple[Array, dict[str, slice], Array]]:
    """Rows of the result, the slice of the first dimension that holds them, and where in it."""
    if not lead:
        yield np.arange(len(records)), {}, records
        return
    dim, *others = lead
    inner = int(np.prod([lead[other] for other in others]))
    order = np.argsort(records, kind="stable")
    outer = records[order] // inner
    block = (outer - outer[0]) // max(1, BLOCK_VALUES // (inner * size))
    for rows in np.split(order, np.flatnonzero((np.diff(outer) > 1) | (np.diff(block) > 0)) + 1):
        first, last = int(records[rows[0]]) // inner, int(records[rows[-1]]) // inner
        yield rows, {dim: slice(first, last + 1)}, records[rows] - first * inner


def pieces(table: Array) -> list[slice]:
    """Groups of rows small enough to be worked on in the processor's cache."""
    length = max(1, PIECE_VALUES // table.shape[1])
    return [slice(start, start + length) for start in range(0, len(table), length)]


def take(table: Array, index: Array, axis: int) -> Array:
    """Without a copy when the index takes everything."""
    whole = len(index) == table.shape[axis] and np.array_equal(index, np.arange(len(index)))
    return table if whole else table.take(index, axis=axis)


def cells_of(table: Array, flat: Array, box: list[slice]) -> Array:
    """Columns of (record, cell of the box). Whole rows, as of a grid upside down, move as one."""
    width = box[-1].stop - box[-1].start if len(box) > 1 else 0
    if width > 1 and len(flat) % width == 0:
        rows = flat[::width] // width
        if np.array_equal(flat, (width * rows[:, None] + np.arange(width)).ravel()):
            return take(table.reshape(len(table), -1, width), rows, 1).reshape(len(table), -1)
    return take(table, flat, 1)
