"""Each cell's tail, from the summary of the record: a shared curve, and pooled departures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.record.growth import RARITY, contrast_shapes, fit_growth, integral, reading
from frpot_cli.stats.record.slopes import (
    Folds,
    Measured,
    Slopes,
    measure_moments,
    measure_slopes,
)
from frpot_cli.stats.record.smoothing import Pooled, Pooling
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.suspects import wild_peaks, without
from frpot_cli.stats.record.tails import RATES, CellTails

FEWEST_PEAKS, FEWEST_DEGREES = 5, 4
# The usual size of a true pattern in the base level, the log of the scale, and the tail index.
USUAL_BASE, USUAL_SCALE, USUAL_XI = 0.03, 0.02, 0.004
SHAPES, SCORING_STEPS = 3, 3
# In a heavy tail, most records lack the rare seasons that make most of the variance.
HEAVY_TAIL_DOUBT = 1.5
# The form of a cell's departure from the shared curve is assumed, so this share of it is in doubt.
FORM_DOUBT = 0.5
# A few large values raise both a cell's spread and its shape, so a noisy spread must not guide it.
LEAST_REAL = 0.8
# A calm record gives both low levels and small errors, so intervals must reach further upward.
SKEW = 0.15
OWN_REACH = 2.5  # standard errors


@dataclass(frozen=True)
class TailFit:
    tails: CellTails
    peaks: Array  # (cell,) how many each tail rests on
    choices: list[dict[str, Any]]  # the threshold and the pooling, for each variable


def fit_tails(
    summary: RecordSummary,
    geometry: Geometry,
    covariates: Mapping[str, Array] | None = None,
    seasons: Seasons | None = None,
) -> TailFit:
    """`seasons` are those of a resample. A cell without a peak stays at its lowest value."""
    summary = without(summary, wild_peaks(summary, geometry.xy))
    copies = np.ones(len(summary.seasons), int) if seasons is None else summary.copies(seasons)
    folds, origin = Folds.of(summary, copies), summary.lowest.astype(float)
    peaks = np.sum(copies[summary.peak_season], axis=0, where=~np.isnan(summary.peaks))
    years = copies @ summary.shares
    levels, errors = np.tile(origin, (len(RATES), 1)), np.zeros((len(RATES), len(origin)))
    used, choices, degrees = np.zeros(len(origin)), [], len(folds) - 1.0
    for cells in geometry.variable_cells():
        if peaks[cells].max() < FEWEST_PEAKS:
            raise InputError(
                f"No cell has {FEWEST_PEAKS} peaks in the record, so no tail can be fitted. Add "
                "data, or shorten decluster.separation."
            )
        # Where lower peaks were not kept, the last one begins no spacing.
        cells = cells[(peaks[cells] > ~np.isnan(summary.peaks[-1, cells])) & (years[cells] > 0)]
        own = summary if len(cells) == len(origin) else summary.take(cells)
        slopes = measure_slopes(own, copies, folds)
        given = {name: field[cells] for name, field in (covariates or {}).items()}
        moments = measure_moments(own, copies, folds)
        level, error, chosen = _fit_cells(slopes, moments, origin[cells], geometry.xy[cells], given)
        levels[:, cells] = np.maximum(level, origin[cells])
        errors[:, cells] = error / np.maximum(level - origin[cells], error + 1e-30)
        used[cells] = slopes.counts.sum(axis=0)
        choices.append(chosen)
        degrees = min(degrees, _degrees_of_freedom(slopes))
    tails = CellTails(RATES, levels, errors, origin, degrees, SKEW)
    for cells in geometry.variable_cells():
        errors[:, cells] *= 1 + HEAVY_TAIL_DOUBT * np.clip(np.median(tails.xi[cells]), 0, 0.3)
    return TailFit(tails, used, choices)


def _degrees_of_freedom(measured: Slopes) -> float:
    """Satterthwaite's. If a few seasons make most of the noise, its size is itself unsure."""
    height = _band_mean(
        measured.slopes, measured.counts / np.maximum(measured.counts.sum(axis=0), 1e-9)
    )
    noise = height.log().noise[:, height.value > 0]
    kurtosis = np.mean(noise**4, axis=0) / np.maximum(np.mean(noise**2, axis=0) ** 2, 1e-30)
    return float(max(2 * len(noise) / max(np.mean(kurtosis) - 1, 2), FEWEST_DEGREES))


