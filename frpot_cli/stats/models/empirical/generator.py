"""The empirical generator: a risk from its law, a varied parent, and the lift that joins them."""

from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.moves import plan_moves
from frpot_cli.stats.models.empirical.parents import Parents
from frpot_cli.stats.models.empirical.shaping import Shaping
from frpot_cli.stats.models.empirical.variation import Variation, dependence_fields, noise_fields
from frpot_cli.stats.simulation.generator import PARENT_EVENTS, Draws, EventGenerator
from frpot_cli.stats.simulation.radius import solve_offsets
from frpot_cli.stats.simulation.risk_law import RiskLaw

BATCH_VALUES = 1 << 20
TRIES_A_PARENT = 4
MOST_TRIES = 400
POOLED_EVENTS = 10
SCORES = np.linspace(-3, 12, 61)


class EmpiricalGenerator(EventGenerator):
    def __init__(
        self, selection: Selection, parents: Parents, lift: Lift, law: RiskLaw, shaping: Shaping
    ) -> None:
        self.selection, self.parents, self.lift = selection, parents, lift
        self._law, self.shaping = law, shaping
        cells, peak = selection.risk.cells, selection.peak_index
        self._watched = peak * selection.shape[1] + cells
        self._peak_lift = lift.take(self._watched)
        centres = None
        if selection.risk.localised:
            centres = cells[parents.scores[:, peak, cells].argmax(axis=1)]
        moves = plan_moves(selection.geometry, dependence_fields(parents.scores), shaping.move)
        self.variation = Variation(parents.scores, moves, noise_fields(parents.scores), centres)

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
        survival = self.law.survival(target)
        pooled = POOLED_EVENTS / len(self.parents)
        values = np.empty((count, *self.selection.shape), dtype=np.float32)
        parent, pending, proposals = np.zeros(count, dtype=np.int64), np.arange(count), 0
        batch = max(16, BATCH_VALUES // len(self.lift.floor))
        for attempt in range(MOST_TRIES):
            if not len(pending):
                return Draws(values, proposals, self.parents.time[parent])
            # A parent is tried again, or those with a sharp peak in time would be favoured.
            if attempt % TRIES_A_PARENT == 0:
                likeness = self.shaping.likeness
                parent[pending] = self.parents.choose(rng, survival[pending], likeness, pooled)
            failed = []
            for first in range(0, len(pending), batch):
                events = pending[first : first + batch]
                values[events], passed = self._propose(rng, parent[events], target[events])
                failed.append(events[~passed])
            proposals, pending = proposals + len(pending), np.concatenate(failed)
        raise InputError(
            f"No observed event could be rescaled to a risk of {target[pending].max():.4g} in "
            f"{MOST_TRIES} tries. Ask for a lower risk, or set dependence.model: brown-resnick."
        )

    def _growth(self, parent: Array, target: Array) -> Array | None:
        """Where one cell sets the risk, the lift from the parent's risk to the target.

        Moves and noise change that risk by chance. Undoing this by a lift of the whole field would
        make distant cells rise and fall together, so the peak alone is trimmed.
        """
        if not self.selection.risk.localised:
            return None
        return np.interp(target, self._even_risks, SCORES) - np.interp(
            self.parents.risk[parent], self._even_risks, SCORES
        )

    @cached_property
    def _even_risks(self) -> Array:
        """The risk of a field that has the same score everywhere."""
        scores = np.zeros((len(SCORES), len(self._watched)), dtype=np.float32)
        return self.selection.risk(self._peak_lift(scores, scores[:, 0].copy(), SCORES))

    def _propose(
        self, rng: np.random.Generator, parent: Array, target: Array
    ) -> tuple[Array, Array]:
        """Events (event, lag, cell), and which of them pass the selection."""
        selection, risk, count = self.selection, self.selection.risk, len(parent)
        second = self.parents.at_rank(rng.random(count))
        scores = self.variation.draw(rng, parent, second, self.shaping.noise).reshape(count, -1)
        watched = scores.take(self._watched, axis=1)
        top = watched.max(axis=1)

        growth = self._growth(parent, target)

        def lifts(rows: Array, found: Array) -> tuple[Array, Array, Array | None]:
            return (found, rows, None) if growth is None else (growth[rows], rows, found)

        def risk_at(rows: Array, found: Array) -> Array:
            return risk(self._peak_lift(watched, top, *lifts(rows, found)))

        typical = np.abs(risk.region_weights) @ np.abs(self._peak_lift.curves[:, 9])
        tolerance = 2e-6 * (np.abs(target) + typical)
        lift = solve_offsets(risk_at, np.arange(count), np.zeros(count), target, tolerance)
        values = self.lift(scores, top, *lifts(np.arange(count), np.nan_to_num(lift)))
        values = values.reshape(count, *selection.shape)
        risks = risk.of_field(values)
        peak = risks[:, selection.peak_index]
        passed = np.isfinite(lift) & (peak >= selection.threshold)
        if selection.peak_centred:
            passed &= peak >= risks.max(axis=1)
        return values, passed
