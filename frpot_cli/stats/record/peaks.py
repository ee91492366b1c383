"""Each cell's tail from its peaks: a shared growth curve, and shrunken departures from it.

With u the log period, the level is x_c(u) = m_c + d_c b_c + integral of d_c exp(g(u) + h_c +
sum_k t_ck f_k(u)) du. Here m and d are the mean and the standard deviation of all the cell's
values, g is the growth curve and f are its contrasts. The base b, the height h and the shapes t
are pooled between cells. It is ours, a kind of index flood (Hosking and Wallis, 1997).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.growth import contrast_shapes, fit_growth, integral, reading
from frpot_cli.stats.record.jackknife import Folds, Jackknifed
from frpot_cli.stats.record.pooling import Pooled, Pooling
from frpot_cli.stats.record.spacings import Slopes, measure_moments, measure_slopes
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.tails import LOG_PERIODS

FEWEST_DEGREES = 4
# The scales of the priors on a component of the base or the height, and of the tail index.
PRIOR_HEIGHT, PRIOR_XI = 0.02, 0.004
SHAPES, SCORING_STEPS = 3, 3
# The form of a cell's departure from the shared curve is assumed, so this share of it is error.
FORM_ERROR = 0.5
# A few large values raise both a cell's spread and its shape, so a noisy spread must not guide it.
LEAST_RELIABILITY = 0.8
OWN_REACH = 2.5  # standard errors


@dataclass(frozen=True)
class Curves:
    """What an estimator finds for the cells of one variable, in the data's units."""

    levels: Array  # (knot, cell)
    errors: Array  # (knot, cell)
    common: Array  # (term, knot) the parts of the errors that all cells share, in a typical cell
    influence: Array  # (fold, cell) on the height of the curve
    degrees: float
    used: Array  # (cell,) the values that each tail rests on
    choices: dict[str, Any]


def fit_peaks(
    summary: RecordSummary, folds: Folds, xy: Array, covariates: Mapping[str, Array]
) -> Curves:
    measured, (mean, variance) = measure_slopes(summary, folds), measure_moments(summary, folds)
    total, typical = measured.counts.sum(axis=0), measured.counts.mean(axis=1)
    # The spread of all steps is known far better than the tail, and carries the local detail.
    deviation = variance.sqrt()
    spread = deviation.log()
    terms = {name: Jackknifed(f, np.zeros_like(mean.influence)) for name, f in covariates.items()}
    terms["spread"] = spread
    terms["skew"] = Jackknifed(mean.value - summary.lowest, mean.influence).log() - spread
    pool = Pooling(xy, total, terms)
    base = pool((measured.base - mean) / deviation, PRIOR_HEIGHT)
    reach = 2 * np.sqrt(measured.base.variance)
    first = mean.value + deviation.value * base.value
    first = np.clip(first, measured.base.value - reach, measured.base.value + reach)

    shapes, sizes = contrast_shapes(measured.log_period, typical, min(SHAPES, len(typical) - 1))
    at_bands = shapes @ reading(measured.log_period).T
    height, bends = _departures(measured, at_bands, sizes, pool)
    bend, own = np.array([each.value for each in bends]), height.log() - spread
    own = Jackknifed(own.value + 0.5 / total, own.influence)
    scale = _limited(pool(own, PRIOR_HEIGHT), own.value, total)
    log_scale = spread.value + scale.value
    shared = _pool_bands(measured, np.exp(log_scale + at_bands.T @ bend)).log()
    growth = fit_growth(measured.log_period, typical, shared)
    slope = np.exp(growth.log_slope[:, None] + log_scale + shapes.T @ bend)
    start = reading(measured.base_log_period).T

    def rise_by(change: Array) -> Array:
        risen = integral(slope * change[:, None])
        return risen - np.sum(start * risen, axis=0)

    above = rise_by(np.ones(len(LOG_PERIODS)))
    at_base = np.exp(growth.log_slope @ start + log_scale)
    square = above**2 * scale.variance + at_base**2 / total
    square += sum(rise_by(s) ** 2 * b.variance for s, b in zip(shapes, bends, strict=True))
    square += (FORM_ERROR * bend[0] / sizes[0] * rise_by(np.maximum(LOG_PERIODS, 0))) ** 2
    # Pooled values are ratios to the spread, whose local error therefore stays in every level.
    local = spread.influence - (spread.influence @ pool.weights)[:, None]
    square += (deviation.value * base.value + above) ** 2 * np.sum(local**2, axis=0)
    square += variance.value * base.variance
    common = []
    for term in growth.errors:
        square += (change := rise_by(term)) ** 2
        common.append(change[:, :: 1 + len(total) // 500])
    errors = np.sqrt(square)
    chosen = {
        "threshold_peaks_per_year": float(np.prod([r**w for r, w in growth.thresholds.items()])),
        "threshold_weights": growth.thresholds,
        "pooling": {"scale": scale.shrinkage, "shape": bends[0].shrinkage},
    }
    loadings = np.mean(common / (errors[:, :: 1 + len(total) // 500] + 1e-30), axis=-1)
    influence = height.log().influence * (height.value > 0)
    return Curves(first + above, errors, loadings, influence, _degrees(influence), total, chosen)


def _degrees(influence: Array) -> float:
    """Satterthwaite's (1946). If a few seasons make most of the error, its size is unsure."""
    influence = influence[:, influence.any(axis=0)].astype(float)
    kurtosis = np.mean(influence**4, axis=0) / np.mean(influence**2, axis=0) ** 2
    spread = max(np.mean(kurtosis) - 1, 2) if kurtosis.size else 2
    return float(max(2 * len(influence) / spread, FEWEST_DEGREES))


def _departures(
    measured: Slopes, at_bands: Array, sizes: Array, pool: Pooling
) -> tuple[Jackknifed, list[Pooled]]:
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
        bends = []
        for now, shape, size in zip(bend, at_bands, sizes, strict=True):
            step = _band_mean(slopes, weights * shape[:, None] / expected)
            own = Jackknifed(now + step.value - shape @ weights, step.influence)
            bends.append(pool(own, PRIOR_XI * size, least_reliability=LEAST_RELIABILITY))
        bend = np.array([each.value for each in bends])
        form = np.exp(at_bands.T @ bend)
    return _band_mean(slopes, weights / (shared * form)), bends


def _band_mean(field: Jackknifed, weights: Array) -> Jackknifed:
    return Jackknifed(
        np.sum(field.value * weights, axis=0), np.einsum("fbc,bc->fc", field.influence, weights)
    )


def _pool_bands(measured: Slopes, expected: Array) -> Jackknifed:
    """(band,) the mean over cells of the slopes over those `expected`."""
    counts, slopes = measured.counts, measured.slopes
    weights = counts / counts.sum(axis=1, keepdims=True) / np.maximum(expected, 1e-30)
    return Jackknifed(
        np.sum(slopes.value * weights, axis=1), np.einsum("fbc,bc->fb", slopes.influence, weights)
    )


def _limited(pooled: Pooled, own: Array, counts: Array) -> Pooled:
    """A cell unlike all others keeps within reach of its own record (Efron and Morris, 1972)."""
    reach = OWN_REACH / np.sqrt(counts)
    value = np.clip(pooled.value, own - reach, own + reach)
    return Pooled(value, pooled.variance + (value - pooled.value) ** 2, pooled.shrinkage)
