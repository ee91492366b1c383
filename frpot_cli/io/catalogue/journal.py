"""The record of finished blocks, from which a killed simulation resumes."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from frpot_cli.io.catalogue.store import Store

SUFFIX = ".journal"


@dataclass(frozen=True)
class Receipt:
    """A block that is in the file."""

    start: int
    count: int
    checksum: int
    proposals: int


@dataclass(frozen=True)
class Journal:
    store: Store

    @classmethod
    def resume(cls, path: Path, create: Callable[[], Store]) -> "Journal":
        """The journal of the half-written catalogue at `path`, or else that of a new one."""
        record = path.with_suffix(SUFFIX)
        if record.exists():
            with suppress(OSError, KeyError):
                return cls(Store.reopen(path))
        record.unlink(missing_ok=True)
        store = create()
        record.touch()
        return cls(store)

    @property
    def path(self) -> Path:
        return self.store.path.with_suffix(SUFFIX)

    def add(self, receipt: Receipt) -> None:
        with self.path.open("a", encoding="ascii") as file:
            # The newline comes first, to close a line that a kill cut short.
            file.write("\n" + json.dumps(asdict(receipt)))

    def finished(self) -> dict[int, Receipt]:
        """Receipts by start. A crash can lose data but keep their receipt, so each is checked."""
        receipts = {}
        for line in self.path.read_bytes().splitlines():
            try:
                receipt = Receipt(**json.loads(line))
            except (ValueError, TypeError):
                continue
            if self.store.checksum(receipt.start, receipt.count) == receipt.checksum:
                receipts[receipt.start] = receipt
        return receipts
