"""Scanned blocks of the risk series, kept so that only new or changed files are read again."""

import hashlib
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli import __version__
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.files import stamp
from frpot_cli.stats.arrays import Array


def digest(*parts: Any) -> str:
    """Of arrays and of anything that JSON can hold."""
    total = hashlib.sha256(__version__.encode())
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        total.update(part.tobytes() if is_array else json.dumps(part, default=str).encode())
    return total.hexdigest()[:32]


class ScanCache:
    """An entry's name is the digest of all that it depends on, so none can be out of date."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._used = folder, set[Path]()
        self._stamps: dict[Path, list[int]] = {}
        folder.mkdir(exist_ok=True)

    def entry(self, archive: Archive, steps: Array, recipe: str) -> Path:
        holders = [s for stored, t in archive.stored_series(steps) for s in stored.holders(t)]
        paths = [path for source in holders for path in source.files]
        self._stamps |= {path: stamp(path) for path in paths if path not in self._stamps}
        files = [(path.name, self._stamps[path]) for path in paths]
        entry = self.folder / f"{digest(recipe, archive.time[steps], files)}.npz"
        self._used.add(entry)
        return entry

    def load(self, entry: Path) -> dict[str, Array] | None:
        try:
            with entry.open("rb") as stream:
                return dict(np.load(stream))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, entry: Path, arrays: dict[str, Any]) -> None:
        draft = entry.with_suffix(".part")
        with draft.open("wb") as stream:
            np.savez(stream, **arrays)
        draft.replace(entry)

    def prune(self) -> None:
        """Removes the entries that this run had no use for."""
        for entry in set(self.folder.iterdir()) - self._used:
            entry.unlink()
