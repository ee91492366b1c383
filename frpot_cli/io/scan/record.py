"""The summary of the whole record, from one pass over the archive."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from frpot_cli.config.places import FieldFile
from frpot_cli.config.sections.input import InputSettings
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.files import stamp
from frpot_cli.io.scan.cache import ScanCache, digest
from frpot_cli.io.scan.footprints import map_seasons
from frpot_cli.runtime.limits import require_memory
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.collecting import SummaryPlan, join_seasons, summarise_season
from frpot_cli.stats.record.footprints import FootprintRule
from frpot_cli.stats.record.summary import RecordSummary


def cached_record(
    archive: Archive, settings: InputSettings, rule: FootprintRule, pool: Pool, folder: Path
) -> RecordSummary:
    """Of all the archive's cells. Several stages need it, and only the first reads the archive."""
    cache, bound = ScanCache(folder / f"record-{rule.half}-{rule.apart}"), settings.lower_bound
    recipe = digest(
        settings.model_dump(mode="json", exclude={"files"}),
        isinstance(bound, FieldFile) and stamp(bound.file),
        astuple(rule),
        archive.layout.cells,
        *archive.adjustments,
    )
    entry = cache.entry(archive, np.arange(len(archive.time)), recipe)
    if (known := cache.load(entry)) is not None:
        return RecordSummary(**known)
    summary = scan_record(archive, archive.layout.cells, rule, pool)
    cache.save(entry, vars(summary))
    cache.prune()
    return summary


def scan_record(archive: Archive, cells: Array, rule: FootprintRule, pool: Pool) -> RecordSummary:
    """`cells` are flat indices of the grid, as a layout's are."""
    seasons = np.unique(archive.season)
    shares = np.zeros(len(seasons))
    shares[np.isin(seasons, archive.seasons)] = archive.season_years[
        np.isin(archive.seasons, seasons)
    ]
    plan = SummaryPlan(len(archive.time), len(cells), float(shares.sum()))
    require_memory(
        plan.bytes_needed,
        purpose=f"Keeping the {plan.depth:,} largest peaks of each of {len(cells):,} cells",
        remedy="Shrink input.domain or input.period.",
    )
    label = "Reading the whole record"
    parts = map_seasons(summarise_season, archive, cells, rule, pool, shared=plan, label=label)
    return join_seasons(plan, parts, archive.time, archive.season, shares)
