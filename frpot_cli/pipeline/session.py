"""One command's hold on the output folder and the workers."""

import importlib
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from frpot_cli.config import Config
from frpot_cli.errors import CheckFailedError
from frpot_cli.io.outputs.artefacts import Provenance
from frpot_cli.io.outputs.kept import KeptArrays
from frpot_cli.pipeline.graph import Stage
from frpot_cli.pipeline.lineage import Request
from frpot_cli.pipeline.outputs import Outputs
from frpot_cli.runtime.folder import PRIVATE, Draft, OutputFolder, open_folder
from frpot_cli.runtime.limits import write_failures_explained
from frpot_cli.runtime.messages import note, warn
from frpot_cli.runtime.user_code import code_folders, importable
from frpot_cli.runtime.workers.opening import open_pool
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.job import Job
from frpot_cli.stats.resources import lending


@dataclass(frozen=True)
class Session:
    config: Config
    request: Request
    folder: OutputFolder
    pool: Pool

    def provenance(self, stage: Stage, upstream: Sequence[Outputs]) -> Provenance:
        return self.request.provenance(stage, [o.provenance for o in upstream if o.provenance])

    def draft(self, unit: str, provenance: Provenance) -> Draft:
        """The place for this work. What `unit` began on other inputs is removed."""
        draft = Draft(self.folder.path, unit, provenance.lineage)
        self.folder.clear_drafts(lambda other, made: other == unit and made != draft.identity)
        return draft

    def execute(
        self,
        command: str,
        draft: Draft,
        provenance: Provenance,
        upstream: Sequence[Outputs],
        options: dict[str, Any],
    ) -> None:
        """Run the module of `command`, and leave its files in `draft`."""
        sources = {name: path for outputs in upstream for name, path in outputs.files.items()}
        provenance = replace(provenance, stage=command)
        job = Job(self.config, self.pool, provenance, draft, sources, options)
        start = time.monotonic()
        draft.clear_outputs()
        try:
            with write_failures_explained(self.folder.path):
                importlib.import_module(f"frpot_cli.stages.{command.replace('-', '_')}").run(job)
                draft.finish()
        except BaseException:
            draft.clear_outputs()
            raise
        shutil.rmtree(draft.scratch, ignore_errors=True)
        note(f"{command}: done in {time.monotonic() - start:.1f} s")

    def publish(self, drafts: Sequence[Draft]) -> None:
        for path in self.folder.publish(drafts):
            note(f"wrote {path}")

    def warn_of_outdated(self) -> None:
        """They are the user's to redo or remove."""
        names = dict.fromkeys(name.partition("/")[0] for name in self.folder.outdated())
        if names:
            warn(f"Now out of date in {self.folder.path}: {', '.join(names)}.")

    def require_checks_passed(self) -> None:
        from frpot_cli.stages.validate import failed_checks

        if failed := failed_checks(self.folder.path / "validation.json"):
            raise CheckFailedError(
                f"Failed checks: {', '.join(failed)}. See {self.folder.path / 'report.html'}"
            )


@contextmanager
def open_session(config: Config, *, shard: int | None = None) -> Iterator[Session]:
    with (
        open_folder(config.output, shard=shard) as folder,
        importable(code_folders(config)),
        open_pool(config) as pool,
        threadpool_limits(1),
        lending(
            pool.workers if pool.local else 1,
            KeptArrays(folder.path / PRIVATE / "cache" / "factors"),
        ),
    ):
        yield Session(config, Request(config), folder, pool)