def _fit_cells(
    measured: Slopes,
    moments: tuple[Measured, ...],
    origin: Array,
    xy: Array,
    covariates: Mapping[str, Array],
) -> tuple[Array, Array, dict[str, Any]]:
    """Levels (knot, cell), their standard errors, and what was chosen."""
    counts, (mean, variance) = measured.counts, moments
    total, typical = counts.sum(axis=0), counts.mean(axis=1)
    # The spread of all steps is known far better than the tail, and carries the local detail.
    spread = variance.log()
    spread = Measured(spread.value / 2, spread.noise / 2)
    deviation = np.exp(spread.value)
    rise = measured.base - mean
    rise = Measured(rise.value / deviation, (rise.noise - rise.value * spread.noise) / deviation)
    terms = {name: Measured(f, np.zeros_like(mean.noise)) for name, f in covariates.items()}
    terms["spread"] = spread
    terms["skew"] = Measured(mean.value - origin, mean.noise).log() - spread
    pool = Pooling(xy, total, terms)
    base = pool(rise, USUAL_BASE)

    shapes, sizes = contrast_shapes(measured.rarity, typical, min(SHAPES, len(typical) - 1))
    at_bands = shapes @ reading(measured.rarity).T
    height, bends = _departures(measured, at_bands, sizes, pool)
    bend = np.array([each.value for each in bends])
    own = height.log() - spread
    own = Measured(own.value + 0.5 / total, own.noise)
    scale = _limited(pool(own, USUAL_SCALE), own.value, total)
    log_scale = spread.value + scale.value
    growth = fit_growth(
        measured.rarity, typical, _pool_bands(measured, np.exp(log_scale + at_bands.T @ bend)).log()
    )
    slope = np.exp(growth.log_slope[:, None] + log_scale + shapes.T @ bend)
    start = reading(measured.base_rarity).T

    def rise_by(change: Array) -> Array:
        risen = integral(slope * change[:, None])
        return risen - np.sum(start * risen, axis=0)

    above = rise_by(np.ones(len(RARITY)))
    square = above**2 * scale.variance + np.exp(2 * growth.log_slope[0] + 2 * log_scale) / total
    square += sum(rise_by(s) ** 2 * b.variance for s, b in zip(shapes, bends, strict=True))
    xi_departure = bend[0] / sizes[0]
    square += (FORM_DOUBT * xi_departure * rise_by(np.maximum(RARITY, 0))) ** 2
    square += sum(rise_by(term) ** 2 for term in growth.errors)
    # Pooled values are ratios to the spread, whose local error therefore stays in every level.
    local_noise = spread.noise - (spread.noise @ pool.weights)[:, None]
    square += (deviation * base.value + above) ** 2 * np.sum(local_noise**2, axis=0)
    square += deviation**2 * base.variance
    chosen = {
        "threshold_peaks_per_year": float(np.prod([r**w for r, w in growth.thresholds.items()])),
        "threshold_weights": growth.thresholds,
        "pooling": {"scale": scale.kept, "shape": bends[0].kept},
    }
    first = mean.value + deviation * base.value
    first = np.clip(
        first,
        *(
            measured.base.value + s * 2 * np.sqrt(np.sum(measured.base.noise**2, axis=0))
            for s in (-1, 1)
        ),
    )
    return first + above, np.sqrt(square), chosen


def _departures(
    measured: Slopes, at_bands: Array, sizes: Array, pool: Pooling
) -> tuple[Measured, list[Pooled]]:
    """Each cell's own height of the curve, and the pooled size of each shape (shape, band).

    This is Fisher scoring. One step would understate large departures, as across a divide.
    """
    slopes, weights = measured.slopes, measured.counts / measured.counts.sum(axis=0)
    height, bend = _band_mean(slopes, weights), np.zeros((len(sizes), weights.shape[1]))
    form = np.ones(weights.shape)
    for _ in range(SCORING_STEPS):
        shared = _pool_bands(measured, height.value * form).value[:, None]
        height = _band_mean(slopes, weights / (shared * form))
        expected = np.maximum(shared * form * height.value, 1e-30)
        ratio = Measured(slopes.value / expected - 1, slopes.noise / expected)
        steps = (_band_mean(ratio, weights * shape[:, None]) for shape in at_bands)
        bends = [
            pool(Measured(now + step.value, step.noise), USUAL_XI * size, least_real=LEAST_REAL)
            for now, step, size in zip(bend, steps, sizes, strict=True)
        ]
        bend = np.array([each.value for each in bends])
        form = np.exp(at_bands.T @ bend)
    return _band_mean(slopes, weights / (shared * form)), bends


def _band_mean(field: Measured, weights: Array) -> Measured:
    return Measured(
        np.sum(field.value * weights, axis=0), np.einsum("fbc,bc->fc", field.noise, weights)
    )


def _pool_bands(measured: Slopes, expected: Array) -> Measured:
    """(band,) the mean over cells of the slopes over those `expected`."""
    counts = measured.counts
    weights = counts / counts.sum(axis=1, keepdims=True) / np.maximum(expected, 1e-30)
    slopes = measured.slopes
    return Measured(
        np.sum(slopes.value * weights, axis=1), np.einsum("fbc,bc->fb", slopes.noise, weights)
    )


def _limited(pooled: Pooled, own: Array, counts: Array) -> Pooled:
    """A cell unlike all others keeps within reach of its own record (Efron and Morris, 1972)."""
    reach = OWN_REACH / np.sqrt(counts)
    value = np.clip(pooled.value, own - reach, own + reach)
    return Pooled(value, pooled.variance + (value - pooled.value) ** 2, pooled.kept)
