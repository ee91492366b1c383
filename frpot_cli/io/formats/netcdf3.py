"""The size that a NetCDF-3 file must have. The library reads a cut file without complaint."""

import math
from typing import BinaryIO

TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
    """The classic, 64-bit offset and 64-bit data headers differ only in the width of integers."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        version = stream.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def integer(self, size: int | None = None) -> int:
        size = size or self.count_bytes
        raw = self.stream.read(size)
        if len(raw) < size:
            raise EOFError("the header is cut short")
        return int.from_bytes(raw, "big")

    def items(self) -> range:
        self.integer(4)
        return range(self.integer())

    def skip_values(self, item_bytes: int = 1) -> None:
        self.stream.seek(_padded(item_bytes * self.integer()), 1)

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values()
            self.skip_values(TYPE_BYTES[self.integer(4)])


def expected_size(stream: BinaryIO) -> int:
    """The end of the last value that the header promises."""
    header = _Header(stream)
    records, lengths = header.integer(), []
    if records == 256**header.count_bytes - 1:  # a stream, which does not state its length
        records = 0
    for _ in header.items():
        header.skip_values()
        lengths.append(header.integer())
    header.skip_attributes()
    ends, slabs = [0], []
    for _ in header.items():
        header.skip_values()
        shape = [lengths[header.integer()] for _ in range(header.integer())]
        header.skip_attributes()
        size = TYPE_BYTES[header.integer(4)] * math.prod(length or 1 for length in shape)
        header.integer()
        begin = header.integer(header.offset_bytes)
        if shape[:1] == [0]:
            slabs.append((begin, size))
        else:
            ends.append(begin + size)
    if records:
        record = slabs[0][1] if len(slabs) == 1 else sum(_padded(size) for _, size in slabs)
        ends += [begin + (records - 1) * record + size for begin, size in slabs]
    return max(ends)


def _padded(size: int) -> int:
    return size + -size % 4
