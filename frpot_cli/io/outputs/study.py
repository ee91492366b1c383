"""What events.nc, model.nc and catalogue.nc share: the grid, the quantity and the selection."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.dates import format_time, member_index
from frpot_cli.io.outputs.climate import climate_variables, read_climate
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.climate.effect import ClimateEffect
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
    members: tuple[int | str, ...] = ()  # the label of each run of an ensemble

    sign: int = (
        1  # -1 for a lower tail, whose values are negated everywhere but in files and messages
    )
    risk_sign: int = 1  # as `sign`, unless the risk is a score of severity

    def member_of(self, time: Array) -> Array:
        return np.array(self.members)[member_index(time) - 1]

    def spell_time(self, time: int) -> str:
        date = format_time(time, self.calendar)
        return f"{date}, member {self.member_of(np.array(time))}" if self.members else date

    def spell_risk(self, risk: float) -> str:
        text = f"{self.risk_sign * risk:z.5g}"
        return text if self.risk_units == "1" else f"{text} {self.risk_units}"


@dataclass(frozen=True)
class Study:
    layout: Layout
    quantity: Quantity
    selection: Selection
    climate: ClimateEffect | None = None  # it has been removed from all observed values

    def as_stored(self, values: Array, climate: float | None = None) -> Array:
        """Modelled values (..., cell) in the data's sign, for a value of the climate covariate."""
        values = -values if self.quantity.sign < 0 else values
        return self._moved(values, climate, 1)

    def as_modelled(self, values: Array, climate: float | None = None) -> Array:
        """The inverse of `as_stored`."""
        values = self._moved(values, climate, -1)
        return -values if self.quantity.sign < 0 else values

    @property
    def lowest(self) -> Array | None:
        """(cell,) input.lower_bound, in the data's sign."""
        cap = self.selection.upper_bound
        return self.selection.lower_bound if cap is None else -cap

    def _moved(self, values: Array, climate: float | None, direction: int) -> Array:
        if self.climate is None or climate is None or climate == self.climate.reference:
            return values
        change = direction * (climate - self.climate.reference)
        return self.climate.apply(values, change, self.layout.cells, self.lowest)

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
        if self.climate is not None:
            data.update(climate_variables(self.climate, layout, self.quantity.units))
        if self.lowest is not None:
            data["lower_bound"] = layout.variable(
                self.lowest, long_name="censoring level", units=self.quantity.units
            )
        data.attrs |= {
            "quantity": json.dumps(asdict(self.quantity)),
            "risk_functional": json.dumps(_describe(selection.risk)),
            "threshold": float(self.quantity.risk_sign * selection.threshold),
            "peak_centred": int(selection.peak_centred),
        }
        return data

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Study":
        layout = Layout.from_dataset(data)
        quantity = json.loads(data.attrs["quantity"])
        weights = {str(n): layout.read(data[n]) for n in data if str(n).startswith("risk_weight")}
        bound = layout.read(data["lower_bound"]) if "lower_bound" in data else None
        upper = quantity.get("sign", 1) > 0
        selection = Selection(
            layout.geometry,
            data["lag"].values.astype(float),
            _rebuild(json.loads(data.attrs["risk_functional"]), weights, layout.geometry),
            quantity.get("risk_sign", 1) * float(data.attrs["threshold"]),
            bound if upper else None,
            bool(data.attrs["peak_centred"]),
            None if upper or bound is None else -bound,
            1 if upper else -1,
        )
        quantity |= {key: tuple(quantity.get(key, ())) for key in ("months", "members")}
        return cls(layout, Quantity(**quantity), selection, read_climate(data, layout))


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
