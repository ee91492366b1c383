"""Curves that carry the generator's latent order statistics to the observed ones.

Both are (point, rank) arrays, ascending. The latent ones are means over many samples of the
observed size, so a sample of that size from the generator is expected to look like the record.
"""

import numpy as np
from scipy.optimize import brentq

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.margins.transform import gp_from_log
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.resources import each_in_threads
from frpot_cli.stats.simulation.curves import KnotCurves

MOST_RANKS = 200
KNOTS = 9  # odd, as the curves' inner loop takes two segments at a time
CHUNK = 10_000


def observed_ranks(values: Array) -> Array:
    """(event, point) to (point, rank). A long record is reduced to its quantiles."""
    if len(values) > MOST_RANKS:
        levels = (np.arange(MOST_RANKS) + 0.625) / (MOST_RANKS + 0.25)
        values = np.quantile(values, levels, axis=0, method="closest_observation")
    return np.sort(values.T.astype(np.float32, order="C"))


def latent_ranks(latent: Array, size: int) -> Array:
    """Mean order statistics of samples of `size`, from (point, draw)."""
    samples = latent[:, : latent.shape[1] // size * size].reshape(len(latent), -1, size)
    return np.sort(samples).mean(axis=1)


def share_between_lags(observed: Array, latent: Array, floor: Array, events: int) -> Array:
    """Smooth observed ranks (lag, cell, rank) between a curve a lag and a curve a cell.

    Each lag keeps its mean and spread. How its shape departs from the latent one is mostly noise
    in a short record, so that is shrunk to the cell's average. Cells with dry values are left.
    """
    (x, mean, sd), (z, _, _) = _standardise(observed), _standardise(latent)
    departure = x - z
    x -= tuning.PRIOR_EVENTS / (tuning.PRIOR_EVENTS + events) * (departure - departure.mean(axis=0))
    smooth = np.sort(mean + sd * x)
    wet = (np.minimum(observed, smooth)[..., 0] > floor).all(axis=0)
    return np.where(wet[:, None], smooth, observed)


def _standardise(ranks: Array) -> tuple[Array, Array, Array]:
    mean, sd = ranks.mean(axis=-1, keepdims=True), ranks.std(axis=-1, keepdims=True)
    return (ranks - mean) / np.where(sd > 0, sd, 1), mean, sd


def match_curves(observed: Array, latent: Array, floor: Array, curvature: Array) -> KnotCurves:
    """`curvature` (point,) is the tail index on the latent scale."""
    arrays = observed, latent, floor, curvature

    def chunk(first: int) -> tuple[Array, ...]:
        return _match(*(array[first : first + CHUNK].astype(float) for array in arrays))

    starts = range(0, len(observed), CHUNK)
    parts = [*each_in_threads(chunk, starts)] if len(starts) > 1 else [chunk(0)]
    return KnotCurves(*map(np.concatenate, zip(*parts, strict=True)))


def common_curvature(observed: Array, latent: Array, floor: Array) -> float | None:
    """The tail index at which the points' largest excesses take their observed share of the total.

    A share has no scale, so it is nearly free of the bias that one fitted scale a point causes.
    """
    observed, latent = observed.astype(float), latent.astype(float)
    knots, heights, tail = _body(observed, latent, floor)
    excess = np.where(tail, observed - heights[:, -1:], 0)
    usable = (tail.sum(axis=1) >= 4) & (excess.sum(axis=1) > 0)
    if not usable.any():
        return None
    span = np.where(tail, latent - knots[:, -1:], 0)[usable]
    place = np.cumsum(tail, axis=1)[usable] / tail.sum(axis=1)[usable, None]

    def share(values: Array) -> float:
        return np.mean((values * place).sum(axis=1) / values.sum(axis=1))

    def gap(xi: float) -> float:
        return share(gp_from_log(span, xi)) - share(excess[usable])

    low, high = tuning.CELL_XI
    return low if gap(low) > 0 else high if gap(high) < 0 else brentq(gap, low, high, xtol=1e-4)


def _match(observed: Array, latent: Array, floor: Array, curvature: Array) -> tuple[Array, ...]:
    knots, heights, tail = _body(observed, latent, floor)
    span = gp_from_log(np.where(tail, latent - knots[:, -1:], 0), curvature[:, None]).sum(axis=1)
    excess = np.where(tail, observed - heights[:, -1:], 0).sum(axis=1)
    body_slope = _slope(knots, heights, KNOTS - 1)
    # Rounding can leave a tail with no excess; a flat one would cap the cell for ever.
    tail_slope = np.where(excess > 0, excess / np.maximum(span, 1e-6), body_slope)
    low_slope = np.where(heights[:, 0] > floor, _slope(knots, heights, 3), 0)
    return floor, knots, heights, low_slope, tail_slope, curvature


def _slope(knots: Array, heights: Array, last: int) -> Array:
    return (heights[:, last] - heights[:, 0]) / np.maximum(knots[:, last] - knots[:, 0], 1e-6)


def _body(observed: Array, latent: Array, floor: Array) -> tuple[Array, Array, Array]:
    """Knots as means over runs of ranks, the first at the edge of the dry values if there are any.

    Also returns the mask of the ranks in the tail.
    """
    size = observed.shape[1]
    observed = np.maximum(observed, floor[:, None])
    dry = (observed <= floor[:, None]).sum(axis=1)
    top = np.maximum(dry, round(tuning.TAIL_LEVEL * size) if size > 3 else size - 1)
    count = KNOTS - (dry > 0)
    steps = np.maximum(np.arange(KNOTS + 1) - (dry > 0)[:, None], 0) / count[:, None]
    edges = dry[:, None] + (top - dry)[:, None] * steps
    width = np.diff(edges)
    knots, heights = (
        np.diff(_interpolate(np.pad(np.cumsum(ranks, axis=1), ((0, 0), (1, 0))), edges))
        / np.where(width > 0, width, 1)
        for ranks in (latent, observed)
    )
    # Blom's rule gives the share of draws below a mean order statistic.
    edge = _interpolate(latent, np.clip(dry * (size + 0.25) / size - 0.625, 0, size - 1)[:, None])
    knots, heights = np.where(width > 0, knots, edge), np.where(width > 0, heights, floor[:, None])
    tail = np.arange(size) >= top[:, None]
    return np.maximum.accumulate(knots, axis=1), np.maximum.accumulate(heights, axis=1), tail


def _interpolate(table: Array, position: Array) -> Array:
    left = np.minimum(position.astype(int), table.shape[1] - 2)
    low, high = (np.take_along_axis(table, left + shift, axis=1) for shift in (0, 1))
    return low + (position - left) * (high - low)
