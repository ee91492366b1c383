"""Daily indices from the EOFs of a gridded field's anomalies."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from frpot_cli.config.sections.occurrence import EofField
from frpot_cli.errors import InputError
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.dates import DAY, split_times
from frpot_cli.io.indices.index import Index
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.eof import anomalies, leading_eofs
from frpot_cli.stats.occurrence import year_fraction

BYTES_PER_VALUE = 40  # of the daily means and their copies, for each day and cell


@dataclass(frozen=True)
class EofIndices:
    indices: dict[str, Index]
    explained: dict[str, float]
    patterns: xr.Dataset
    warnings: tuple[str, ...]


def memory_needed(archive: Archive) -> int:
    return BYTES_PER_VALUE * len(np.unique(archive.time // DAY)) * len(archive.layout.cells)


def eof_indices(archive: Archive, name: str, settings: EofField) -> EofIndices:
    days, means = _daily_means(archive)
    kept_days, kept_cells = _complete_part(np.isfinite(means), settings.max_missing)
    if not (kept_days.any() and kept_cells.any()):
        raise InputError("too many values are missing. Choose a domain and a period with data.")
    dates = np.column_stack(split_times(days[kept_days] * DAY, archive.quantity.calendar))
    eofs = leading_eofs(
        anomalies(means[np.ix_(kept_days, kept_cells)], year_fraction(*dates.T[1:])),
        archive.layout.geometry.area[kept_cells],
        max(settings.modes),
    )
    indices, explained, patterns = {}, {}, archive.layout.coords.copy()
    for mode, label in settings.index_names(name).items():
        series = zip(map(tuple, dates.tolist()), eofs.indices[:, mode - 1], strict=True)
        indices[label], explained[label] = Index(dict(series)), eofs.explained[mode - 1]
        pattern = np.full(len(kept_cells), np.nan)
        pattern[kept_cells] = eofs.patterns[mode - 1]
        patterns[label] = archive.layout.variable(
            pattern, long_name=f"anomaly when {label} is 1", units=archive.quantity.units
        )
    warnings = [f"{name}:{text[8:]}" for text in archive.quirks if text.startswith("warning:")]
    if not (kept_days.all() and kept_cells.all()):
        warnings.append(
            f"The EOFs of {name} leave out {np.sum(~kept_cells):,} cells and "
            f"{np.sum(~kept_days):,} days with missing values."
        )
    return EofIndices(indices, explained, patterns, tuple(warnings))


def _daily_means(archive: Archive) -> tuple[Array, Array]:
    days, day_of_step = np.unique(archive.time // DAY, return_inverse=True)
    totals, counts = np.zeros((2, len(days), len(archive.layout.cells)))
    for steps, values in archive.blocks(archive.layout.cells):
        rows, starts = np.unique(day_of_step[steps], return_index=True)
        present = np.isfinite(values)
        totals[rows] += np.add.reduceat(np.where(present, values, 0), starts, dtype=float)
        counts[rows] += np.add.reduceat(present, starts, dtype=float)
    return days, totals / np.where(counts > 0, counts, np.nan)


def _complete_part(present: Array, max_missing: float) -> tuple[Array, Array]:
    """Days and cells with no gap: cells often missing go first, then days that still lack one."""
    usual = present.mean(axis=0) >= (1 - max_missing) * present.any(axis=1).mean()
    return np.asarray(present[:, usual].all(axis=1)), usual
