"""What the exact and the calibrated generator share: test on the region, then finish the storm."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.errors import FrpotError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.gaussian.field import GaussianField
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.simulation.curves import Curves
from frpot_cli.stats.simulation.generator import Draws, EventGenerator
from frpot_cli.stats.simulation.radius import RadiusSolver
from frpot_cli.stats.simulation.shapes import RegionShapes, Shapes, columns

BATCH_VALUES = 1 << 18
FINISH_VALUES = 1 << 25
HOPELESS_RATE = 1e-4
PATIENCE = 200_000  # proposals before the rate is judged, on a small region
PATIENT_VALUES = 4e9
REMEDIES = {
    "risk": "did not reach the risk. The dependence is very weak over the risk region, or the "
    "level is near the model's upper end: use a smaller region, a lower level or "
    "dependence.method: calibrated.",
    "peak": "did not peak at lag 0. The dependence in time is very weak or very strong: shorten "
    "decluster.window, or check tau_t and the velocity.",
}

# Proposes a shape for each of the given events. Returns the shapes, and which reached the risk.
Proposal = Callable[[Array], tuple[RegionShapes, Array]]


@dataclass(frozen=True)
class Accepted:
    region_shapes: RegionShapes
    values: Array  # (watched point, event) as tested, so that rounding cannot undo a test
    proposals: float


class Generator(EventGenerator):
    """Draws events. Subclasses say how shapes and radii are proposed.

    `curves` follow the order of `shapes`.
    """

    def __init__(self, selection: Selection, shapes: Shapes, curves: Curves) -> None:
        self.selection, self.shapes = selection, shapes
        self.curves, self.solver = curves, RadiusSolver(selection.risk, curves)

    @property
    def field(self) -> GaussianField:
        return self.shapes.field

    @cached_property
    def attributes(self) -> dict[str, Any]:
        error = float(self.field.extremogram_error())
        return {"factor": self.field.kind, "extremogram_error": error}

    def accept(self, rng: np.random.Generator, count: int, risk: Array | None) -> Accepted:
        """The first stage of `count` events, each with the given risk if there is one."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, *, risk: Array | None = None) -> Draws:
        values = np.empty((count, self.shapes.size), dtype=np.float32)
        if not count:
            return Draws(values.reshape(0, *self.selection.shape), 0)
        if risk is not None:
            risk = np.broadcast_to(np.asarray(risk, dtype=float), count)
        accepted = self.accept(rng, count, risk)
        for events, normals in self.later_normals(rng, count):
            latent = self.shapes.complete(accepted.region_shapes.take(events), normals)
            data = self.curves(latent, accepted.region_shapes.offset[events])
            data[: self.shapes.watched] = accepted.values[:, events]
            _transpose(data, self.shapes.position, values[events])
        return Draws(values.reshape(count, *self.selection.shape), round(accepted.proposals))

    def later_normals(self, rng: np.random.Generator, count: int) -> Iterator[tuple[slice, Array]]:
        """Batches of events with the normals (point, event) that complete them."""
        size = self.shapes.size
        batch = min(self.field.batch, max(16, FINISH_VALUES // size // 16 * 16))
        for first in range(0, count, batch):
            events = slice(first, min(count, first + batch))
            yield events, normal(rng, size, events.stop - first)

    def _reject(self, count: int, propose: Proposal) -> Accepted:
        """Propose whole shapes for each event until one passes every test."""
        pending, tally = np.arange(count), Counter[str]()
        most = max(32, BATCH_VALUES // self.shapes.drawn_first // 32 * 32)
        filled, region_shapes, values, barren = [], [], [], 0
        while len(pending):
            rate = (tally["passed"] + 1) / (tally["proposed"] + 1)
            wanted = int(len(pending) * max(1, 0.4 / rate))
            events = np.resize(pending, min(most, max(wanted, 32)))
            proposed, reached = propose(events)
            data = self.curves(proposed.latent, np.where(reached, proposed.offset, 0))
            risks = self.solver.by_lag(data)
            reached = reached & (risks[0] >= self.selection.threshold)
            passed = np.flatnonzero(reached & (risks[0] >= risks.max(axis=0)))
            tally.update(proposed=len(events), reached=int(reached.sum()), passed=len(passed))
            barren = 0 if len(passed) else barren + len(events)
            self._check_hope(tally, barren)
            done, first = np.unique(events[passed], return_index=True)
            if len(done):
                filled.append(done)
                region_shapes.append(proposed.take(passed[first]))
                values.append(columns(data, passed[first]))
                pending = np.setdiff1d(pending, done, assume_unique=True)
        order = np.argsort(np.concatenate(filled))
        proposals = count * tally["proposed"] / tally["passed"]
        return Accepted(
            RegionShapes.join(region_shapes).take(order),
            columns(np.hstack(values), order),
            proposals,
        )

    def _check_hope(self, tally: Counter[str], barren: int) -> None:
        patience = min(PATIENCE, PATIENT_VALUES / self.shapes.drawn_first)
        proposed, reached, passed = tally["proposed"], tally["reached"], tally["passed"]
        if barren < 5 * patience and (proposed < patience or passed > HOPELESS_RATE * proposed):
            return
        cause = "risk" if reached / proposed <= (passed + 1) / (reached + 1) else "peak"
        raise FrpotError(
            f"Simulation is hopeless: {passed:,} of {proposed:,} proposed storms were accepted. "
            f"Most {REMEDIES[cause]}"
        )


@compiled
def _transpose(data: Array, rows: Array, out: Array) -> None:
    """out[event, point] = data[rows[point], event], in tiles that stay in the cache."""
    for first in range(0, len(rows), 64):
        tile = rows[first : first + 64].astype(np.uint64)
        for event in range(len(out)):
            line = out[event, first : first + 64]
            for k in range(len(tile)):
                line[k] = data[tile[k], event]
