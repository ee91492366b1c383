"""Draw the unknown part of an event.

Under the limiting measure the unknown points are Gaussian, given the known ones and the radius.
Such proposals are then put to the tests, and given the weights, that make them events.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import BROWN_RESNICK
from frpot_cli.stats.model import Model
from frpot_cli.stats.simulation.calibrated import CalibratedGenerator
from frpot_cli.stats.simulation.conditional.chains import MOST_SWEEPS, Chains
from frpot_cli.stats.simulation.conditional.field import KnownFirstField
from frpot_cli.stats.simulation.conditional.known import ROUNDING, on_latent_scale
from frpot_cli.stats.simulation.conditional.links import Link, SoftStudentLink, StudentLink
from frpot_cli.stats.simulation.conditional.weights import CalibratedWeight, Reservoir
from frpot_cli.stats.simulation.generator import Draws, make_generator
from frpot_cli.stats.simulation.sampler import FINISH_VALUES

CHAIN_VALUES, DRY_VALUES = 4_000_000, 20_000
FEWEST_CHAINS, MOST_CHAINS = 32, 256
PATIENCE, HOPELESS_RATE = 10_000, 1e-3


def conditional_generator(
    model: Model, known: Array, *, selected: bool = True
) -> "ConditionalGenerator":
    """Events that take the values `known` (lag, cell) wherever these are not NaN.

    With `selected`, the law is that of the model's events given those values. Without, it is
    the limiting measure's: members need not pass the threshold or peak at lag 0.
    """
    if np.isnan(known).all():
        raise InputError("No value is known, so there is nothing to condition on.")
    return ConditionalGenerator(_Setup(model, ~np.isnan(known).ravel(), selected), known)


@dataclass
class _Setup:
    """All that depends on which points are known, and not on their values."""

    model: Model
    mask: Array
    selected: bool

    def __post_init__(self) -> None:
        self.events = events = make_generator(self.model)
        shapes, dependence, points = events.shapes, self.model.dependence, events.selection.points()
        self.weight = CalibratedWeight(events) if isinstance(events, CalibratedGenerator) else None
        self.field = field = KnownFirstField(shapes, points, self.mask)
        self.places = dependence.scaled(points)[self.mask]
        self.position = np.argsort(field.order)
        self.watched = self.position[shapes.order[: shapes.watched]]
        self.curves = events.curves.take(np.argsort(shapes.order)[field.order])
        student = SoftStudentLink if self.weight else StudentLink
        kind = Link if dependence.model == BROWN_RESNICK else student
        self.link = kind(field.variance, dependence.parameters.get("dof", np.inf))


class ConditionalGenerator:
    def __init__(self, setup: _Setup, known: Array) -> None:
        self._setup, values = setup, known.ravel()[setup.mask].astype(float)
        self._known = on_latent_scale(setup.model, np.flatnonzero(setup.mask), values)
        if self._known.dry.all() and not setup.selected:
            raise InputError(
                "Every known value is dry, which says nothing of how strong the storm is. "
                "Give a wet value too, or set simulate.given.selected to true."
            )

    def given(self, known: Array) -> "ConditionalGenerator":
        """The generator for other values, which is quick when they are at the same points."""
        if np.array_equal(~np.isnan(known).ravel(), self._setup.mask):
            return ConditionalGenerator(self._setup, known)
        return conditional_generator(self._setup.model, known, selected=self._setup.selected)

    @property
    def law_description(self) -> str:
        subject = "The model's events" if self._setup.selected else "Storms of any risk and timing"
        return (
            f"{subject}, given {len(self._known.dry):,} known values, of which "
            f"{self._known.dry.sum():,} are dry and so censored."
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = []
        if self._known.outside:
            warnings.append(
                f"{self._known.outside:,} known values lie outside the range that the model can "
                "give. They are written as given, but act as the most extreme of the others."
            )
        if not self._known.dry.all() and not self._chains[1]:
            warnings.append(
                f"The latent values of the dry points had not settled after {MOST_SWEEPS:,} "
                "sweeps, so members may be too wet near them. Give fewer dry points."
            )
        return tuple(warnings)

    @cached_property
    def _chains(self) -> tuple[Chains, bool]:
        setup, known = self._setup, self._known
        count = min(CHAIN_VALUES // setup.field.head, DRY_VALUES // max(1, known.dry.sum()))
        count = int(np.clip(count, FEWEST_CHAINS, MOST_CHAINS))
        white = setup.field.whitening
        chains = Chains(white, setup.link, known.latent, known.dry, setup.places, count)
        return chains, chains.settle(np.random.default_rng(0))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        if self._known.dry.all():
            return self._sift(rng, count)
        setup, chains = self._setup, self._chains[0]
        # Blocks of one catalogue start from the same chains, and must part company first.
        chains = chains.after(rng, chains.sweeps // 2)
        members, proposals = Reservoir(count), 0
        while not members.full:
            # Proposals that fail cost sweeps too, so a low acceptance spaces members by itself.
            share = min(1, count / (proposals + 1), (members.effective + 1) / (proposals + 1))
            chains = chains.after(rng, max(1, round(share * chains.sweeps / 4)))
            head = setup.field.extend(rng, chains.gaussian, setup.field.head)
            log_weight, tested = self._judge(head, chains.radius)
            members.add(rng, log_weight, [head, chains.radius, tested])
            proposals += len(log_weight)
            self._check_hope(members.effective, proposals)
        return Draws(self._finish(rng, *members.take(rng)), proposals)

    def _judge(self, head: Array, radius: Array) -> tuple[Array, Array]:
        """The log weight of each proposal, and its data at the points that select an event."""
        setup, events = self._setup, self._setup.events
        gaussian = head[setup.watched]
        shape = setup.link.shape(gaussian, setup.watched)
        data, known = events.curves(shape, radius), setup.watched < setup.field.known
        data[known] = self._known.values[setup.watched[known], None]
        if not setup.selected:
            return np.zeros(len(radius)), data
        risks, threshold = events.gauge.by_lag(data.astype(float)), events.selection.threshold
        # The event that set the threshold may lie a rounding error below it.
        passed = risks[0] >= np.maximum(risks.max(axis=0), threshold - ROUNDING * abs(threshold))
        peak = slice(events.shapes.cells)
        weight = setup.weight(gaussian[peak], shape[peak], radius, risks[0]) if setup.weight else 0
        return np.where(passed, weight, -np.inf), data

    def _finish(self, rng: np.random.Generator, head: Array, radius: Array, tested: Array) -> Array:
        setup, size = self._setup, len(self._setup.mask)
        values, batch = (
            np.empty((len(radius), size), np.float32),
            max(16, FINISH_VALUES // size // 2),
        )
        for first in range(0, len(radius), batch):
            part = slice(first, first + batch)
            field = setup.field.extend(rng, head[:, part], size)
            data = setup.curves(setup.link.shape(field, slice(None)), radius[part])
            data[setup.watched] = tested[:, part]
            data[: setup.field.known] = self._known.values[:, None]
            values[part] = data[setup.position].T
        return values.reshape(len(radius), *setup.model.selection.shape)

    def _sift(self, rng: np.random.Generator, count: int) -> Draws:
        """With no wet value to fix the radius, keep the model's events that are dry there too."""
        setup, members, proposals = self._setup, Reservoir(count), 0
        batch = int(np.clip(FINISH_VALUES // len(setup.mask), 16, 1024))
        while not members.full:
            values = setup.events.draw(rng, batch).values.reshape(batch, -1)
            dry = (values[:, setup.mask] <= self._known.dry_level).all(axis=1)
            values[:, setup.mask] = self._known.values
            members.add(rng, np.where(dry, 0, -np.inf), [values.T])
            proposals += batch
            self._check_hope(members.effective, proposals)
        return Draws(members.take(rng)[0].T.reshape(count, *setup.model.selection.shape), proposals)

    def _check_hope(self, effective: float, proposals: int) -> None:
        if proposals < PATIENCE or effective >= HOPELESS_RATE * proposals:
            return
        raise FrpotError(
            f"The known values hardly fit an event of this model: {effective:.0f} of "
            f"{proposals:,} storms proposed agree with them, pass the threshold "
            f"({self._setup.model.selection.threshold:g}) and peak at lag 0. Check the values and "
            "their lags, or set simulate.given.selected to false to drop the last two conditions."
        )
