"""An event model whose shapes are the observed ones."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.empirical.generator import EmpiricalGenerator
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.parents import Parents
from frpot_cli.stats.models.empirical.shaping import LIMITS, Shaping, fixed_shaping
from frpot_cli.stats.models.empirical.variation import SCORE_UNIT
from frpot_cli.stats.models.interface import EventModel, Fit, Recipe, StoredArray
from frpot_cli.stats.simulation.risk_law import LAW_RARITY, TableLaw

# Points are the cells of each lag in turn. Laid out on a masked grid, integers would grow to reals.
PARENT_ARRAYS = {
    "scores": (("parent", "point"), f"normal score of an observed event, times {1 / SCORE_UNIT:g}"),
    "risk": (("parent",), "risk of an observed event"),
    "time": (("parent",), "peak of an observed event, in seconds since 1970"),
    "season": (("parent",), "season of an observed event"),
    "share": (("parent",), "share of new events that are made from an observed event"),
}


@dataclass(frozen=True)
class EmpiricalModel(EventModel):
    """Its margins describe the tails of its curves at lag 0."""

    reuses_events: ClassVar = True
    units: ClassVar = {"move": "km"}
    caption: ClassVar = (
        "A new event is an observed one, moved by up to `move`, mixed with `noise` and rescaled. "
        "`likeness` ties its risk to its parent's, and `fading` weakens dependence as it grows."
    )

    parents: Parents
    curves: Array  # (point, knot)
    floor: Array  # (cell,)
    profile: Array  # (point,)
    law: TableLaw
    shaping: Shaping

    @classmethod
    def check(cls, recipe: Recipe, selection: Selection, margins: Margins) -> None:
        fixed_shaping(recipe.settings["fixed"])

    @classmethod
    def fit(cls, sample: Sample, margins: Margins, recipe: Recipe, start: Any = None) -> Fit:
        from frpot_cli.stats.models.empirical.fit import fit_empirical

        return fit_empirical(cls, sample, margins, recipe, getattr(start, "shaping", None))

    def store(self) -> dict[str, StoredArray]:
        own = vars(self.parents) | {
            "scores": self.parents.scores.reshape(len(self.parents), -1),
            "season": self.parents.season.astype(np.int32),
        }
        arrays = {
            f"parent_{name}": StoredArray(own[name], dims, meaning, shared=name != "share")
            for name, (dims, meaning) in PARENT_ARRAYS.items()
        }
        for name, value in asdict(self.shaping).items():
            meaning, units = f"dependence parameter {name}", self.units.get(name, "1")
            arrays[f"dependence_{name}"] = StoredArray(value, (), meaning, units)
        return arrays | {
            "score_curve": StoredArray(self.curves, ("point", "knot"), "value at a normal score"),
            "score_floor": StoredArray(self.floor, ("cell",), "lowest value"),
            "score_rise": StoredArray(self.profile, ("point",), "rise of the score with the risk"),
            "risk_quantile": StoredArray(self.law.levels, ("rarity",), "quantile of the risk"),
            "risk_rarity": StoredArray(LAW_RARITY, ("rarity",), "-log of its chance", "1", True),
        }

    @classmethod
    def restore(
        cls, common: EventModel, arrays: Mapping[str, Array], labels: Mapping[str, str]
    ) -> Self:
        selection = common.selection
        own = {name: arrays[f"parent_{name}"] for name in PARENT_ARRAYS}
        own["scores"] = own["scores"].reshape(-1, *selection.shape)
        return cls(
            **vars(common),
            parents=Parents(**own),
            curves=arrays["score_curve"],
            floor=arrays["score_floor"],
            profile=arrays["score_rise"],
            law=TableLaw(arrays["risk_quantile"], arrays["risk_rarity"]),
            shaping=Shaping(*(float(arrays[f"dependence_{name}"]) for name in LIMITS)),
        )

    @property
    def labels(self) -> dict[str, str]:
        return {"dependence_model": "empirical"}

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"parameters": asdict(self.shaping)}

    def aligned_with(self, estimate: Self, recipe: Recipe) -> Self:
        """A refit shares the estimate's parents, so that the file holds them once."""
        return replace(self, parents=estimate.parents.weighted_as(self.parents))

    @property
    def risk_law(self) -> TableLaw:
        return self.law

    @property
    def lift(self) -> Lift:
        floor = np.tile(self.floor.astype(np.float32), self.selection.shape[0])
        return Lift(np.ascontiguousarray(self.curves), floor, self.profile, self.shaping.fading)

    def generator(
        self, *, factor: str = "auto", neighbours: int | None = None
    ) -> EmpiricalGenerator:
        return EmpiricalGenerator(self.selection, self.parents, self.lift, self.law, self.shaping)
