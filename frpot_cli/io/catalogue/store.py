"""A catalogue being written.

Its drawn variables are contiguous in the NetCDF-4 file, so each block has a known place. Workers
write there with plain system calls, side by side, and never touch HDF5.
"""

import math
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from frpot_cli.io.catalogue.reader import blocks_of
from frpot_cli.io.catalogue.schema import (
    BY_ENTRY,
    COUNT,
    DRAWN,
    ENTRY,
    TITLE,
    Drawn,
    drawn_variables,
)
from frpot_cli.io.files import write_at
from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.plan import block_size

CHUNK_VALUES, JOINS_A_WORKER = 2**18, 2


@dataclass(frozen=True)
class Slab:
    """Where a variable lies in a file, as one row of `width` values an event."""

    path: Path
    offset: int
    dtype: np.dtype
    rows: int
    width: int

    def position(self, row: int) -> int:
        return self.offset + row * self.width * self.dtype.itemsize

    def write(self, row: int, values: Array) -> None:
        if not len(values):  # an empty variable has no place in the file
            return
        with self.path.open("r+b") as file:
            write_at(file, self.position(row), np.ascontiguousarray(values, self.dtype).data)

    def release(self, rows: int) -> None:
        """Start the first `rows` on their way to disk, and free the cache of those that are there.

        Reusing that memory for the next block can be several times faster than taking more.
        """
        if hasattr(os, "posix_fadvise"):
            with self.path.open("r+b") as file:
                length = self.position(rows) - self.offset
                os.posix_fadvise(file.fileno(), self.offset, length, os.POSIX_FADV_DONTNEED)

    def view(self, row: int, count: int) -> Array:
        return np.memmap(self.path, self.dtype, "r", self.position(row), (count, self.width))

    def columns(self, cells: Array) -> Array:
        """(cell, event) for ascending flat `cells`, mapping only a few rows at a time."""
        values, step = np.empty((len(cells), self.rows), self.dtype), block_size(self.width)
        for row in range(0, self.rows, step):
            count = min(step, self.rows - row)
            values[:, row : row + count] = self.view(row, count).take(cells, axis=1).T
        return values


