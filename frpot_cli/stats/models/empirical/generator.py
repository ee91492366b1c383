"""The empirical generator: a risk from its law, a varied parent, and the lift that joins them."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.models.empirical import screening
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.moves import plan_moves
from frpot_cli.stats.models.empirical.variation import (
    Choices,
    Variation,
    dependence_fields,
    noise_fields,
    smoothed,
)
from frpot_cli.stats.simulation.entries import Entries
from frpot_cli.stats.simulation.generator import (
    PARENT_EVENTS,
    Draws,
    EventGenerator,
    FieldGenerator,
)
from frpot_cli.stats.simulation.radius import solve_offsets
from frpot_cli.stats.simulation.risk_law import RiskLaw

BATCH_VALUES = 1 << 20
TRIES_A_PARENT = 4
MOST_TRIES = 400
SCORES = np.linspace(-3, 12, 61)


class EmpiricalGenerator(EventGenerator):
    def __init__(self, model: Any, variation: Variation | None = None) -> None:
        self.selection, self.parents, self.lift = model.selection, model.parents, model.lift
        self._law, self.likeness, self.noise = (
            model.law,
            model.shaping.likeness,
            model.shaping.noise,
        )
        risk, peak, scores = self.selection.risk, self.selection.peak_index, self.parents.scores
        self._watched = peak * self.selection.shape[1] + risk.cells
        self._peak_lift = self.lift.take(self._watched)
        self._typical = np.abs(risk.region_weights) @ np.abs(self._peak_lift.curves[:, 9])
        # The risk of a field that has the same score everywhere.
        level = np.zeros((len(SCORES), len(risk.cells)), dtype=np.float32)
        self._even_risks = risk(self._peak_lift.evenly(level, SCORES))
        if variation is None:
            centres = risk.cells[scores[:, peak, risk.cells].argmax(1)] if risk.localised else None
            fields = dependence_fields(scores, inner=model.inner_lags)
            moves = plan_moves(self.selection.geometry, fields, model.shaping.move)
            noise = smoothed(noise_fields(scores), self.selection.geometry, model.shaping.smoothing)
            variation = Variation.of(scores, moves, noise, centres)
        self.variation = variation

    @property
    def law(self) -> RiskLaw:
        return self._law

    @property
    def attributes(self) -> dict[str, Any]:
        return {PARENT_EVENTS: len(self.parents)}

    def draw(self, rng: np.random.Generator, count: int, *, risk: Array | None = None) -> Draws:
        # An event keeps its risk through its rejections, or they would distort the law.
        target = self.law.level(1 - rng.random(count)) if risk is None else risk
        target = np.broadcast_to(np.asarray(target, dtype=float), count)
        selection = self.selection
        values = np.empty((count, *selection.shape), dtype=np.float32)

        def propose(events: Array, parent: Array) -> Array:
            rows, found = self._lifted(*self._choose(rng, parent, target[events]), target[events])
            values[events[rows]] = found = found.reshape(-1, *selection.shape)
            risks, passed = selection.risk.of_field(found), np.zeros(len(events), dtype=bool)
            peak = risks[:, selection.peak_index]
            least = np.maximum(risks.max(axis=1), selection.threshold)
            passed[rows] = peak >= (least if selection.peak_centred else selection.threshold)
            return passed

        return Draws(values, *self._until_passed(rng, target, propose))

    def above(
        self, level: Array, stored: Array
    ) -> Callable[[np.random.Generator, Array], Entries] | None:
        if not self._screens:
            return None
        screen = screening.Screen.of(self.selection, self.lift, np.minimum(level, stored))
        return partial(self._draw_above, screen)

    @cached_property
    def _screens(self) -> bool:
        return self.selection.risk.holds_all_weather and bool((self.lift.profile == 1).all())

    @cached_property
    def _screen(self) -> screening.Screen:
        """Of the cells that may set the risk."""
        return screening.Screen.of(self.selection, self.lift, np.array(np.inf))

    def _draw_above(
        self, screen: screening.Screen, rng: np.random.Generator, probability: Array
    ) -> Entries:
        target, batches = self.law.level(probability), []
        aim = target + self._tolerance(target)

        def propose(events: Array, parent: Array) -> Array:
            chosen = self._choose(rng, parent, target[events])
            lifted = screening.lift_high_cells(screen, self.variation, *chosen, aim[events])
            batches.append((events, *lifted[:3]))
            return lifted.counts[:, 0] > 0

        tally = self._until_passed(rng, target, propose)
        events, counts, cells, values = map(np.concatenate, zip(*batches, strict=True))
        ends, passed = np.cumsum(counts.sum(axis=1)), np.flatnonzero(counts[:, 0])
        passed = passed[np.argsort(events[passed])]
        parts = [*map(slice, ends[passed] - counts[passed].sum(axis=1), ends[passed])]
        cells, values = (np.concatenate([each[part] for part in parts]) for each in (cells, values))
        return Entries(counts[passed], cells, values, *tally)

    def _tolerance(self, target: Array) -> Array:
        """How closely single precision can meet a risk."""
        return np.asarray(2e-6 * (np.abs(target) + self._typical))

    def _choose(
        self, rng: np.random.Generator, parent: Array, target: Array
    ) -> tuple[Choices, Array]:
        """And the change of score from each parent's risk to the target."""
        second = self.parents.at_rank(rng.random(len(parent)))
        own, wanted = np.interp([self.parents.risk[parent], target], self._even_risks, SCORES)
        return self.variation.choose(rng, parent, second, self.noise), wanted - own

    def _until_passed(
        self, rng: np.random.Generator, target: Array, propose: Callable[[Array, Array], Array]
    ) -> tuple[int, Array]:
        """The number of proposals, and the parents' times. `propose` says which events passed."""
        survival, count = self.law.survival(target), len(target)
        parent, pending, proposals = np.zeros(count, dtype=np.int64), np.arange(count), 0
        batch = max(16, BATCH_VALUES // len(self.lift.floor))
        for attempt in range(MOST_TRIES):
            # A parent is tried again, or those with a sharp peak in time would be favoured.
            if attempt % TRIES_A_PARENT == 0:
                parent[pending] = self.parents.choose(rng, survival[pending], self.likeness)
            failed = [pending[:0]]
            for first in range(0, len(pending), batch):
                events = pending[first : first + batch]
                failed.append(events[~propose(events, parent[events])])
            proposals, pending = proposals + len(pending), np.concatenate(failed)
            if not len(pending):
                return proposals, self.parents.time[parent]
        raise InputError(
            f"No observed event could be rescaled to a risk of {target[pending].max():.4g} in "
            f"{MOST_TRIES} tries. Ask for a lower risk, or set dependence.model: brown-resnick."
        )

    def _lifted(self, choices: Choices, lifts: Array, target: Array) -> tuple[Array, Array]:
        """The events that may pass the selection, and their values (event, point).

        Where one cell sets the risk, d leads from the parent's risk to the target, and e undoes
        what move and noise did to the summit. Otherwise d alone meets the target.
        """
        risk, points = self.selection.risk, len(self.lift.floor)
        tolerance = self._tolerance(target)
        if self._screens:
            aim = target + tolerance
            found = screening.lift_high_cells(self._screen, self.variation, choices, lifts, aim)
            rows = np.flatnonzero(found.counts[:, 0])
            scores = self.variation.scores(choices.take(rows)).reshape(-1, points)
            sizes = found.sizes[rows, :3], lifts[rows], found.sizes[rows, 3]
            return rows, self.lift(scores, np.arange(len(rows)), *sizes)
        scores, rows = self.variation.scores(choices).reshape(-1, points), np.arange(len(lifts))
        watched = scores.take(self._watched, axis=1)
        summits = self._peak_lift.summits(watched)

        def lifted(lift: Lift, scores: Array, rows: Array, found: Array) -> Array:
            sizes = (lifts[rows], found) if risk.localised else (found, 0 * found)
            return lift(scores, rows, summits, *sizes)

        def risk_at(rows: Array, found: Array) -> Array:
            return risk(lifted(self._peak_lift, watched, rows, found))

        solved = solve_offsets(risk_at, rows, np.zeros(len(rows)), target, tolerance)
        rows = rows[np.isfinite(solved)]
        return rows, lifted(self.lift, scores, rows, solved[rows])


class Variations(FieldGenerator):
    """One observed event, moved and mixed with noise, and then scaled about its lowest values."""

    def __init__(
        self, model: Any, parent: int, *, move: float, noise: float, strength: tuple[float, float]
    ) -> None:
        selection, scores = model.selection, model.parents.scores
        self.lift, self.parent, self.noise, self.strength = model.lift, parent, noise, strength
        self.time, xy = model.parents.time[parent], selection.geometry.xy
        fields = dependence_fields(scores, inner=model.inner_lags)
        moves = plan_moves(selection.geometry, fields, move)
        self.variation = Variation.of(scores, moves, noise_fields(scores), None)
        self._km = np.array([np.median((xy[to] - xy)[to >= 0], axis=0) for to in moves.target])
        self._origin = selection.lower_bound
        if self._origin is None:
            self._origin = self.lift.curves[:, 0].reshape(selection.shape)
        if move and len(self._km) == 1:
            self.warnings = (f"No cell can move by {move:g} km or less. Raise simulate.like.move.",)

    @property
    def attributes(self) -> dict[str, Any]:
        return {PARENT_EVENTS: 1}

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        parent, move = np.full(count, self.parent), rng.integers(len(self._km), size=count)
        scores = self.variation.draw(rng, parent, parent, self.noise, move)
        values = self.lift.evenly(scores.reshape(count, -1)).reshape(scores.shape)
        strength = rng.uniform(min(self.strength), max(self.strength), count)
        values += (strength[:, None, None] - 1) * (values - self._origin)
        amounts = {"strength": strength, "move_x": self._km[move, 0], "move_y": self._km[move, 1]}
        return Draws(values, count, np.full(count, self.time), amounts)
