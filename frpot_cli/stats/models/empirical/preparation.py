"""From observed events to the parts of the generator that need no search."""

import numpy as np
from scipy.special import ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.transform import gp_from_log
from frpot_cli.stats.models.calibrated.knots import common_curvature
from frpot_cli.stats.models.calibrated.tails import Tails, excesses, fit_tails, pool, risk_xi
from frpot_cli.stats.models.empirical.dry import neighbour_mean, spread_dry_scores
from frpot_cli.stats.models.empirical.parents import Parents
from frpot_cli.stats.models.empirical.quantiles import (
    KNOT_COUNT,
    TAIL_SHARE,
    eased_to_floor,
    fit_curves,
    rank_rarities,
    scores_of,
    share_forms,
    tail_count,
)
from frpot_cli.stats.models.empirical.variation import SCORE_UNIT, pack
from frpot_cli.stats.simulation.risk_law import LAW_RARITY, TableLaw

CHUNK_VALUES = 1 << 21
PARENT_VALUES = 1 << 27  # 256 MiB
LEAST_PARENTS = 200
TAIL_CELLS = 400
LEAST_PROFILE = 0.1
FADING_EVENTS, FADING_POINTS = 600, 1000


def pooled_tails(sample: Sample, floor: Array) -> Tails:
    """The tail indices of the risk and of the cells at the peak, drawn towards each other."""
    geometry, count = sample.selection.geometry, len(sample)
    from_risk, ranks = risk_xi(excesses(sample)), min(count, round(tail_count(count) / TAIL_SHARE))
    indices = np.empty((2, len(geometry)))
    for cells in geometry.variable_cells():
        some = np.random.default_rng(0).permutation(cells)[:TAIL_CELLS]
        observed = np.sort(sample.values[:, sample.selection.peak_index, some].T)[:, -ranks:]
        rarities = np.broadcast_to(rank_rarities(count)[-ranks:], observed.shape)
        own = common_curvature(observed, rarities, floor[some])
        indices[:, cells] = np.c_[[*pool(from_risk, from_risk if own is None else own, count)]]
    xi = float(indices[0, 0]) if geometry.component is None else indices[0]
    return fit_tails(sample, xi, indices[1])


def local_risk_law(sample: Sample, xi: float) -> TableLaw:
    """The observed risks, with a Pareto tail. A maximum over cells is not Pareto lower down."""
    excess, top = np.sort(excesses(sample)), tail_count(len(sample))
    rarity = rank_rarities(len(excess))
    start, level = rarity[-top - 1], excess[-top - 1]
    scale = (excess[-top:] - level).mean() * (1 - min(xi, 0.7))
    body = np.interp(LAW_RARITY, np.append(0, rarity), np.append(0, excess))
    tail = level + scale * gp_from_log(np.maximum(LAW_RARITY - start, 0), xi)
    # Levels must rise strictly for the law to have an inverse.
    levels = np.where(start > LAW_RARITY, body, tail) + 1e-6 * excess.mean() * LAW_RARITY
    return TableLaw(sample.selection.threshold + levels, LAW_RARITY)


def standardise_events(sample: Sample, floor: Array, xi: Array) -> tuple[Array, Parents]:
    """The curves (lag, cell, knot) and the parents. `floor` and `xi` have one value a cell."""
    (count, lags, cells), risk = sample.values.shape, sample.risk
    by_risk = np.argsort(-risk, kind="stable")
    ranks = _kept_ranks(count, max(LEAST_PARENTS, PARENT_VALUES // (lags * cells)))
    events, width = by_risk[ranks], max(1, CHUNK_VALUES // count)
    curves = np.empty((lags, cells, KNOT_COUNT), dtype=np.float32)
    packed = np.empty((len(events), lags, cells), dtype=np.int16)
    mean = neighbour_mean(sample.selection.geometry)
    for lag in range(lags):
        for first in range(0, cells, width):
            part = slice(first, first + width)
            curves[lag, part] = fit_curves(sample.values[:, lag, part], floor[part], xi[part])
        lowest = sample.values[:, lag].min(axis=0)
        curves[lag] = eased_to_floor(share_forms(curves[lag], mean, count), lowest, floor)
        values = np.maximum(sample.values[events, lag], floor, dtype=np.float32)
        scores, dry = scores_of(values, curves[lag]), values <= floor.astype(np.float32)
        packed[:, lag] = pack(spread_dry_scores(scores, dry, mean) if dry.any() else scores)
    edges = np.concatenate([[0], (ranks[1:] + ranks[:-1] + 1) / 2, [count]])
    time = np.full(count, np.nan) if sample.time is None else sample.time.astype(float)
    return curves, Parents(
        packed, risk[events], time[events], sample.season[events], np.diff(edges) / count
    )


def _kept_ranks(count: int, most: int) -> Array:
    """All ranks or, if memory forbids, the highest and then an even selection of the others."""
    if count <= most:
        return np.arange(count)
    rest = np.linspace(most // 4, count - 1, most - most // 4)
    return np.concatenate([np.arange(most // 4), np.rint(rest).astype(int)])


def lift_profile(selection: Selection, parents: Parents) -> Array:
    """How far each point's score rises with the risk (lag, cell); about 1 in the risk region.

    It is the regression on the risk's own score, shrunk towards its mean as far as it is noise.
    """
    risk = selection.risk
    if risk.localised:
        return np.ones(selection.shape, dtype=np.float32)
    score = -ndtri(parents.rank)
    score = (score - score.mean()) / score.std()
    slope = np.einsum("e,elc->lc", score, parents.scores) * SCORE_UNIT / len(score)
    noise = np.mean(np.maximum(1 - slope**2, 0)) / len(score)
    slope -= min(1, noise / (slope.var() + 1e-12)) * (slope - slope.mean()) * 0.9
    unit = slope[selection.peak_index] @ risk.weights / np.abs(risk.weights).sum()
    profile = slope / unit if unit > 0 else np.ones(selection.shape)
    if risk.weights.min() >= 0:
        profile = np.maximum(profile, LEAST_PROFILE)
    return profile.astype(np.float32)


def local_fading(selection: Selection, parents: Parents) -> float:
    """The fading at which storms widen with their peak as the stronger half of the events did.

    Noise in the peak flattens that regression, and the rarest storms may be more connected than
    those observed. So the result lies half way to no fading.
    """
    strong = parents.scores[: min(max(len(parents) // 2, 5), FADING_EVENTS)]
    top = strong[:, selection.peak_index, selection.risk.cells].max(axis=1) * SCORE_UNIT
    scores = strong.reshape(len(strong), -1)[:, :: 1 + strong[0].size // FADING_POINTS] * SCORE_UNIT
    slope = np.cov(top, scores.mean(axis=1))[0, 1] / max(top.var(ddof=1), 1e-12)
    depth, tried = np.maximum(top[:, None] - scores, 0), np.linspace(0, 1.2, 25)
    shares = np.array([np.mean(1 / (1 + t * (1 + t / 2))) for t in (f * depth for f in tried)])
    return round(float(tried[np.abs(shares - slope).argmin()]) / 2, 3)
