"""The output folder, whose files change together or not at all.

A stage writes a draft under .frpot/pending. Publishing first records every rename in a journal,
so that the next command can complete what a kill interrupts.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frpot_cli.errors import InputError
from frpot_cli.runtime.checksums import WHOLE, checksum, digest, files_under
from frpot_cli.runtime.lock import FolderLock
from frpot_cli.runtime.messages import note
from frpot_cli.runtime.signals import stop_deferred

PRIVATE = ".frpot"
_RECEIPTS = f"{PRIVATE}/receipts"


@dataclass
class Draft:
    """The unpublished work of a stage, shard or export (`unit`) on one set of inputs."""

    root: Path  # the output folder
    unit: str
    lineage: dict[str, Any]

    @property
    def identity(self) -> str:
        """The same for the same work, whenever and wherever it is done."""
        return digest(self.lineage)

    @property
    def path(self) -> Path:
        return self.root / PRIVATE / "pending" / f"{self.unit}.{self.identity}"

    @property
    def outputs(self) -> Path:
        """Laid out like the output folder."""
        return self.path / "outputs"

    @property
    def scratch(self) -> Path:
        return self.path / "scratch"

    def clear_outputs(self) -> None:
        shutil.rmtree(self.outputs, ignore_errors=True)

    def finish(self) -> None:
        """Write the receipt, which marks the draft as whole and later shows damage."""
        files = files_under(self.outputs)
        for path in files:
            # Waiting for a large file would idle the job; its checksum shows a loss instead.
            if path.stat().st_size <= WHOLE:
                _flush(path)
        sums = {path.relative_to(self.outputs).as_posix(): checksum(path) for path in files}
        _write_json(self.outputs / _receipt(self.unit), {"lineage": self.lineage, "files": sums})


def read_receipt(folder: Path, unit: str) -> dict[str, Any]:
    """The `lineage` and `files` of what `unit` last wrote into `folder`."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((folder / _receipt(unit)).read_bytes())
        return {part: dict(receipt[part]) for part in ("lineage", "files")}
    return {"lineage": {}, "files": {}}


class OutputFolder:
    def __init__(self, path: Path, lock: FolderLock) -> None:
        self.path, self._lock = path, lock
        self._journal = path / PRIVATE / "journal.json"
        with lock.journal(), stop_deferred():
            self._roll_forward()

    def publish(self, drafts: Sequence[Draft]) -> list[Path]:
        """Give the drafts' files their real names, and return those."""
        moves, removals, written = {}, set(), []
        for draft in drafts:
            names = [*read_receipt(draft.outputs, draft.unit)["files"]]
            written += [self.path / name for name in names]
            for name in [*names, _receipt(draft.unit)]:
                moves[name] = str((draft.outputs / name).relative_to(self.path))
            removals |= set(read_receipt(self.path, draft.unit)["files"])
        for name in moves:
            self._make_room(self.path / name)
        removed = sorted(name for name in removals - {*moves} if (self.path / name).exists())
        with self._lock.journal(), stop_deferred():
            self._roll_forward()
            _write_json(self._journal, {"moves": moves, "removals": removed})
            self._roll_forward()
        for name in removed:
            note(f"removed {self.path / name}, which belonged to the outputs now replaced")
        for draft in drafts:
            shutil.rmtree(draft.path, ignore_errors=True)
        return written

    def outdated(self) -> list[str]:
        """The files that were made from outputs which have since been replaced."""
        units = sorted(path.stem for path in (self.path / _RECEIPTS).glob("*.json"))
        receipts = {unit: read_receipt(self.path, unit) for unit in units}
        now = {unit: r["lineage"][unit] for unit, r in receipts.items() if unit in r["lineage"]}
        return [
            name
            for receipt in receipts.values()
            if any(now.get(stage, then) != then for stage, then in receipt["lineage"].items())
            for name in receipt["files"]
            if (self.path / name).exists()
        ]

    def clear_drafts(self, unwanted: Callable[[str, str], bool]) -> None:
        """Remove the drafts for which unwanted(unit, identity) holds."""
        for path in (self.path / PRIVATE / "pending").glob("*"):
            if unwanted(path.stem, path.suffix[1:]):
                shutil.rmtree(path, ignore_errors=True)

    def _make_room(self, target: Path) -> None:
        """Fail now, while nothing has changed, if a rename is bound to."""
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            raise InputError(f"{target} is a folder, where frpot writes a file. Move it away.")

    def _roll_forward(self) -> None:
        if not self._journal.exists():
            return
        journal = json.loads(self._journal.read_bytes())
        moves = {self.path / name: self.path / source for name, source in journal["moves"].items()}
        with ExitStack() as old_files:
            # Freeing a large file is slow. Held open, it is freed after the last rename.
            for target in moves:
                with suppress(OSError):
                    old_files.enter_context(target.open("rb"))
            for target, source in moves.items():
                if source.exists():
                    source.replace(target)
        for name in journal["removals"]:
            self._remove(self.path / name)
        self._journal.unlink()

    def _remove(self, path: Path) -> None:
        if path.parent.resolve().is_relative_to(self.path.resolve()):
            path.unlink(missing_ok=True)
            if path.parent != self.path:
                with suppress(OSError):
                    path.parent.rmdir()


@contextmanager
def open_folder(path: Path, *, shard: int | None = None) -> Iterator[OutputFolder]:
    """Lock the output folder, and complete a publication that was cut short."""
    try:
        (path / PRIVATE).mkdir(parents=True, exist_ok=True)
        lock = FolderLock(path / PRIVATE / "lock", path, shard)
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(
            f"Cannot write to the output folder {path}: {error.strerror}. "
            "Choose another with --output."
        ) from error
    with closing(lock):
        yield OutputFolder(path, lock)


def _receipt(unit: str) -> str:
    return f"{_RECEIPTS}/{unit}.json"


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
    _flush(partial)
    partial.replace(path)


def _flush(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
