"""Which terms make up a likelihood: the whole domain where that is affordable, else subsets."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.factors import DENSE_POINTS
from frpot_cli.stats.dependence.estimators.objective import WHOLE_INSTEAD
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.dependence.estimators.triggers import trigger_levels

SUBSET_POINTS = 10
# Censored values, and cubed matrix sizes, that one evaluation can afford.
AFFORDABLE_CENSORED, AFFORDABLE_CUBES = 20_000, 5e9
# With more than this, one evaluation takes several seconds and a fit takes hours.
HOPELESS_CUBES = 2e11
# The exponent measure of d points takes d integrals of dimension d.
MOST_FOR_EXPONENT_MEASURE = 120


@dataclass(frozen=True)
class LikelihoodPlan:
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


def plan_likelihood(data: Observations) -> LikelihoodPlan:
    plan = _choose(data)
    dense = [columns for columns in plan.blocks if len(columns) <= DENSE_POINTS]
    conditioned = () if plan.conditioned is None else plan.conditioned
    cubes = sum(_cubes(data, columns) for columns in (*dense, *conditioned))
    if plan.entry != "selection":
        cubes += sum(float(len(columns)) ** 4 for columns in plan.blocks)
    if cubes > HOPELESS_CUBES and data.options.factor == "auto":
        raise InputError(
            "This likelihood would take hours: it integrates over censored values in sets of "
            f"{max(map(len, (*plan.blocks, *conditioned)))} points. Use a smaller risk.region or "
            "dependence.subset_size, another dependence.method, or dependence.factor: dense to "
            "run it all the same."
        )
    return plan


def _choose(data: Observations) -> LikelihoodPlan:
    options, selection = data.options, data.selection
    every_cell, region = np.arange(len(selection.geometry)), selection.risk.cells
    asked = bool(options.subsets or options.subset_size)
    whole = not asked and (options.factor == "vecchia" or _affordable(data))
    if options.selection == "outside":
        return _given_region(data, [])
    if options.selection == "ignored":
        if whole and len(data.whole) <= MOST_FOR_EXPONENT_MEASURE:
            return LikelihoodPlan([data.whole], "location")
        return LikelihoodPlan(list(data.subsets(every_cell, SUBSET_POINTS)), "location")
    if whole:
        return LikelihoodPlan([data.whole])
    large = len(region) >= min(len(every_cell) / 2, MOST_FOR_EXPONENT_MEASURE)
    if large and trigger_levels(selection) is not None:
        # A subset in which one cell passes the threshold needs no other to have been selected.
        return LikelihoodPlan(list(data.subsets(region, SUBSET_POINTS)), "threshold")
    if not len(data.outside_cells):
        return LikelihoodPlan([data.whole], warnings=[WHOLE_INSTEAD] if asked else [])
    if not asked and len(data.region) > DENSE_POINTS:
        return LikelihoodPlan([data.whole])
    return _given_region(data, [data.region])


def _affordable(data: Observations) -> bool:
    censored = np.count_nonzero(~data.observed[:, data.whole])
    return bool(censored <= AFFORDABLE_CENSORED and _cubes(data, data.whole) <= AFFORDABLE_CUBES)


def _cubes(data: Observations, columns: Array) -> float:
    """An event with censored values factorises the whole set once, and their part several times."""
    censored = np.count_nonzero(~data.observed[:, columns], axis=1).astype(float)
    return float(np.count_nonzero(censored) * float(len(columns)) ** 3 + 8 * (censored**3).sum())


def _given_region(data: Observations, blocks: list[Array]) -> LikelihoodPlan:
    if len(data.region) > DENSE_POINTS and data.options.factor != "dense":
        raise InputError(
            f"Subsets are conditioned on the risk region, and its {len(data.region)} points are "
            f"more than the {DENSE_POINTS} that allows. Remove dependence.subsets, subset_size "
            "and selection, or set dependence.factor to dense if time and memory are ample."
        )
    return LikelihoodPlan(blocks, conditioned=data.subsets(data.outside_cells, SUBSET_POINTS))
