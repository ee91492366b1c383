"""Fitting the empirical model, and what the user must be told about it."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.special import ndtri

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.on_disk import even_events
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.transform import Margins, gp_from_log
from frpot_cli.stats.models.calibrated.fit import dry_level
from frpot_cli.stats.models.calibrated.knots import common_curvature
from frpot_cli.stats.models.calibrated.tails import Tails, excesses, fit_tails, pool, risk_xi
from frpot_cli.stats.models.empirical import quantiles, tuning
from frpot_cli.stats.models.empirical.model import LIMITS, EmpiricalModel, Shaping, fixed_shaping
from frpot_cli.stats.models.empirical.moves import cell_spacing
from frpot_cli.stats.models.empirical.variation import Parents, pack, smoothed
from frpot_cli.stats.models.interface import Fit, Recipe
from frpot_cli.stats.resources import in_threads
from frpot_cli.stats.simulation.risk_law import LAW_LOG_PERIODS, TableLaw

REGIONAL_SHAPING = Shaping(move=0.0, noise=0.0, likeness=0.8, fading=0.0)
# Where one cell sets the risk, it says little of a storm's shape, and rare storms are sharper.
LOCAL_SHAPING = Shaping(move=0.0, noise=0.0, likeness=0.5, fading=0.2)
LEAST_EVENTS, ENOUGH_EVENTS = 10, 50
CHUNK_VALUES, PARENT_VALUES, LEAST_PARENTS = 1 << 19, 1 << 27, 200  # parents take 256 MiB
TAIL_CELLS = 400
LEAST_PROFILE = 0.1
REACH = 12.0  # of the search for the lift that meets the threshold


def fit_empirical(sample: Sample, margins: Margins, recipe: Recipe, earlier: Shaping | None) -> Fit:
    """A refit keeps the `earlier` shaping: a resample repeats seasons, which spoils the choice."""
    _refuse_unfit(sample, recipe)
    selection, fixed = sample.selection, fixed_shaping(recipe.settings["fixed"])
    pools_xi = recipe.margins.method == "independence" and margins.tails is None
    floor, notes = dry_level(sample)
    floor = _positive_floor(sample, floor)
    tails = _pooled_tails(sample, floor) if pools_xi else fit_tails(sample, margins.xi, margins.xi)
    curves, parents = _standardise(sample, floor, tails.cell_xi)
    profile, local = _lift_profile(selection, parents).ravel(), selection.risk.localised
    law = TableLaw(tails.law.level(np.exp(-LAW_LOG_PERIODS)), LAW_LOG_PERIODS)
    if selection.risk.catches_local_extremes:
        law = _local_risk_law(sample, float(tails.cell_xi.mean()))
    known, seed = fixed if earlier is None else asdict(earlier), recipe.settings["seed"]
    shaping = replace(LOCAL_SHAPING if local else REGIONAL_SHAPING, **known)
    parts = parents, curves.reshape(len(profile), -1), floor, profile, law, shaping
    inner = selection.risk.catches_local_extremes and len(selection.lags) > 2
    model = EmpiricalModel(selection, margins, sample.events_per_year, *parts, inner)
    details: dict[str, object] = {"parents": len(parents), "risk_scale": tails.law.scale}
    ends = {"range": cell_spacing(selection.geometry), "noise": max(tuning.NOISES)}
    if not {"move", "noise"} <= set(known):
        best, rows, ends["move"] = tuning.choose_variation(model, known, seed)
        shaping = replace(shaping, move=best["move"], noise=best["noise"])
        details["cross_validation"] = rows
        if best["copies"] > 3 * tuning.MOST_COPIES:
            remedy = "Raise dependence.fixed.noise or move."
            notes += (f"{best['copies']:.0%} of new events nearly copy observed ones. {remedy}",)
    if local and not {"smoothing", "range"} <= set(known):
        variation = replace(model, shaping=replace(shaping, smoothing=0)).generator().variation
        if "smoothing" not in known:
            found = tuning.fit_smoothing(replace(model, shaping=shaping), variation, seed)
            shaping = replace(shaping, smoothing=found)
        if "range" not in known:
            noise = smoothed(variation.noise, selection.geometry, shaping.smoothing)
            varied = replace(model, shaping=shaping), variation._replace(noise=noise)
            shaping = replace(shaping, range=tuning.fit_range(*varied, sample, seed))
    estimated = ("move", "noise", "range", "smoothing") if local else ("move", "noise")
    on_bound = tuple(
        name
        for name, end in ends.items()
        if name in estimated and name not in known and np.isclose(vars(shaping)[name], end, 0.005)
    )
    notes += tuple(
        f"{name} is {vars(shaping)[name]:.3g}, the end of the values that were tried. To go "
        f"further, set dependence.fixed.{name}."
        for name in on_bound
    )
    if shaping.smoothing == 1 and "smoothing" not in known:
        notes += ("smoothing is 1, its limit: new events stay a little rougher than observed.",)
    note = (
        "Long return levels depend on the tail index, which is pooled from the cells and the "
        f"risk. The risk alone gives {risk_xi(excesses(sample)):.2f}."
    )
    return Fit(
        replace(model, shaping=shaping, margins=_tail_margins(model, tails)),
        "cross-validation",
        [name for name in estimated if name not in fixed],
        on_bound=on_bound,
        details=details,
        warnings=(*notes, *_warnings(sample, len(parents), recipe)),
        xi_note=note if pools_xi else None,
    )


def _pooled_tails(sample: Sample, floor: Array) -> Tails:
    """The tail indices of the risk and of the cells at the peak, drawn towards each other."""
    geometry, count = sample.selection.geometry, len(sample)
    from_risk = risk_xi(excesses(sample))
    ranks = min(count, round(quantiles.tail_count(count) / quantiles.TAIL_SHARE))
    indices = np.empty((2, len(geometry)))
    for cells in geometry.variable_cells():
        some = np.random.default_rng(0).permutation(cells)[:TAIL_CELLS]
        observed = np.sort(sample.values[:, sample.selection.peak_index, some].T)[:, -ranks:]
        expected = np.broadcast_to(quantiles.exponential_scores(count)[-ranks:], observed.shape)
        own = common_curvature(observed, expected, floor[some])
        indices[:, cells] = np.c_[[*pool(from_risk, from_risk if own is None else own, count)]]
    xi = float(indices[0, 0]) if geometry.component is None else indices[0]
    return fit_tails(sample, xi, indices[1])


def _local_risk_law(sample: Sample, xi: float) -> TableLaw:
    """The observed risks, with a Pareto tail. A maximum over cells is not Pareto lower down."""
    excess, top = np.sort(excesses(sample)), quantiles.tail_count(len(sample))
    expected = quantiles.exponential_scores(len(excess))
    start, level = expected[-top - 1], excess[-top - 1]
    scale = (excess[-top:] - level).mean() * (1 - min(xi, 0.7))
    body = np.interp(LAW_LOG_PERIODS, np.append(0, expected), np.append(0, excess))
    tail = level + scale * gp_from_log(np.maximum(LAW_LOG_PERIODS - start, 0), xi)
    # Levels must rise strictly for the law to have an inverse.
    levels = np.where(start > LAW_LOG_PERIODS, body, tail) + 1e-6 * excess.mean() * LAW_LOG_PERIODS
    return TableLaw(sample.selection.threshold + levels, LAW_LOG_PERIODS)


def _standardise(sample: Sample, floor: Array, xi: Array) -> tuple[Array, Parents]:
    """The curves (lag, cell, knot) and the parents. `floor` and `xi` have one value a cell."""
    (count, lags, cells), risk = sample.values.shape, sample.risk
    by_risk = np.argsort(-risk, kind="stable")
    ranks = _stored_ranks(count, max(LEAST_PARENTS, PARENT_VALUES // (lags * cells)))
    events = by_risk[ranks]
    curves = np.empty((lags, cells, quantiles.KNOT_COUNT), dtype=np.float32)
    packed = np.empty((len(events), lags, cells), dtype=np.int16)
    mean, lows = quantiles.neighbour_mean(sample.selection.geometry), sample.values.min(axis=0)
    seen = even_events(sample.values, cells)
    for lag in range(lags):
        own = _curves(sample.values[seen, lag], floor, xi, mean)
        curves[lag] = quantiles.eased_to_floor(own, lows[lag], floor)
        _find_scores(sample.values[events, lag], curves[lag], floor, mean, packed[:, lag])
    edges = np.concatenate([[0], (ranks[1:] + ranks[:-1] + 1) / 2, [count]])
    time = np.full(count, np.nan) if sample.time is None else sample.time.astype(float)
    return curves, Parents(
        packed, risk[events], time[events], sample.season[events], np.diff(edges) / count
    )


def _curves(values: Array, floor: Array, xi: Array, mean: csr_array) -> Array:
    curves = np.empty((len(floor), quantiles.KNOT_COUNT), dtype=np.float32)

    def fit(cells: slice) -> None:
        curves[cells] = quantiles.fit_curves(values[:, cells], floor[cells], xi[cells])

    in_threads(fit, len(floor), max(1, CHUNK_VALUES // len(values)))
    return quantiles.share_forms(curves, mean, len(values))


def _find_scores(values: Array, curves: Array, floor: Array, mean: csr_array, out: Array) -> None:
    """Packed scores (event, cell). The `values` are overwritten."""
    values = values.astype(np.float32, copy=False)
    dry = values <= floor.astype(np.float32)

    def convert(cells: slice) -> None:
        own = np.maximum(values[:, cells], floor[cells], dtype=np.float32)
        values[:, cells] = own = quantiles.scores_of(own, curves[cells])
        out[:, cells] = pack(own)

    in_threads(convert, len(floor), max(1, CHUNK_VALUES // len(values)))
    if dry.any():
        out[:] = pack(quantiles.spread_dry_scores(values, dry, mean))


def _stored_ranks(count: int, most: int) -> Array:
    """All ranks or, if memory forbids, the highest and then an even selection of the others."""
    if count <= most:
        return np.arange(count)
    rest = np.linspace(most // 4, count - 1, most - most // 4)
    return np.concatenate([np.arange(most // 4), np.rint(rest).astype(int)])


def _lift_profile(selection: Selection, parents: Parents) -> Array:
    """How far each point's score rises with the risk (lag, cell); about 1 in the risk region.

    It is the regression on the risk's own score, shrunk to its mean (Efron and Morris, 1975).
    """
    risk = selection.risk
    if risk.localised:
        return np.ones(selection.shape, dtype=np.float32)
    score = -ndtri(parents.rank)
    score = (score - score.mean()) / score.std()
    slope = np.einsum("e,elc->lc", score, parents.scores) * quantiles.SCORE_UNIT / len(score)
    variance = np.mean(np.maximum(1 - slope**2, 0)) / len(score)
    slope -= min(1, variance / (slope.var() + 1e-12)) * (slope - slope.mean())
    unit = slope[selection.peak_index] @ risk.weights / np.abs(risk.weights).sum()
    profile = slope / unit if unit > 0 else np.ones(selection.shape)
    if risk.weights.min() >= 0:
        profile = np.maximum(profile, LEAST_PROFILE)
    return profile.astype(np.float32)


def _positive_floor(sample: Sample, floor: Array) -> Array:
    """A variable that was never negative nears 0 below its lowest values, and does not pass it."""
    floor, lowest = floor.copy(), sample.values.min(axis=(0, 1))
    for cells in sample.selection.geometry.variable_cells():
        if lowest[cells].min() >= 0:
            floor[cells] = np.where(np.isfinite(floor[cells]), floor[cells], 0)
    return floor


def _refuse_unfit(sample: Sample, recipe: Recipe) -> None:
    if recipe.margins.method == "given":
        raise InputError(
            "The empirical model takes each cell's values from the events, so it cannot use "
            "margins.method: given. Remove that, or set dependence.model: brown-resnick."
        )
    if len(sample) < LEAST_EVENTS or not excesses(sample).any():
        raise InputError(
            f"The empirical model needs at least {LEAST_EVENTS} events above the threshold, and "
            f"{ENOUGH_EVENTS} to be trusted; there are {np.count_nonzero(excesses(sample))}. "
            "Lower exceed.threshold or exceed.quantile."
        )


def _warnings(sample: Sample, parents: int, recipe: Recipe) -> Iterator[str]:
    if len(sample) < ENOUGH_EVENTS:
        yield (
            f"Every simulated event is a variation on one of only {len(sample)} observed events, "
            f"so kinds of storm may be missing; at least {ENOUGH_EVENTS} are needed. Lower "
            "exceed.threshold or exceed.quantile, or set dependence.model: brown-resnick."
        )
    if parents < len(sample):
        yield (
            f"To bound its size, the model keeps the shapes of {parents:,} of the {len(sample):,} "
            "events: the strongest, and an even selection of the others."
        )
    if unused := [name for name in recipe.settings["fixed"] if name not in LIMITS]:
        yield f"dependence.fixed.{unused[0]} has no effect with the empirical model."


def _tail_margins(model: EmpiricalModel, tails: Tails) -> Margins:
    """A summary of the curves at lag 0: b is a field at the threshold, a its rise with log R."""
    selection, risk, cells = model.selection, model.selection.risk, model.selection.shape[1]
    lift = model.lift.take(selection.peak_index * cells + np.arange(cells))

    def location(shift: float) -> Array:
        return lift.evenly(np.zeros((1, cells)), shift)[0].astype(float)

    def gap(shift: float) -> float:
        return float(risk.of_field(location(shift))) - selection.threshold

    shift = brentq(gap, -REACH, REACH) if gap(-REACH) < 0 < gap(REACH) else 0.0
    b = location(shift)
    slope = np.abs(location(max(shift, 0) + 1.5) - location(max(shift, 0) + 0.5))
    slope = np.maximum(slope, 1e-6 * slope.max())
    rise = (risk.of_field(b + 1e-3 * slope) - risk.of_field(b)) / 1e-3
    return Margins(tails.xi, slope * (tails.law.scale / rise if rise > 0 else 1), b)
