"""What a stage is given."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frpot_cli.config import Config
from frpot_cli.io.artefacts import Provenance
from frpot_cli.runtime.pool import Pool


@dataclass
class Job:
    config: Config
    pool: Pool
    provenance: Provenance
    options: dict[str, Any] = field(default_factory=dict)  # the command's own flags

    def source(self, name: str) -> Path:
        """Where to read a file of an earlier stage."""
        return self.config.output / name

    def has(self, name: str) -> bool:
        """Whether an optional file of another stage is there and current."""
        return self.source(name).exists()

    def target(self, name: str) -> Path:
        """Where to write an output. It gets its real name once the stage has ended well."""
        self.config.output.mkdir(parents=True, exist_ok=True)
        return self.config.output / name

    def scratch(self) -> Path:
        """A folder that outlives a kill, for as long as this stage's inputs stay the same."""
        folder = self.config.output / ".frpot" / "scratch"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def cache(self) -> Path:
        """A folder that outlives runs. Whoever writes there checks that entries still apply."""
        folder = self.config.output / ".frpot" / "cache"
        folder.mkdir(parents=True, exist_ok=True)
        return folder
