"""Estimating the move, the noise and the range: equations 5 and 6 of docs/empirical.md."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.on_disk import evenly, of_blocks
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.models.empirical.generator import EmpiricalGenerator
from frpot_cli.stats.models.empirical.moves import cell_spacing, plan_moves
from frpot_cli.stats.models.empirical.quantiles import SCORE_UNIT, neighbour_mean, scores_of
from frpot_cli.stats.models.empirical.texture import Texture
from frpot_cli.stats.models.empirical.variation import (
    Variation,
    dependence_fields,
    noise_fields,
    smoothed,
)

NOISES = (0.1, 0.2, 0.3, 0.45, 0.6)  # with more, little of the parent would be left
MOVES = (0, 1.5, 2.3, 3.2, 4.5, 6.5)  # in spacings of the cells that are scored
MOST_CELLS, MOST_POINTS, MOST_EVENTS = 900, 2500, 400
MEMBERS, NOISE_FIELDS = 280, 256
MOST_COPIES = 0.03
TOLERANCE = 0.005  # about the Monte Carlo error of a score
RANGES, EXTENT_VALUES, EXTENT_EVENTS = 5, 3e6, (150, 2000)  # tried, and drawn for each
SMOOTHINGS, ROUGHNESS_VALUES, ROUGHNESS_EVENTS = (0.0, 0.5, 1.0), 5e6, (40, 2000)
HIGH_A_YEAR, FEWEST_HIGH = 2, 20  # the events whose extent is matched
Row = dict[str, float]


def choose_variation(
    model: Any, fixed: Mapping[str, float], seed: int
) -> tuple[Row, list[Row], float]:
    """The chosen setting, all that were tried and the longest move, by cross-validation.

    The energy score (Gneiting and Raftery, 2007) of the fields rewards variety, and that of their
    texture punishes blurring. Rare losses need more variety than ordinary events can ask for, so
    where one cell sets the risk, a move wins over none if it scores about as well.
    """
    trial = _Trial(model, seed)
    moves = [fixed["move"]] if "move" in fixed else [m * trial.spacing for m in MOVES]
    noises = [fixed["noise"]] if "noise" in fixed else NOISES
    rows = _descend(trial, [*dict.fromkeys(moves)], [*noises])
    copies, score = min(map(_badness, rows))
    bar = score + TOLERANCE * model.selection.risk.localised
    good = [row for row in rows if _badness(row) <= (copies, bar)]
    return min(good, key=lambda row: (row["move"] == 0, row["score"])), rows, max(moves) or np.inf


def _badness(row: Row) -> tuple[float, float]:
    return max(row["copies"], MOST_COPIES), row["score"]


def fit_smoothing(model: Any, variation: Variation, seed: int) -> float:
    """That at which varied parents are as rough as they were, by simulated moments."""
    selection, count = model.selection, len(model.parents)
    mean, size = neighbour_mean(selection.geometry), int(ROUGHNESS_VALUES // len(model.profile))
    parents = np.linspace(0, count - 1, np.clip(size, *ROUGHNESS_EVENTS)).astype(int)

    def roughness(scores: Array) -> float:
        values = model.lift.evenly(scores.reshape(len(scores), -1)).reshape(scores.shape)
        once = mean @ (peak := values[:, selection.peak_index].T)
        finest, next_finest = (np.square(x - mean @ x).sum(axis=0) + 1e-20 for x in (peak, once))
        return float(np.mean(np.log(finest / next_finest)))

    excess = []
    for share in SMOOTHINGS:
        own = variation._replace(noise=smoothed(variation.noise, selection.geometry, share))
        rng = np.random.default_rng(seed)
        drawn = own.draw(rng, parents, rng.permutation(parents), model.shaping.noise)
        excess.append(roughness(drawn))
    observed = roughness(model.parents.scores[parents] * np.float32(SCORE_UNIT))
    if excess[0] - excess[-1] < 1e-3:  # too few cells to have a texture
        return 0.0
    return round(float(np.interp(observed, excess[::-1], SMOOTHINGS[::-1])), 2)


def fit_range(model: Any, variation: Variation, sample: Sample, seed: int) -> float:
    """The range at which events of a high risk are as wide as observed, by simulated moments."""
    selection, rng = sample.selection, np.random.default_rng(seed)
    peak = model.curves.reshape(*selection.shape, -1)[selection.peak_index]
    if not (spacing := cell_spacing(selection.geometry)):
        return np.inf

    def scores(values: Array) -> Array:
        return scores_of(values.max(axis=1), peak)

    seen = np.concatenate([*of_blocks(scores, evenly(sample.values))])
    level = np.quantile(seen, 1 - min(1 / sample.events_per_year, 0.1), overwrite_input=True)
    high = min(max(round(HIGH_A_YEAR * sample.years), FEWEST_HIGH), len(sample) // 2)
    highest = np.argsort(-sample.risk)[:high]
    observed = np.mean([np.mean(scores(sample.values[[event]]) >= level) for event in highest])

    count = int(np.clip(EXTENT_VALUES / len(model.profile), *EXTENT_EVENTS))
    chances = np.array_split((np.arange(count) + 0.5) / count * high / len(sample), count // 50)
    ranges = np.geomspace(spacing, 2 * np.ptp(selection.geometry.xy, axis=0).max(), RANGES)
    extents = []
    for tried in ranges:
        own = replace(model, shaping=replace(model.shaping, range=tried))
        generator = EmpiricalGenerator(own, variation)
        drawn = (generator.draw_strata(rng, each).values for each in chances)
        extents.append(np.mean([np.mean(scores(each) >= level) for each in drawn]))
    found = np.interp(observed, np.sort(extents), np.log(ranges), right=np.inf)
    return float(f"{np.exp(found):.3g}")


def _descend(trial: "_Trial", moves: list[float], noises: list[float]) -> list[Row]:
    """The settings tried on the way downhill, from mostly moving and from mostly adding noise."""
    tried: dict[tuple[int, int], Row] = {}

    def badness(at: tuple[int, int]) -> tuple[float, float]:
        if at not in tried:
            tried[at] = trial.score(moves[at[0]], noises[at[1]])
        return _badness(tried[at])

    grid = [*product(range(len(moves)), range(len(noises)))]
    for best in ((len(moves) // 2, len(noises) // 4), (0, len(noises) // 2)):
        here = None
        while best != here:
            here = best
            near = (at for at in grid if abs(at[0] - here[0]) + abs(at[1] - here[1]) == 1)
            best = min([here, *near], key=badness)
    return [tried[at] for at in sorted(tried)]


class _Trial:
    """Some of the parents on some of the cells. They are not rescaled."""

    def __init__(self, model: Any, seed: int) -> None:
        selection, parents, self._seed = model.selection, model.parents, seed
        lags, size = selection.shape
        cells, self._geometry = thinned(selection.geometry, min(MOST_CELLS, MOST_POINTS // lags))
        count = min(len(parents), MOST_EVENTS)
        events = np.linspace(0, len(parents) - 1, count).astype(int)
        self._scores = np.ascontiguousarray(parents.scores[np.ix_(events, np.arange(lags), cells)])
        self._season = parents.season[events]
        if len(np.unique(self._season)) < 3:
            self._season = events
        self._lift = model.lift.take((size * np.arange(lags)[:, None] + cells).ravel())
        self.spacing = cell_spacing(self._geometry)
        self._fields = dependence_fields(self._scores, inner=model.inner_lags)
        self._texture = Texture(self._geometry)
        # Noise that was made from an event's own season would predict it, and be favoured.
        odd = np.unique(self._season, return_inverse=True)[1] % 2 == 1
        self._halves = [
            (half, noise_fields(self._scores[~half], NOISE_FIELDS)) for half in (odd, ~odd)
        ]
        self._moves = dict[float, Any]()
        centres = self._scores[:, selection.peak_index].argmax(axis=1)
        self._centres = centres if selection.risk.localised else None
        observed = self._data(self._scores * np.float32(SCORE_UNIT))
        self._unit = np.ones(len(cells), dtype=np.float32)
        for own in self._geometry.variable_cells():
            self._unit[own] = observed[..., own].std() or 1
        self._centre = observed.mean(axis=0)
        self._ladders = np.sort(self._texture(observed), axis=0)
        self._observed = self._views(observed)
        own = np.arange(count)
        replays = [self._energy(own >= 0, [seen] * 3, own, [own, own]) for seen in self._observed]
        self._history = np.array(replays)
        apart = _distances(self._observed[0], self._observed[0])[np.triu_indices(count, 1)]
        self._copy_distance = apart.min() / 2

    def score(self, move: float, noise: float) -> Row:
        if move not in self._moves:
            self._moves[move] = plan_moves(self._geometry, self._fields, move)
        count, rng = len(self._scores), np.random.default_rng(self._seed)
        parent = np.tile(np.arange(count), max(1, MEMBERS // count))
        energies, copies = np.zeros(2), 0.0
        for scored, fields in self._halves:
            variation = Variation.of(self._scores, self._moves[move], fields, self._centres)
            seconds = [*rng.integers(count, size=(2, len(parent)))]
            drawn = (self._data(variation.draw(rng, parent, each, noise)) for each in seconds)
            one, other = map(self._views, drawn)
            views = zip(self._observed, one, other, strict=True)
            energies += [self._energy(scored, view, parent, seconds) for view in views]
            nearest = _distances(one[0], self._observed[0]).min(axis=1)
            copies += np.mean(nearest < self._copy_distance) / 2
        field, texture = np.divide(energies, self._history, out=np.ones(2), where=self._history > 0)
        found = move, noise, (field + texture) / 2, field, texture, copies
        names = "move", "noise", "score", "field_ratio", "texture_ratio", "copies"
        return {name: round(float(value), 4) for name, value in zip(names, found, strict=True)}

    def _data(self, scores: Array) -> Array:
        return self._lift.evenly(scores.reshape(len(scores), -1)).reshape(scores.shape)

    def _views(self, values: Array) -> tuple[Array, Array]:
        """The fields, and their texture as normal scores among the observed events."""
        texture, count = self._texture(values), len(self._ladders)
        steps = ndtri((np.arange(count) + 0.5) / count)
        for measure, ladder in zip(texture.T, self._ladders.T, strict=True):
            measure[:] = np.interp(measure, ladder, steps)
        return ((values - self._centre) / self._unit).reshape(len(values), -1), texture

    def _energy(self, scored: Array, view: Sequence[Array], parent: Array, seconds: Any) -> float:
        """The summed score of some events, each from members that owe nothing to its season.

        `view` holds the observed events and two sets of members.
        """
        season, observed, (one, other) = self._season, view[0][scored], view[1:]
        allowed = [
            (season[scored, None] != season[parent]) & (season[scored, None] != season[second])
            for second in seconds
        ]
        first, last = (each / np.maximum(each.sum(axis=1, keepdims=True), 1) for each in allowed)
        error = first * _distances(observed, one) + last * _distances(observed, other)
        return float(error.sum() - np.sum(first @ _distances(one, other) * last)) / 2


def _distances(first: Array, second: Array) -> Array:
    lengths = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1)
    return np.sqrt(np.maximum(lengths - 2 * first @ second.T, 0))


def thinned(geometry: Geometry, most: int) -> tuple[Array, Geometry]:
    """About `most` cells or fewer, evenly spread. A grid stays a grid."""
    index = geometry.grid_index
    if len(geometry) <= most:
        return np.arange(len(geometry)), geometry
    if index is not None:
        stride = int(np.ceil(np.sqrt(len(geometry) / most)))
        cells = np.flatnonzero(((index - index[len(index) // 2]) % stride == 0).all(axis=1))
        part = geometry.take(cells)
        return cells, Geometry(part.xy, part.area, index[cells] // stride, part.component)
    cells = np.sort(KDTree(geometry.xy).indices[:: -(-len(geometry) // most)])
    return cells, geometry.take(cells)
