"""What the score and the likelihoods have in common."""

from typing import Protocol

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.margins.transform import Margins

WHOLE_INSTEAD = (
    "dependence.subsets has no effect: a subset must hold the risk region, which covers every "
    "cell, so all cells are fitted at once. dependence.selection: ignored allows any subset, at "
    "the price of a bias."
)


class Objective(Protocol):
    """The terms are settled when it is built, so its values for different models compare."""

    data: Observations
    size: int  # values that enter it, counted once for each term
    details: dict[str, float | int | str]

    @property
    def warnings(self) -> list[str]: ...

    def __call__(self, dependence: Dependence, margins: Margins) -> Array:
        """Each event's contribution; lower is better."""
        ...
