"""Short digests that tell whether settings or files have changed."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

WHOLE = 32 * 2**20  # bytes that are cheap enough to read at every command
_SAMPLES, _SAMPLE = 64, 2**16


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def checksum(path: Path) -> str:
    """Of all of a small file; of the size and evenly spread samples of a large one."""
    size = path.stat().st_size
    total = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        if size <= WHOLE:
            total.update(file.read())
        else:
            for sample in range(_SAMPLES):
                file.seek((size - _SAMPLE) * sample // (_SAMPLES - 1))
                total.update(file.read(_SAMPLE))
    return total.hexdigest()[:16]


def fingerprint(files: Sequence[Path]) -> str:
    """By content if the files are small, else by name, size and time; never by their folder."""
    stats = [(file.name, (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files]
    if sum(size for _, size, _ in stats) <= WHOLE:
        return digest(sorted(map(checksum, files)))
    return digest(sorted(stats))


def files_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
