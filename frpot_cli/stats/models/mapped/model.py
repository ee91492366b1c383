"""An event model whose cells follow the record's tails, whatever its generator does by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.location import falling_cells
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.interface import Estimate, EventModel, Fit, Recipe, StoredArray
from frpot_cli.stats.models.mapped.generator import MappedGenerator
from frpot_cli.stats.models.mapped.maps import CellMaps
from frpot_cli.stats.models.mapped.pilot import fit_law, fit_maps
from frpot_cli.stats.models.registry import model_recognising, model_suiting
from frpot_cli.stats.simulation.risk_law import LAW_RARITY, TableLaw


@dataclass(frozen=True)
class MappedModel(EventModel):
    """`base` gives the storms their shapes, and `maps` their values."""

    margins_caption: ClassVar = (
        "The tails are fitted to each cell's own peaks in the whole record, and every simulated "
        "value is mapped onto them."
    )

    base: EventModel
    maps: CellMaps
    lowest: Array  # (cell,) the least value of any observed event
    law: TableLaw
    totals: bool  # the maps act on the sum over lags, not on each lag

    @classmethod
    def check(cls, recipe: Recipe, selection: Selection, margins: Margins) -> None:
        if falling_cells(selection.risk).any():
            raise InputError(
                "margins.method: record needs a risk that rises with every cell, and this one has "
                "negative weights. Set margins.method: independence or all-steps."
            )
        model_suiting(recipe, selection).check(recipe, selection, margins)

    @classmethod
    def fit(cls, sample: Sample, margins: Margins, recipe: Recipe, start: Any = None) -> Fit:
        assert margins.tails is not None
        kind, rate = model_suiting(recipe, sample.selection), sample.events_per_year
        fit = kind.fit(sample, margins, recipe, start and start.base)
        totals = recipe.accumulation and len(sample.selection.lags) > 1
        base, lowest = fit.model.generator(), sample.values.min(axis=(0, 1))
        rng = np.random.default_rng(recipe.settings["seed"])
        maps = fit_maps(base, sample, margins.tails, rng, totals=totals)
        law = fit_law(MappedGenerator(base, maps, lowest, base.law, totals=totals), rate, rng)
        model = cls(sample.selection, margins, rate, fit.model, maps, lowest, law, totals)
        return replace(fit, model=model, xi_note=None)

    def store(self) -> dict[str, StoredArray]:
        own, knots = self.base.margins, ("map_knot", "cell")
        xi = np.broadcast_to(own.xi, own.scale.shape)
        return self.base.store() | {
            "map_input": StoredArray(self.maps.inputs, knots, "value before the map"),
            "map_output": StoredArray(self.maps.outputs, knots, "value after the map"),
            "map_totals": StoredArray(float(self.totals), (), "1 if totals over lags are mapped"),
            "lowest_value": StoredArray(self.lowest, ("cell",), "least value of observed events"),
            "mapped_risk": StoredArray(self.law.levels, ("rarity",), "quantile of the risk"),
            "mapped_risk_rarity": StoredArray(LAW_RARITY, ("rarity",), "-log of its chance", "1"),
            "base_xi": StoredArray(xi, ("cell",), "tail index before the map", "1"),
            "base_scale": StoredArray(own.scale, ("cell",), "scale before the map"),
            "base_location": StoredArray(own.location, ("cell",), "location before the map"),
        }

    @classmethod
    def recognises(cls, arrays: Mapping[str, Array]) -> bool:
        return "map_input" in arrays

    @classmethod
    def restore(
        cls, common: EventModel, arrays: Mapping[str, Array], labels: Mapping[str, str]
    ) -> Self:
        xi = arrays["base_xi"]
        margins = replace(
            common.margins,
            xi=xi if common.selection.geometry.component is not None else float(xi[0]),
            scale=arrays["base_scale"],
            location=arrays["base_location"],
        )
        kind = model_recognising(arrays, labels)
        return cls(
            **vars(common),
            base=kind.restore(replace(common, margins=margins), arrays, labels),
            maps=CellMaps(arrays["map_input"], arrays["map_output"]),
            lowest=arrays["lowest_value"],
            law=TableLaw(arrays["mapped_risk"], arrays["mapped_risk_rarity"]),
            totals=bool(arrays["map_totals"]),
        )

    @property
    def shape_model(self) -> EventModel:
        return self.base

    @property
    def labels(self) -> dict[str, str]:
        return self.base.labels

    def describe(self) -> dict[str, Any]:
        return self.base.describe()

    def estimates(self, recipe: Recipe) -> dict[str, Estimate]:
        return self.base.estimates(recipe)

    def aligned_with(self, estimate: Self, recipe: Recipe) -> Self:
        return replace(self, base=self.base.aligned_with(estimate.base, recipe))

    @property
    def risk_law(self) -> TableLaw:
        return self.law

    def generator(self, *, factor: str = "auto", neighbours: int | None = None) -> MappedGenerator:
        base = self.base.generator(factor=factor, neighbours=neighbours)
        return MappedGenerator(base, self.maps, self.lowest, self.law, totals=self.totals)

    def _unsupported(self, what: str) -> InputError:
        return InputError(
            f"A model with the record's tails cannot draw {what}. Fit a regional study (such as "
            "risk.functional: mean) with margins.method: independence and dependence.model: "
            "brown-resnick or extremal-t."
        )
