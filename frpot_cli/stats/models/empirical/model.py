"""An event model whose shapes are the observed ones."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.empirical.generator import EmpiricalGenerator, Variations
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.quantiles import SCORE_UNIT
from frpot_cli.stats.models.empirical.variation import Parents
from frpot_cli.stats.models.interface import EventModel, Fit, Recipe, StoredArray
from frpot_cli.stats.simulation.generator import FieldGenerator
from frpot_cli.stats.simulation.risk_law import LAW_LOG_PERIODS, TableLaw

LIMITS = {"move": (0.0, 20_000.0), "noise": (0, 1), "likeness": (0, 1), "fading": (0, 5)}
LIMITS |= {"range": (0.001, np.inf), "smoothing": (0, 1)}
OF_OTHER_MODELS = (
    *("kappa", "nu", "alpha", "beta", "tau_s", "tau_t", "anisotropy", "angle"),
    *("velocity_x", "velocity_y", "dof", "cross_distance"),
)
# Points are the cells of each lag in turn. Laid out on a masked grid, integers would grow to reals.
PARENT_ARRAYS = {
    "scores": (("parent", "point"), f"normal score of an observed event, times {1 / SCORE_UNIT:g}"),
    "risk": (("parent",), "risk of an observed event"),
    "time": (("parent",), "peak of an observed event, in seconds since 1970"),
    "season": (("parent",), "season of an observed event"),
    "share": (("parent",), "share of new events that are made from an observed event"),
}


@dataclass(frozen=True)
class Shaping:
    move: float  # km: the longest move
    noise: float  # its standard deviation, where the scores have 1
    likeness: float  # the correlation between the ranks of an event's risk and of its parent's
    fading: float  # how much less the lower parts of an event rise with its risk
    range: float = np.inf  # km from the summit, at which a lift is halved
    smoothing: float = 0.0  # the share of its neighbours' mean in the noise


def fixed_shaping(fixed: Mapping[str, float]) -> dict[str, float]:
    """Those of `dependence.fixed` that concern this model. A variogram's are passed over."""
    for name, value in fixed.items():
        if name not in LIMITS and name not in OF_OTHER_MODELS:
            raise InputError(
                f"dependence.fixed: the empirical model has no parameter {name!r}. It has "
                f"{', '.join(LIMITS)}."
            )
        low, high = LIMITS.get(name, (value, value))
        if not low <= value <= high:
            raise InputError(
                f"dependence.fixed.{name} is {value:g}. Give a value from {low:g} to {high:g}, or "
                "remove it to have it estimated."
            )
    return {name: float(value) for name, value in fixed.items() if name in LIMITS}


@dataclass(frozen=True)
class EmpiricalModel(EventModel):
    """Its margins describe the tails of its curves at lag 0."""

    reuses_events: ClassVar = True
    units: ClassVar = {"move": "km", "range": "km"}
    caption: ClassVar = (
        "A new event is an observed one, moved by up to `move`, mixed with `noise` and rescaled. "
        "`likeness` ties its risk to its parent's, and rescaling weakens over the `range`."
    )

    parents: Parents
    curves: Array  # (point, knot)
    floor: Array  # (cell,)
    profile: Array  # (point,)
    law: TableLaw
    shaping: Shaping
    inner_lags: bool = False  # they alone show the dependence that moves must keep

    @classmethod
    def check(cls, recipe: Recipe, selection: Selection, margins: Margins) -> None:
        fixed_shaping(recipe.settings["fixed"])

    @classmethod
    def fit(cls, sample: Sample, margins: Margins, recipe: Recipe, start: Any = None) -> Fit:
        from frpot_cli.stats.models.empirical.fit import fit_empirical

        return fit_empirical(sample, margins, recipe, getattr(start, "shaping", None))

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
        if self.inner_lags:
            arrays["inner_lags"] = StoredArray(1, (), "moves are planned without the end lags", "1")
        return arrays | {
            "score_curve": StoredArray(self.curves, ("point", "knot"), "value at a normal score"),
            "score_floor": StoredArray(self.floor, ("cell",), "lowest value"),
            "score_rise": StoredArray(self.profile, ("point",), "rise of the score with the risk"),
            "risk_quantile": StoredArray(self.law.levels, ("rarity",), "quantile of the risk"),
            "risk_rarity": StoredArray(LAW_LOG_PERIODS, ("rarity",), "its log period", "1", True),
        }

    @classmethod
    def restore(
        cls, common: EventModel, arrays: Mapping[str, Array], labels: Mapping[str, str]
    ) -> Self:
        selection = common.selection
        own = {name: arrays[f"parent_{name}"] for name in PARENT_ARRAYS}
        own["scores"] = own["scores"].reshape(-1, *selection.shape)
        names = [f"dependence_{name}" for name in LIMITS]
        return cls(
            **vars(common),
            parents=Parents(**own),
            curves=arrays["score_curve"],
            floor=arrays["score_floor"],
            profile=arrays["score_rise"],
            law=TableLaw(arrays["risk_quantile"], arrays["risk_rarity"]),
            shaping=Shaping(*(float(arrays[name]) for name in names if name in arrays)),
            inner_lags="inner_lags" in arrays,
        )

    @property
    def labels(self) -> dict[str, str]:
        return {"dependence_model": "empirical"}

    def describe(self) -> dict[str, Any]:
        finite = {name: value for name, value in asdict(self.shaping).items() if value < np.inf}
        if not self.shaping.smoothing:
            del finite["smoothing"]
        return super().describe() | {"parameters": finite}

    def aligned_with(self, estimate: Self, recipe: Recipe) -> Self:
        """A refit shares the estimate's parents, so that the file holds them once."""
        return replace(self, parents=estimate.parents.weighted_as(self.parents))

    def reweighted(self, weight: Callable[[Array], Array]) -> Self:
        """The normal score of the risk shifts as far as the weights shift that of the parents."""
        share = self.parents.share * weight(self.parents.time)
        share /= share.sum()
        shift = (share - self.parents.share) @ ndtri(self.parents.rank)
        law = TableLaw(self.law.levels, -log_ndtr(ndtri_exp(-self.law.log_periods) - shift))
        return replace(self, parents=replace(self.parents, share=share), law=law)

    def variations(self, parent_time: float, **amounts: Any) -> FieldGenerator:
        return Variations(self, int(np.argmax(self.parents.time == parent_time)), **amounts)

    @property
    def parent_times(self) -> Array:
        return self.parents.time

    @property
    def risk_law(self) -> TableLaw:
        return self.law

    @property
    def lift(self) -> Lift:
        lags, xy = self.selection.shape[0], self.selection.geometry.xy / self.shaping.range
        floor, xy = (np.tile(each.astype("f4", order="C"), lags) for each in (self.floor, xy.T))
        return Lift(np.ascontiguousarray(self.curves), floor, self.profile, self.shaping.fading, xy)

    def generator(
        self, *, factor: str = "auto", neighbours: int | None = None
    ) -> EmpiricalGenerator:
        return EmpiricalGenerator(self)
