"""How far to move and how much to perturb, by cross-validation over seasons.

Each observed event is forecast by varied events of the other seasons. The energy score of the
fields rewards variety; that of their texture punishes blurring and seams. Their sum is proper too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.models.empirical.moves import cell_spacing, plan_moves
from frpot_cli.stats.models.empirical.texture import Texture
from frpot_cli.stats.models.empirical.variation import (
    SCORE_UNIT,
    Variation,
    dependence_fields,
    noise_fields,
)

NOISES = (0.1, 0.2, 0.3, 0.45, 0.6)  # with more, little of the parent would be left
MOVES = (0, 1.5, 2.3, 3.2, 4.5, 6.5)  # in spacings of the cells that are scored
MOST_CELLS, MOST_POINTS, MOST_EVENTS = 900, 2500, 400
MEMBERS = 280
MOST_COPIES = 0.03
NOISE_FIELDS = 256


@dataclass(frozen=True)
class Choice:
    move: float
    noise: float
    details: dict[str, Any]
    on_bound: tuple[str, ...]
    warnings: tuple[str, ...]


def choose_variation(model: Any, fixed: Mapping[str, float], seed: int) -> Choice:
    """The best of those settings that give few near-copies."""
    trial = _Trial(model, seed)
    moves = [fixed["move"]] if "move" in fixed else [m * trial.spacing for m in MOVES]
    noises = [fixed["noise"]] if "noise" in fixed else NOISES
    rows = _descend(trial, [*dict.fromkeys(moves)], [*noises])
    best = min(rows, key=_badness)
    longest = {"move": max(moves) or np.inf, "noise": max(NOISES)}
    on_bound = tuple(
        name for name in longest if name not in fixed and best[name] >= longest[name] - 1e-3
    )
    warnings = [
        f"{name} is {best[name]:.3g}, the largest value that was tried. To try more, set "
        f"dependence.fixed.{name}."
        for name in on_bound
    ]
    if best["copies"] > 3 * MOST_COPIES:
        warnings.append(
            f"{best['copies']:.0%} of the new events are near-copies of observed ones. Raise "
            "dependence.fixed.noise or move."
        )
    return Choice(
        best["move"], best["noise"], {"cross_validation": rows}, on_bound, tuple(warnings)
    )


def _badness(row: dict[str, float]) -> tuple[float, float]:
    return max(row["copies"], MOST_COPIES), row["score"]


def _descend(trial: "_Trial", moves: list[float], noises: list[float]) -> list[dict[str, float]]:
    """The settings tried on the way downhill, from mostly moving and from mostly adding noise."""
    tried: dict[tuple[int, int], dict[str, float]] = {}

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
        self._fields, self._texture = dependence_fields(self._scores), Texture(self._geometry)
        # Noise that was made from an event's own season would predict it, and be favoured.
        odd = np.unique(self._season, return_inverse=True)[1] % 2 == 1
        self._halves = [
            (half, noise_fields(self._scores[~half], NOISE_FIELDS)) for half in (odd, ~odd)
        ]
        self._moves = dict[float, Any]()
        self._centres = None
        if selection.risk.localised:
            self._centres = self._scores[:, selection.peak_index].argmax(axis=1)
        observed = self._data(self._scores * np.float32(SCORE_UNIT))
        self._unit = np.ones(len(cells), dtype=np.float32)
        for own in self._geometry.variable_cells():
            self._unit[own] = observed[..., own].std() or 1
        self._centre = observed.mean(axis=0)
        self._ladders = np.sort(self._texture(observed), axis=0)
        self._observed = self._views(observed)
        own = np.arange(count)
        self._history = np.array(
            [self._energy(own >= 0, seen, seen, seen, own, [own, own]) for seen in self._observed]
        )
        apart = _distances(self._observed[0], self._observed[0])[np.triu_indices(count, 1)]
        self._copy_distance = apart.min() / 2

    def score(self, move: float, noise: float) -> dict[str, float]:
        if move not in self._moves:
            self._moves[move] = plan_moves(self._geometry, self._fields, move)
        count, rng = len(self._scores), np.random.default_rng(self._seed)
        parent = np.tile(np.arange(count), max(1, MEMBERS // count))
        energies, copies = np.zeros(2), 0.0
        for scored, fields in self._halves:
            variation = Variation(self._scores, self._moves[move], fields, self._centres)
            seconds = [*rng.integers(count, size=(2, len(parent)))]
            one, other = (
                self._views(self._data(variation.draw(rng, parent, each, noise)))
                for each in seconds
            )
            for view, observed in enumerate(self._observed):
                energies[view] += self._energy(
                    scored, observed, one[view], other[view], parent, seconds
                )
            nearest = _distances(one[0], self._observed[0]).min(axis=1)
            copies += np.mean(nearest < self._copy_distance) / 2
        field, texture = np.divide(energies, self._history, out=np.ones(2), where=self._history > 0)
        found = move, noise, (field + texture) / 2, field, texture, copies
        names = "move", "noise", "score", "field_ratio", "texture_ratio", "copies"
        return {name: round(float(value), 4) for name, value in zip(names, found, strict=True)}

    def _data(self, scores: Array) -> Array:
        none = np.zeros(len(scores), dtype=np.float32)
        return self._lift(scores.reshape(len(scores), -1), none, none).reshape(scores.shape)

    def _views(self, values: Array) -> tuple[Array, Array]:
        """The fields, and their texture as normal scores among the observed events."""
        texture, count = self._texture(values), len(self._ladders)
        steps = ndtri((np.arange(count) + 0.5) / count)
        for measure, ladder in zip(texture.T, self._ladders.T, strict=True):
            measure[:] = np.interp(measure, ladder, steps)
        return ((values - self._centre) / self._unit).reshape(len(values), -1), texture

    def _energy(
        self,
        scored: Array,
        observed: Array,
        one: Array,
        other: Array,
        parent: Array,
        seconds: list[Array],
    ) -> float:
        """The summed score of some events, each from members that owe nothing to its season."""
        season, observed = self._season, observed[scored]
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
        kept = np.flatnonzero(((index - index[len(index) // 2]) % stride == 0).all(axis=1))
        part = geometry.take(kept)
        return kept, Geometry(part.xy, part.area, index[kept] // stride, part.component)
    kept = np.sort(KDTree(geometry.xy).indices[:: -(-len(geometry) // most)])
    return kept, geometry.take(kept)
