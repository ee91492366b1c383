"""The excesses of every cell over its location, from the events or from all time steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.gpd import Excesses
from frpot_cli.stats.margins.location import Location, locate
from frpot_cli.stats.margins.steps import StepTails

MIN_EVENTS = 5


@dataclass(frozen=True)
class CellExcesses:
    """Excesses in the order of their cells."""

    cell: Array
    event: Array
    value: Array
    weight: Array

    def take(self, rows: Array) -> "CellExcesses":
        return CellExcesses(self.cell[rows], self.event[rows], self.value[rows], self.weight[rows])

    def by_group(self, group: Array) -> Excesses:
        """Cells of one group together; groups with no excess are left out."""
        owner = group[self.cell]
        order, counts = np.argsort(owner, kind="stable"), np.bincount(owner)
        return Excesses(self.value[order], self.weight[order], counts[counts > 0])


def event_excesses(
    sample: Sample, smooth: Callable[[Array], Array]
) -> tuple[Location, CellExcesses]:
    if len(sample) < MIN_EVENTS:
        raise InputError(
            f"Too few events to fit the margins: {len(sample)}, and at least {MIN_EVENTS} are "
            "needed. Lower the threshold in the exceed section, or set margins.method to given."
        )
    ordered = np.sort(sample.values.reshape(-1, sample.values.shape[-1]), axis=0)
    location = locate(ordered, sample.selection, smooth)
    above = sample.values > location.field
    cell, event, lag = np.nonzero(above.transpose(2, 0, 1))
    value = sample.values[event, lag, cell] - location.field[cell]
    # Each event counts once at a cell, however many of its steps are high there.
    weight = 1 / above.sum(axis=1, dtype=np.int32)[event, cell]
    return location, CellExcesses(cell, event, value, weight)


def step_excesses(
    tails: StepTails, selection: Selection, smooth: Callable[[Array], Array]
) -> tuple[Location, CellExcesses]:
    location = tails.locate(selection, smooth)
    if location is None:
        raise FrpotError("In these seasons the location falls below the values in margins.nc.")
    cell, rank = np.nonzero((tails.values > location.field).T)
    value = tails.values[rank, cell] - location.field[cell]
    return location, CellExcesses(cell, tails.step[rank, cell], value, np.ones(len(cell)))