@dataclass(frozen=True)
class Store:
    path: Path
    first: int  # the number of events before this file's first, in the whole catalogue
    slabs: dict[str, Slab]

    @classmethod
    def create(
        cls, path: Path, planned: xr.Dataset, provenance: Provenance, *, fields: bool
    ) -> "Store":
        _create(path, planned, provenance, fields=fields, compression=0)
        return cls.reopen(path)

    @classmethod
    def reopen(cls, path: Path) -> "Store":
        with h5py.File(path, "r", locking=False) as file:
            slabs = {
                name: Slab(path, v.id.get_offset(), v.dtype, len(v), math.prod(v.shape[1:]))
                for name, v in file.items()
                if name in DRAWN
            }
            ids = file["event_id"][:1]
        return cls(path, int(ids[0]) - 1 if len(ids) else 0, slabs)

    def write(self, start: int, arrays: dict[str, Array]) -> int:
        """Store the events from `start` on. Returns their checksum."""
        for name in arrays.keys() & self.slabs.keys():
            self.slabs[name].write(start - self.first, arrays[name])
        if COUNT in arrays:
            # A task may run twice, so the second must not cut short what the first wrote.
            draft = self.path.with_suffix(f".{uuid.uuid4().hex}.part")
            with draft.open("wb") as file:
                file.writelines(arrays[name].tobytes() for name in BY_ENTRY)
            draft.replace(self._entries(start))
        if "field" in arrays:  # the other variables are read again for the return levels
            self.slabs["field"].release(start - self.first + len(arrays["field"]))
        return sum(map(_checksum, arrays.values()))

    def checksum(self, start: int, count: int) -> int:
        total = sum(_checksum(slab.view(start - self.first, count)) for slab in self.slabs.values())
        if COUNT not in self.slabs:
            return total
        try:
            return total + sum(map(_checksum, self._read_entries(start)))
        except (OSError, ValueError):
            return -1

    def completed(self, starts: list[int], provenance: Provenance, pool: Pool) -> "Store":
        """The whole catalogue. A sparse one is joined from its blocks, which begin at `starts`."""
        if COUNT not in self.slabs:
            return self
        with open_netcdf(self.path) as data:
            planned = data.drop_vars(list(self.slabs))
            before = np.append(0, np.cumsum(data[COUNT].values, dtype=np.int64))
            planned.attrs["entries"] = int(before[-1])
            whole = Store.create(self.path.with_suffix(".whole"), planned, provenance, fields=False)
            for name in self.slabs if starts else ():
                whole.slabs[name].write(0, data[name].values)
        pool = pool if pool.sees(whole.path) else Pool()
        blocks = [(start, int(before[start - self.first])) for start in starts]
        size = len(blocks) // (JOINS_A_WORKER * pool.workers) + 1
        runs = [blocks[first : first + size] for first in range(0, len(blocks), size)]
        list(pool.map(self._copy_entries, runs, shared=whole.slabs, label="Joining the blocks"))
        return whole

    def _copy_entries(self, slabs: dict[str, Slab], blocks: list[tuple[int, int]]) -> None:
        """Of blocks with their first event and their first entry in the whole catalogue."""
        for start, entry in blocks:
            for name, words in zip(BY_ENTRY, self._read_entries(start), strict=True):
                slabs[name].write(entry, words.view(slabs[name].dtype))

    def _entries(self, start: int) -> Path:
        return self.path.with_suffix(f".{start}.entries")

    def _read_entries(self, start: int) -> Array:
        """A block's cells and intensities, as two rows of words."""
        return np.fromfile(self._entries(start), np.uint32).reshape(2, -1)

    def annotate(self, attributes: dict[str, Any]) -> None:
        with netCDF4.Dataset(self.path, "a") as file:
            file.setncatts(attributes)

    def compress(self, target: Path, level: int, provenance: Provenance) -> None:
        with open_netcdf(self.path) as data:
            planned = data.drop_vars(list(self.slabs))
            _create(target, planned, provenance, fields="field" in data, compression=level)
            with netCDF4.Dataset(target, "a") as file:
                for name in self.slabs:
                    row = 0
                    for values in blocks_of(data[name]):
                        file[name][row : row + len(values)] = values
                        row += len(values)


def allocated_bytes(path: Path) -> int:
    """What a partly written file already takes on disk."""
    return 512 * path.stat().st_blocks if path.exists() else 0


def _checksum(values: Array) -> int:
    """A sum of words: as fast as memory, and enough to find pages that never reached the disk."""
    return int(np.ascontiguousarray(values).view(np.uint32).sum(dtype=np.uint32))


def _create(
    path: Path, planned: xr.Dataset, provenance: Provenance, *, fields: bool, compression: int
) -> None:
    write_netcdf(path, planned, provenance, title=TITLE)
    with netCDF4.Dataset(path, "a") as file:
        # Filling would write the whole file twice.
        file.set_fill_off()
        if "entries" in planned.attrs:
            file.createDimension(ENTRY, planned.attrs["entries"])
        for name, drawn in drawn_variables(planned, fields=fields).items():
            _add_variable(file, name, drawn, compression)


def _add_variable(file: netCDF4.Dataset, name: str, drawn: Drawn, compression: int) -> None:
    events, *shape = (len(file.dimensions[dim]) for dim in drawn.dims)
    storage: dict[str, Any] = {"contiguous": events > 0}
    if compression and events:
        rows = min(max(CHUNK_VALUES // math.prod(shape), 1), events)
        storage = {"compression": "zlib", "complevel": compression, "chunksizes": (rows, *shape)}
    fill = np.nan if "f" in drawn.dtype else None
    variable = file.createVariable(name, drawn.dtype, drawn.dims, fill_value=fill, **storage)
    variable.setncatts(drawn.attrs)
    if storage.get("contiguous"):
        # HDF5 gives a variable its place in the file at the first write.
        variable[(-1,) * len(drawn.dims)] = 0
