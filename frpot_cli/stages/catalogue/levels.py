"""return_levels.nc: each cell's levels, their intervals, and their change with the climate."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from frpot_cli.config.sections.simulate import LocalPeriod
from frpot_cli.io.catalogue import Catalogue
from frpot_cli.io.catalogue.ragged import Stripe, stripes_of
from frpot_cli.io.catalogue.return_levels import (
    CellLevels,
    LevelChange,
    return_levels_dataset,
    write_return_levels,
)
from frpot_cli.io.catalogue.store import Slab, Store
from frpot_cli.io.outputs.model import read_level_tails
from frpot_cli.io.outputs.study import Study
from frpot_cli.runtime.messages import note, table, warn
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.climate import climates
from frpot_cli.stages.job import Job
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import (
    FEWEST_EXCEEDANCES,
    exceedances_above,
    levels_of_highest,
    resolvable,
    return_levels,
)
from frpot_cli.stats.record.tails import CellTails

STRIPE_VALUES = 2**23
FINDING = "Finding return levels"
USUAL_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)


def followed_tails(job: Job, study: Study) -> CellTails | None:
    """The record's tails, if the catalogue is made to follow them. Counting would add only noise.

    Models of format 2, whose tails have no loadings, keep their counted levels.
    """
    if not study.selection.risk.holds_all_weather or job.config.simulate.scenario:
        return None
    tails, _ = read_level_tails(job.source("model.nc"))
    return None if tails is None or tails.common is None else tails


def write_levels(job: Job, catalogue: Catalogue, store: Store) -> list[str]:
    """Returns the lines to print."""
    study, (of_record, of_events) = catalogue.study, read_level_tails(job.source("model.nc"))
    tails, follows = of_events or of_record, followed_tails(job, study) is not None
    if not len(periods := _periods(job, catalogue, fitted=follows)):
        return []
    pool = job.pool if job.pool.sees(store.path) else Pool()
    if follows and tails:
        level, *interval = study.transform.levels(tails, 1 / periods[:, None], catalogue.climate)
        levels = CellLevels(periods, level, (interval[0], interval[1]))
    elif catalogue.floor is None:
        levels = CellLevels(periods, _dense_levels(pool, catalogue, store, periods))
    else:
        levels = CellLevels(periods, _sparse_levels(pool, catalogue, job.scratch(), periods))
    if tails:
        reach = levels.interval or _interval(catalogue, levels, tails)
        levels = replace(levels, interval=reach, change=_change(job, study, levels, tails))
    else:
        note("note: the levels have no intervals, as the model has few events or is of format 1")
    data = return_levels_dataset(catalogue, levels, of_record)
    write_return_levels(job.target("return_levels.nc"), data, job.provenance)
    path = job.config.output / "return_levels.nc"
    if not catalogue.study.selection.risk.catches_local_extremes:
        rows = zip(periods, data["risk_level"].values, strict=True)
        return [
            f"The catalogue's levels of the risk (maps in {path})",
            table(((f"{period:,g} years", f"{level:.4g}") for period, level in rows), ">"),
        ]
    # A level is missing when it is milder than all that was kept, and still counts as such.
    filled = np.where(np.isnan(levels.level), -np.inf * study.quantity.sign, levels.level)
    with np.errstate(invalid="ignore"):
        columns = filled.min(axis=1), np.median(filled, axis=1), filled.max(axis=1)
    lines = [
        (f"{n:,g} years", *(f"{x:.4g}" if np.isfinite(x) else "not kept" for x in row))
        for n, *row in zip(periods, *columns, strict=True)
    ]
    return [
        f"Return levels over the cells, in {catalogue.study.quantity.units} (maps in {path})",
        table([("", "lowest", "median", "highest"), *lines], ">>>>"),
    ]


def _periods(job: Job, catalogue: Catalogue, *, fitted: bool) -> Array:
    asked = job.config.simulate.return_levels
    periods = np.unique(np.array(USUAL_PERIODS if asked is None else asked, dtype=float))
    kept = resolvable(periods, catalogue.risk, catalogue.frequency)
    if fitted:
        return periods if asked is not None else periods[kept | (periods <= 1000)]
    if asked and not kept.all():
        warn(
            f"No return levels for {', '.join(f'{period:g}' for period in periods[~kept])} years: "
            f"a period must be longer than the time between events, and {FEWEST_EXCEEDANCES} "
            "events must reach its level. Simulate more events or years."
        )
    if asked is None and isinstance(floor := job.config.simulate.keep_above, LocalPeriod):
        kept &= periods >= 2 * floor.return_period  # shorter ones fall below it in many cells
    return periods[kept]


def _interval(catalogue: Catalogue, levels: CellLevels, tails: CellTails) -> tuple[Array, Array]:
    """The error of the tails, and that of a finite catalogue."""
    study, climate, rates = catalogue.study, catalogue.climate, 1 / levels.periods[:, None]
    counts = exceedances_above(levels.periods, catalogue.risk, catalogue.frequency)
    factor = np.exp(1.96 / np.sqrt(counts))[:, None]
    fitted, *limits = study.transform.levels(tails, rates, climate)
    counted = [study.transform.to_data(tails.level(rates * factor**s), climate) for s in (1, -1)]
    below, above = np.hypot(limits - fitted, np.sort(counted, axis=0) - fitted)
    lower, upper = levels.level - below, levels.level + above
    if study.transform.bound is not None:
        steps = len(study.selection.lags) if study.quantity.accumulation else 1
        lower = np.minimum(np.maximum(lower, steps * study.transform.bound), levels.level)
    sign = study.quantity.sign
    lower, upper = (sign * np.fmax.accumulate(sign * end) + 0 * end for end in (lower, upper))
    return lower.astype(np.float32), upper.astype(np.float32)


def _change(job: Job, study: Study, levels: CellLevels, tails: CellTails) -> LevelChange | None:
    climate, baseline = climates(job.config, study.field, "simulate", quiet=True)
    if climate is None or baseline is None:
        return None
    to_data, to_model = study.transform.to_data, study.transform.to_model
    before = to_data(to_model(levels.level, climate), baseline)
    fitted = tails.level(1 / levels.periods[:, None])
    now = to_model(to_data(fitted, baseline), climate)
    ratio = tails.rate_above(now) / np.maximum(tails.rate_above(fitted), 1e-300)
    return LevelChange(climate, baseline, levels.level - before, ratio)


def _dense_levels(pool: Pool, catalogue: Catalogue, store: Store, periods: Array) -> Array:
    cells, width = catalogue.study.layout.cells, max(STRIPE_VALUES // len(catalogue), 1)
    stripes = np.split(cells, range(width, len(cells), width))
    shared = store.slabs["intensity"], catalogue.study.quantity.sign, catalogue.frequency, periods
    return np.hstack([*pool.map(_levels_of_cells, stripes, shared=shared, label=FINDING)])


def _levels_of_cells(shared: tuple[Slab, int, Array, Array], cells: Array) -> Array:
    footprints, sign, frequency, periods = shared
    values = footprints.columns(cells)
    return sign * return_levels(values if sign > 0 else -values, frequency, periods)


def _sparse_levels(pool: Pool, catalogue: Catalogue, scratch: Path, periods: Array) -> Array:
    with stripes_of(catalogue.data, catalogue.study.layout, scratch) as stripes:
        shared = catalogue.study.quantity.sign, catalogue.frequency, periods
        levels = np.hstack([*pool.map(_levels_of_stripe, stripes, shared=shared, label=FINDING)])
    if (missing := np.isnan(levels).sum(axis=1)).any():
        warn(
            f"In {missing[0]:,} of {levels.shape[1]:,} cells the {periods[0]:g}-year level does "
            "not pass simulate.keep_above, and is missing in return_levels.nc. Maps up to "
            f"{periods[missing > 0][-1]:g} years have such gaps. Keep more to fill them."
        )
    return levels


def _levels_of_stripe(shared: tuple[int, Array, Array], stripe: Stripe) -> Array:
    sign, frequency, periods = shared
    return np.column_stack(
        [
            sign * levels_of_highest(sign * values, frequency[events], periods)
            for events, values in stripe.by_cell()
        ]
    )
