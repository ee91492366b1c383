"""What events.nc, model.nc and catalogue.nc share: the grid, the quantity and the selection."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.events.risk import RISKS, Risk
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.geometry import Geometry


@dataclass(frozen=True)
class Quantity:
    """The variable studied and its calendar."""

    name: str
    long_name: str
    units: str  # valid for UDUNITS; "1" when unknown
    risk_units: str
    accumulation: bool  # steps add up, as rain does, so a footprint is a total and not a maximum
    step_hours: float
    calendar: str
    months: tuple[int, ...]  # those observed, in the order of the season

    def spell_risk(self, risk: float) -> str:
        return f"{risk:.5g}" if self.risk_units == "1" else f"{risk:.5g} {self.risk_units}"


@dataclass(frozen=True)
class Study:
    layout: Layout
    quantity: Quantity
    selection: Selection

    def to_dataset(self) -> xr.Dataset:
        selection, layout = self.selection, self.layout
        data = layout.to_dataset().assign_coords(
            lag=xr.Variable(
                "lag",
                np.asarray(selection.lags, dtype=float),
                # "h" rather than "hours", which xarray may decode into time spans.
                {"long_name": "hours from the peak", "units": "h"},
            )
        )
        for name, risk in _walk(selection.risk):
            data[name] = layout.variable(
                risk.weights, long_name=f"cell weight of the {risk.name} functional", units="1"
            )
        if selection.lower_bound is not None:
            data["lower_bound"] = layout.variable(
                selection.lower_bound, long_name="censoring level", units=self.quantity.units
            )
        data.attrs |= {
            "quantity": json.dumps(asdict(self.quantity)),
            "risk_functional": json.dumps(_describe(selection.risk)),
            "threshold": float(selection.threshold),
            "peak_centred": int(selection.peak_centred),
        }
        return data

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Study":
        layout = Layout.from_dataset(data)
        quantity = json.loads(data.attrs["quantity"])
        weights = {str(n): layout.read(data[n]) for n in data if str(n).startswith("risk_weight")}
        selection = Selection(
            layout.geometry,
            data["lag"].values.astype(float),
            _rebuild(json.loads(data.attrs["risk_functional"]), weights, layout.geometry),
            float(data.attrs["threshold"]),
            layout.read(data["lower_bound"]) if "lower_bound" in data else None,
            bool(data.attrs["peak_centred"]),
        )
        return cls(layout, Quantity(**quantity | {"months": tuple(quantity["months"])}), selection)


def _walk(risk: Risk, name: str = "risk_weight") -> Iterator[tuple[str, Risk]]:
    yield name, risk
    for number, part in enumerate(risk.parts, start=1):
        yield from _walk(part, f"{name}_{number}")


def _describe(risk: Risk) -> dict[str, Any]:
    return {"name": risk.name, "options": risk.options, "parts": [*map(_describe, risk.parts)]}


def _rebuild(
    description: dict[str, Any],
    weights: dict[str, np.ndarray],
    geometry: Geometry,
    name: str = "risk_weight",
) -> Risk:
    parts = tuple(
        _rebuild(part, weights, geometry, f"{name}_{number}")
        for number, part in enumerate(description["parts"], start=1)
    )
    return RISKS[description["name"]](weights[name], geometry, description["options"], parts)
