"""A name for the events that a job gives, shared by its shards and by a resumed run."""

import hashlib

from frpot_cli import __version__
from frpot_cli.runtime.job import Job


def catalogue_id(job: Job) -> str:
    settings = job.config.simulate
    files = [job.source("model.nc")]
    if settings.scenario is not None:
        files += [job.source("occurrence.yaml"), job.source("occurrence.nc")]
    if settings.given is not None:
        files.append(settings.given.file or job.source("events.nc"))
    # These act after the events are drawn, or name a file whose content is hashed.
    unused = {"compression": True, "return_levels": True, "given": {"file"}}
    digest = hashlib.sha256((__version__ + settings.model_dump_json(exclude=unused)).encode())
    for path in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
