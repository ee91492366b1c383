"""From a filled file to the stage's outputs and its summary."""

from pathlib import Path

import numpy as np

from frpot_cli.config.sections.simulate import LocalPeriod
from frpot_cli.io.catalogue import Catalogue, open_catalogue
from frpot_cli.io.catalogue.ragged import Stripe, stripes_of
from frpot_cli.io.catalogue.return_levels import return_levels_dataset, write_return_levels
from frpot_cli.io.catalogue.schema import TITLE
from frpot_cli.io.catalogue.store import Slab, Store
from frpot_cli.runtime.messages import result, table, warn
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.job import Job
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import (
    FEWEST_EXCEEDANCES,
    levels_of_highest,
    resolvable,
    return_levels,
)

STRIPE_VALUES = 2**23
FINDING = "Finding return levels"
USUAL_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
# Only these kinds cover every risk above the threshold at its true rate.
KINDS_WITH_LEVELS = ("events", "years", "stratified")


def record_acceptance(job: Job, store: Store, proposals: int) -> None:
    events = store.slabs["risk"].rows
    rate = events / proposals if proposals else np.nan
    # A resumed file still carries the provenance of the run that began it.
    provenance = job.provenance.attributes(TITLE)
    store.annotate(provenance | {"proposals": proposals, "acceptance_rate": rate})


def publish(job: Job, store: Store) -> None:
    """Write catalogue.nc and return_levels.nc from a whole catalogue."""
    with open_catalogue(store.path) as catalogue:
        lines = summary(catalogue, job.config.output / "catalogue.nc")
        if catalogue.kind in KINDS_WITH_LEVELS:
            lines += _write_return_levels(job, catalogue, store)
    if level := job.config.simulate.compression:
        store.compress(job.target("catalogue.nc"), level, job.provenance)
        store.path.unlink()
    else:
        store.path.replace(job.target("catalogue.nc"))
    result("\n".join(lines))


def summary(catalogue: Catalogue, path: Path) -> list[str]:
    attrs, count = catalogue.attrs, len(catalogue)
    what = {
        "years": f"events in {attrs.get('years', 0):,} years",
        "stratified": "stratified events",
        "fixed-risk": "events of fixed risk",
        "conditional": "members of a conditional ensemble",
        "block-maxima": "fields of block maxima",
    }.get(catalogue.kind, "events")
    lines = [f"{count:,} {what}: {path}"]
    if count:
        low, high, units = catalogue.risk.min(), catalogue.risk.max(), catalogue.data["risk"].units
        lines += [
            f"  risk             {low:.4g} to {high:.4g} {'' if units == '1' else units}",
            f"  acceptance rate  {attrs['acceptance_rate']:.3g}",
        ]
    if count and catalogue.floor is not None:
        share = attrs["entries"] / (count * len(catalogue.floor))
        lines.append(
            f"  stored           {attrs['entries']:,} intensities, {100 * share:.3g}% of all"
        )
    if catalogue.kind != "conditional":
        lines.append(f"  total frequency  {catalogue.frequency.sum():.4g} a year")
    if catalogue.kind == "years" and count and attrs["years"] > 1 and "shard" not in attrs:
        counts = np.bincount(catalogue.data["year"].values - 1, minlength=attrs["years"])
        lines.append(f"  yearly counts    variance {counts.var(ddof=1) / counts.mean():.2f} x mean")
    if "factor" in attrs:
        error = attrs["extremogram_error"]
        lines.append(f"  factor           {attrs['factor']}, extremogram error {error:.2g}")
    return lines


def _write_return_levels(job: Job, catalogue: Catalogue, store: Store) -> list[str]:
    asked = job.config.simulate.return_levels
    periods = np.unique(np.array(USUAL_PERIODS if asked is None else asked, dtype=float))
    kept = resolvable(periods, catalogue.risk, catalogue.frequency)
    if asked and not kept.all():
        warn(
            f"No return levels for {', '.join(f'{period:g}' for period in periods[~kept])} years: "
            f"a period must be longer than the time between events, and {FEWEST_EXCEEDANCES} "
            "events must reach its level. Simulate more events or years."
        )
    if asked is None and isinstance(floor := job.config.simulate.keep_above, LocalPeriod):
        kept &= periods >= 2 * floor.return_period  # shorter ones fall below it in many cells
    if not kept.any():
        return []
    pool = job.pool if job.pool.local else Pool()
    if catalogue.floor is None:
        maps = _dense_levels(pool, catalogue, store, periods[kept])
    else:
        maps = _sparse_levels(pool, catalogue, job.scratch(), periods[kept])
    levels = return_levels_dataset(catalogue, periods[kept], maps)
    write_return_levels(job.target("return_levels.nc"), levels, job.provenance)
    rows = zip(periods[kept], levels["risk_level"].values, strict=True)
    return [
        f"The catalogue's levels of the risk (maps in {job.config.output / 'return_levels.nc'})",
        table(((f"{period:,g} years", f"{level:.4g}") for period, level in rows), ">"),
    ]


def _dense_levels(pool: Pool, catalogue: Catalogue, store: Store, periods: Array) -> Array:
    cells, width = catalogue.study.layout.cells, max(STRIPE_VALUES // len(catalogue), 1)
    stripes = np.split(cells, range(width, len(cells), width))
    shared = store.slabs["intensity"], catalogue.frequency, periods
    return np.hstack([*pool.map(_levels_of_cells, stripes, shared=shared, label=FINDING)])


def _levels_of_cells(shared: tuple[Slab, Array, Array], cells: Array) -> Array:
    footprints, frequency, periods = shared
    return return_levels(footprints.columns(cells), frequency, periods)


def _sparse_levels(pool: Pool, catalogue: Catalogue, scratch: Path, periods: Array) -> Array:
    with stripes_of(catalogue.data, catalogue.study.layout, scratch) as stripes:
        shared = catalogue.frequency, periods
        levels = np.hstack([*pool.map(_levels_of_stripe, stripes, shared=shared, label=FINDING)])
    if (missing := np.isnan(levels).sum(axis=1)).any():
        warn(
            f"In {missing[0]:,} of {levels.shape[1]:,} cells the {periods[0]:g}-year level does not "
            "pass simulate.keep_above, and is missing in return_levels.nc. Maps up to "
            f"{periods[missing > 0][-1]:g} years have such gaps. Lower keep_above to fill them."
        )
    return levels


def _levels_of_stripe(shared: tuple[Array, Array], stripe: Stripe) -> Array:
    frequency, periods = shared
    return np.column_stack(
        [
            levels_of_highest(values, frequency[events], periods)
            for events, values in stripe.by_cell()
        ]
    )
