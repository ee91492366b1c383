"""The size that a NetCDF-3 file must have. The library reads a cut file without complaint."""

import math
from collections.abc import Iterator
from typing import BinaryIO

TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def expected_size(stream: BinaryIO) -> int:
    """The end of the last value that the header promises."""
    version = stream.read(4)[3]
    width = 8 if version == 5 else 4  # the three versions differ only in their integers

    def integer(size: int = width) -> int:
        if len(raw := stream.read(size)) < size:
            raise EOFError("the header is cut short")
        return int.from_bytes(raw, "big")

    def named_items() -> Iterator[None]:
        integer(4)
        for _ in range(integer()):
            stream.seek(_padded(integer()), 1)
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            stream.seek(_padded(TYPE_BYTES[integer(4)] * integer()), 1)

    records = integer() % (256**width - 1)  # a stream states no length, by setting every bit
    lengths = [integer() for _ in named_items()]
    skip_attributes()
    ends, slabs = [0], []
    for _ in named_items():
        shape = [lengths[integer()] for _ in range(integer())]
        skip_attributes()
        size = TYPE_BYTES[integer(4)] * math.prod(length or 1 for length in shape)
        integer()
        begin = integer(4 if version == 1 else 8)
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
