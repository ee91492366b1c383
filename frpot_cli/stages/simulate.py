"""`frpot simulate`: draw a catalogue of new events from the fitted model."""

import math
from dataclasses import replace
from functools import partial

from frpot_cli.io.catalogue import open_catalogue
from frpot_cli.io.catalogue.journal import Journal
from frpot_cli.io.catalogue.ragged import floor_variable
from frpot_cli.io.catalogue.schema import SEVERITY_INDEX, planned_dataset
from frpot_cli.io.catalogue.shards import shard_name
from frpot_cli.io.catalogue.store import Store, allocated_bytes
from frpot_cli.io.outputs.arrivals import arrival_variables
from frpot_cli.io.outputs.model import read_model
from frpot_cli.runtime.messages import result
from frpot_cli.stages.catalogue import finishing, floors, planning, sources
from frpot_cli.stages.catalogue.drawing import BlockSampler, fill
from frpot_cli.stages.catalogue.scenario import under_scenario
from frpot_cli.stages.climate import climates
from frpot_cli.stages.job import Job
from frpot_cli.stats.catalogue.plan import random_stream, share_of, split_into_blocks
from frpot_cli.stats.record.severity import Severity
from frpot_cli.stats.simulation.generator import EventGenerator


def run(job: Job) -> None:
    settings, stored = job.config.simulate, read_model(job.source("model.nc"))
    shard, shards = job.options.get("shard") or (1, 1)
    study = sources.catalogue_study(settings, stored.study)
    daily = planning.daily_rates(job, stored)
    stored = under_scenario(job, stored, daily.sum())
    settings = planning.with_default_size(settings, study, daily.sum())
    climate, _ = climates(job.config, study.field, "simulate", quiet=True)
    path = job.scratch() / f"{shard}-of-{shards}.nc"
    events = planning.expected_events(settings, daily.sum())
    planning.require_room(job, study, events, share=1 / shards, written=allocated_bytes(path))

    fitted, generators = sources.make_generators(job, stored)
    # A tabulated law is built here, once, and reaches the workers with the generator.
    law = fitted.law if isinstance(fitted, EventGenerator) else None
    if law is not None and job.pool.local and job.pool.workers > 1:
        fitted.draw(random_stream(0), 1)  # compiles once, where each worker would do so again
    plan = planning.make_plan(settings, stored, daily, law)
    blocks = split_into_blocks(plan, math.prod(study.selection.shape), len(generators.models))
    blocks, fields = share_of(blocks, shard, shards), settings.keeps_fields
    planned = planned_dataset(study, plan, blocks, replicates=settings.parameters == "replicates")
    planned.update(arrival_variables(planning.arrivals_for(settings, stored, daily)))
    planned.attrs |= sources.describe(settings, study, fitted)
    sampler = BlockSampler(
        generators,
        study,
        settings.seed,
        plan.rate,
        plan.risk,
        fields,
        settings.return_period is not None,
        climate,
    )
    if (tails := stored.model.margins.tails) is not None:
        sampler = replace(sampler, severity=Severity.of(tails, study.layout.geometry.area))
        planned.attrs[SEVERITY_INDEX] = "mean squared excess over each cell's level of four a year"
    if settings.keep_above is not None:
        floor = floors.find_floor(job, replace(sampler, risk=None), blocks)
        sampler = replace(sampler, floor=floor)
        planned.update(floor_variable(study, floor))

    journal = Journal.resume(
        path, partial(Store.create, path, planned, job.provenance, fields=fields)
    )
    proposals = fill(journal, sampler, blocks, job.pool)
    store = journal.store.completed([block.start for block in blocks], job.provenance, job.pool)
    finishing.record_acceptance(job, store, proposals)
    if job.options.get("shard"):
        _publish_shard(job, store, shard, shards)
    else:
        finishing.publish(job, store)


def _publish_shard(job: Job, store: Store, shard: int, shards: int) -> None:
    name = shard_name(shard, shards)
    store.annotate({"shard": shard, "shards": shards})
    with open_catalogue(store.path) as catalogue:
        lines = finishing.summary(catalogue, job.config.output / name)
    store.path.replace(job.target(name))
    result("\n".join([*lines, f"When all {shards} shards are there, run `frpot merge`."]))
