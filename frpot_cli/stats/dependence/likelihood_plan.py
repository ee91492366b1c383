"""Which terms make up a likelihood: the whole domain where that is affordable, else subsets."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.objective import WHOLE_INSTEAD
from frpot_cli.stats.dependence.observations import Observations
from frpot_cli.stats.dependence.triggers import trigger_levels
from frpot_cli.stats.dependence.whitening import DENSE_POINTS

SUBSET_POINTS = 10
# Censored values, and cubed matrix sizes, that one evaluation can afford.
AFFORDABLE_CENSORED, AFFORDABLE_CUBES = 20_000, 5e9


@dataclass(frozen=True)
class Plan:
    """Each of `blocks` is a set of points with a joint density and a normaliser of its own.

    Each row of `conditioned` is a set of points given the risk region. `entry` says what puts an
    event in a block: the study's `selection`, or one value over its `threshold` or `location`.
    """

    blocks: list[Array]
    entry: Literal["selection", "threshold", "location"] = "selection"
    conditioned: Array | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def subsets(self) -> int:
        return len(self.blocks if self.conditioned is None else self.conditioned)


def plan_likelihood(data: Observations) -> Plan:
    options, selection = data.options, data.selection
    every_cell = np.arange(len(selection.geometry))
    asked = bool(options.subsets or options.subset_size)
    whole = not asked and (options.factor == "vecchia" or _affordable(data))
    if options.selection == "outside":
        return _given_region(data, [])
    if options.selection == "ignored":
        blocks = [data.whole] if whole else list(data.subsets(every_cell, SUBSET_POINTS))
        return Plan(blocks, "location")
    if whole:
        return Plan([data.whole])
    if trigger_levels(selection) is not None and 2 * len(data.region) >= len(every_cell):
        # A subset in which one cell passes the threshold needs no other to have been selected.
        return Plan(list(data.subsets(every_cell, SUBSET_POINTS)), "threshold")
    if not len(data.outside_cells):
        return Plan([data.whole], warnings=[WHOLE_INSTEAD] if asked else [])
    if not asked and len(data.region) > DENSE_POINTS:
        return Plan([data.whole])
    return _given_region(data, [data.region])


def _affordable(data: Observations) -> bool:
    censored = ~data.observed[:, data.whole]
    cubes = censored.any(axis=1).sum() * float(len(data.whole)) ** 3
    return bool(censored.sum() <= AFFORDABLE_CENSORED and cubes <= AFFORDABLE_CUBES)


def _given_region(data: Observations, blocks: list[Array]) -> Plan:
    if len(data.region) > DENSE_POINTS and data.options.factor != "dense":
        raise InputError(
            f"Subsets are conditioned on the risk region, and its {len(data.region)} points are "
            f"more than the {DENSE_POINTS} that allows. Remove dependence.subsets, subset_size "
            "and selection, or set dependence.factor to dense if time and memory are ample."
        )
    return Plan(blocks, conditioned=data.subsets(data.outside_cells, SUBSET_POINTS))
