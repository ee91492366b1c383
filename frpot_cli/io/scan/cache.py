"""Scanned blocks of the risk series, kept so that only new or changed files are read again."""

from pathlib import Path

from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.files import stamp
from frpot_cli.io.outputs.kept import digest
from frpot_cli.stats.arrays import Array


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

    def prune(self) -> None:
        """Removes the entries that this run had no use for."""
        for entry in set(self.folder.iterdir()) - self._used:
            entry.unlink()
