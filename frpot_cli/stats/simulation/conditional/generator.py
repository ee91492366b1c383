"""Draw the unknown part of an event.

Under the limiting measure the unknown points are Gaussian, given the known ones and the radius.
Such proposals are then put to the tests, and given the weights, that make them events.
"""

from functools import cached_property

import numpy as np

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.simulation.conditional.chains import MOST_SWEEPS, Chains
from frpot_cli.stats.simulation.conditional.known import LatentModel, on_latent_scale
from frpot_cli.stats.simulation.conditional.setup import Setup
from frpot_cli.stats.simulation.conditional.steering import Proposals, find_shift
from frpot_cli.stats.simulation.conditional.weights import Reservoir
from frpot_cli.stats.simulation.generator import Draws, FieldGenerator
from frpot_cli.stats.simulation.sampler import FINISH_VALUES

CHAIN_VALUES, DRY_VALUES = 4_000_000, 20_000
FEWEST_CHAINS, MOST_CHAINS = 32, 256
PATIENCE, HOPELESS_RATE = 10_000, 1e-3


def conditional_generator(
    model: LatentModel, known: Array, *, selected: bool = True
) -> "ConditionalGenerator":
    """Events that take the values `known` (lag, cell) wherever these are not NaN.

    With `selected`, the law is that of the model's events given those values. Without, it is
    the limiting measure's: members need not pass the threshold or peak at lag 0.
    """
    if np.isnan(known).all():
        raise InputError("No value is known, so there is nothing to condition on.")
    return ConditionalGenerator(Setup(model, ~np.isnan(known).ravel()), known, selected)


class ConditionalGenerator(FieldGenerator):
    def __init__(self, setup: Setup, known: Array, selected: bool) -> None:
        self._setup, self._selected = setup, selected
        values = known.ravel()[setup.mask].astype(float)
        self._known = on_latent_scale(setup.model, np.flatnonzero(setup.mask), values)
        if self._known.dry.all() and not selected:
            raise InputError(
                "Every known value is dry, which says nothing of how strong the storm is. "
                "Give a wet value too, or set simulate.given.selected to true."
            )

    def given(self, known: Array) -> "ConditionalGenerator":
        """The generator for other values, which is quick when they are at the same points."""
        if np.array_equal(~np.isnan(known).ravel(), self._setup.mask):
            return ConditionalGenerator(self._setup, known, self._selected)
        return conditional_generator(self._setup.model, known, selected=self._selected)

    @property
    def description(self) -> str:  # type: ignore[override]
        subject = "The model's events" if self._selected else "Storms of any risk and timing"
        return (
            f"{subject}, given {len(self._known.dry):,} known values, of which "
            f"{self._known.dry.sum():,} are dry and so censored."
        )

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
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
        count = min(CHAIN_VALUES // setup.field.drawn_first, DRY_VALUES // max(1, known.dry.sum()))
        count = int(np.clip(count, FEWEST_CHAINS, MOST_CHAINS))
        white = setup.field.whitening
        chains = Chains(white, setup.link, known.latent, known.dry, setup.places, count)
        return chains, chains.settle(np.random.default_rng(0))

    @cached_property
    def _shift(self) -> Array:
        setup, chains, rng = self._setup, self._chains[0], np.random.default_rng(1)

        def propose(shift: Array) -> Proposals:
            return setup.propose(rng, chains.after(rng, 1), self._known.values, shift)

        directions = 1 + setup.directions.shape[1]
        return find_shift(propose, directions) if self._selected else np.zeros(directions)

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        members, proposals = (self._sift if self._known.dry.all() else self._weigh)(rng, count)
        return Draws(members.reshape(count, *self._setup.model.selection.shape), proposals)

    def _weigh(self, rng: np.random.Generator, count: int) -> tuple[Array, int]:
        setup, chains, values = self._setup, self._chains[0], self._known.values
        # Blocks of one catalogue start from the same chains, and must part company first.
        chains = chains.after(rng, chains.sweeps // 2)
        members, proposals = Reservoir(count), 0
        while not members.full:
            # Proposals that fail cost sweeps too, so a low acceptance spaces members by itself.
            share = min(1, count / (proposals + 1), (members.effective + 1) / (proposals + 1))
            chains = chains.after(rng, max(1, round(share * chains.sweeps / 4)))
            storms = setup.propose(rng, chains, values, self._shift)
            log_weight = setup.log_weight(storms) if self._selected else storms.log_ratio
            members.add(rng, log_weight, [storms.gaussian, storms.radius, storms.data])
            proposals += len(log_weight)
            self._check_hope(members.effective, proposals)
        return setup.finish(rng, values, *members.take(rng)), proposals

    def _sift(self, rng: np.random.Generator, count: int) -> tuple[Array, int]:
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
        return np.ascontiguousarray(members.take(rng)[0].T), proposals

    def _check_hope(self, effective: float, proposals: int) -> None:
        if proposals < PATIENCE or effective >= HOPELESS_RATE * proposals:
            return
        raise FrpotError(
            f"The known values hardly fit an event of this model: {effective:.0f} of "
            f"{proposals:,} storms proposed agree with them, pass the threshold "
            f"({self._setup.model.selection.threshold:g}) and peak at lag 0. Check the values and "
            "their lags, or set simulate.given.selected to false to drop the last two conditions."
        )
