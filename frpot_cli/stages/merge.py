"""`frpot merge`: join the shards of a job array into catalogue.nc."""

from frpot_cli.io.catalogue.shards import FOLDER, copy_events, find_shards, joined_table, listed
from frpot_cli.io.catalogue.store import Store
from frpot_cli.runtime.limits import require_disk
from frpot_cli.runtime.messages import note, progress, warn
from frpot_cli.stages.catalogue import finishing
from frpot_cli.stages.job import Job


def run(job: Job) -> None:
    settings, folder = job.config.simulate, job.config.output / FOLDER
    paths, others = find_shards(folder, job.provenance.lineage)
    if others:
        warn(f"{folder} also holds {listed(others)}, left from another run and not merged.")
    require_disk(
        job.config.output,
        sum(path.stat().st_size for path in paths) * (2 if settings.compression else 1),
        purpose=f"Merging {len(paths)} shards",
        remedy="Free some space, or use the shards as they are: each is a catalogue.",
    )
    table, proposals = joined_table(paths)
    store = Store.create(
        job.scratch() / "merged.nc", table, job.provenance, fields=settings.keeps_fields
    )
    with progress("Merging", len(paths)) as advance:
        written = dict.fromkeys(store.slabs, 0)
        for path in paths:
            copy_events(path, store, written)
            advance(1)
    finishing.record_acceptance(job, store, proposals)
    finishing.publish(job, store)
    note(f"{folder} is no longer needed and may be deleted.")
