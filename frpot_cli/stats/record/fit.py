"""The tails of one series: screening, then the estimator for its kind of record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.record.jackknife import Folds
from frpot_cli.stats.record.maxima import FEWEST_MAXIMA, fit_maxima
from frpot_cli.stats.record.peaks import fit_peaks
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.suspects import pinned, uncapped, wild_peaks, without
from frpot_cli.stats.record.tails import RATES, CellTails

FEWEST_PEAKS = 5
# In a heavy tail, most records lack the rare seasons that make most of the variance.
HEAVY_TAIL_ERROR = 1.5
# A calm record gives both low levels and small errors, so intervals must reach further upward.
SKEW = 0.15


@dataclass(frozen=True)
class TailFit:
    tails: CellTails
    used: Array  # (cell,) how many peaks or maxima each tail rests on
    choices: list[dict[str, Any]]  # the threshold and the pooling, for each variable


def fit_tails(
    summary: RecordSummary,
    geometry: Geometry,
    covariates: Mapping[str, Array] | None = None,
    *,
    yearly_maxima: bool = False,
) -> TailFit:
    """A cell with nothing to fit stays at its lowest value, and a `pinned` one at its highest."""
    caps: Array | float = np.inf
    top = np.fmax.reduce(summary.maxima)
    fixed = pinned(summary) & (not yearly_maxima)
    if yearly_maxima:
        estimator, count = fit_maxima, np.isfinite(summary.maxima).sum(axis=0)
        usable = (count >= FEWEST_MAXIMA) & (summary.counts > 0)
        span = top - summary.lowest
        origin = (summary.lowest - usable * span).astype(float)
    else:
        summary, caps = uncapped(without(summary, wild_peaks(summary, geometry.xy)))
        estimator, count, origin = fit_peaks, summary.counts, summary.lowest.astype(float)
        usable = (count > 0) & (summary.years > 0)
    folds, used = Folds.of(summary), np.zeros(len(origin))
    levels, errors = np.tile(origin, (len(RATES), 1)), np.zeros((len(RATES), len(origin)))
    levels[:, fixed], used[fixed] = top[fixed], np.maximum(count, summary.years)[fixed]
    local, found = np.zeros((len(folds), len(origin)), dtype=np.float32), []
    for cells in geometry.variable_cells():
        if (count * usable)[cells].max() < FEWEST_PEAKS and not fixed[cells].any():
            what = "yearly maxima that differ" if yearly_maxima else "peaks in the record"
            remedy = "." if yearly_maxima else ", or shorten decluster.separation."
            raise InputError(
                f"No cell has {FEWEST_PEAKS} {what}, so no tail can be fitted. Add data{remedy}"
            )
        if not len(cells := cells[(usable & ~fixed)[cells]]):
            continue
        own = summary if len(cells) == len(origin) else summary.take(cells)
        given = {name: field[cells] for name, field in (covariates or {}).items()}
        found.append(curves := estimator(own, folds, geometry.xy[cells], given))
        levels[:, cells], used[cells] = np.maximum(curves.levels, origin[cells]), curves.used
        height = np.maximum(curves.levels - origin[cells], curves.errors + 1e-30)
        xi = np.median(CellTails(RATES, levels, errors, origin, 0).take(cells).xi)
        errors[:, cells] = curves.errors / height * (1 + HEAVY_TAIL_ERROR * np.clip(xi, 0, 0.3))
        local[:, cells] = _local_loadings(curves.influence)
    degrees = min([len(folds) - 1.0, *(curves.degrees for curves in found)])
    tails = CellTails(RATES, np.minimum(levels, caps), errors, origin, degrees, SKEW)
    common = found[0].common if found else np.zeros((1, len(RATES)))
    tails = replace(tails, bunching=summary.bunching, common=common, local=local)
    return TailFit(tails, used, [curves.choices for curves in found])


def _local_loadings(influence: Array) -> Array:
    """Each cell's influences, less what all share, scaled to a length of 1."""
    unit = influence / (np.linalg.norm(influence, axis=0) + 1e-30)
    unit = unit - unit.mean(axis=1, keepdims=True) * (1 - 1 / unit.shape[1])
    return unit / (np.linalg.norm(unit, axis=0) + 1e-30)
