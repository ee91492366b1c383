"""What a stage is given."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frpot_cli.config import Config
from frpot_cli.io.outputs.artefacts import Provenance
from frpot_cli.runtime.folder import PRIVATE, Draft
from frpot_cli.runtime.workers.pool import Pool


@dataclass
class Job:
    config: Config
    pool: Pool
    provenance: Provenance
    draft: Draft
    sources: dict[str, Path] = field(default_factory=dict)  # current files of earlier stages
    options: dict[str, Any] = field(default_factory=dict)  # the command's own flags

    def source(self, name: str) -> Path:
        """Where to read a file of an earlier stage."""
        return self.sources.get(name, self.config.output / name)

    def has(self, name: str) -> bool:
        """Whether an optional file of another stage is there and current."""
        return name in self.sources

    def target(self, name: str) -> Path:
        """Where to write an output. It gets its real name once the stage has ended well."""
        path = self.draft.outputs / name
        _made(path.parent)
        return path

    def scratch(self) -> Path:
        """A folder that outlives a kill, for as long as this stage's inputs stay the same."""
        return _made(self.draft.scratch)

    def cache(self) -> Path:
        """A folder that outlives runs. Whoever writes there checks that entries still apply."""
        return _made(self.config.output / PRIVATE / "cache")


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder
