"""What a study's files share: the grid, the quantity and the selection."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.dates import HOUR, format_time, member_index
from frpot_cli.io.outputs.climate import climate_variables, read_climate
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.climate.effect import ClimateEffect
from frpot_cli.stats.events.risk import RISKS, Risk
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.transform import Transform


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

    sign: int = 1  # -1 for a lower tail; see Transform
    risk_sign: int = 1  # as `sign`, unless the risk is a score of severity

    @property
    def step(self) -> int:
        """In seconds."""
        return round(HOUR * self.step_hours)

    def member_of(self, time: Array) -> Array:
        return np.array(self.members)[member_index(time) - 1]

    def spell_time(self, time: int) -> str:
        date, at = format_time(time, self.calendar), np.array(time)
        return f"{date}, member {self.member_of(at)}" if self.members and member_index(at) else date

    def spell_risk(self, risk: float) -> str:
        text = f"{self.risk_sign * risk:z.5g}"
        return text if self.risk_units == "1" else f"{text} {self.risk_units}"


@dataclass(frozen=True)
class Field:
    """What is studied and where, and how its values enter and leave the statistics."""

    layout: Layout
    quantity: Quantity
    transform: Transform

    def to_dataset(self) -> xr.Dataset:
        data, units = self.layout.to_dataset(), self.quantity.units
        if self.transform.effect is not None:
            data.update(climate_variables(self.transform.effect, self.layout, units))
        if (bound := self.transform.bound) is not None:
            data["lower_bound"] = self.layout.variable(
                bound, long_name="censoring level", units=units
            )
        data.attrs["quantity"] = json.dumps(asdict(self.quantity))
        return data

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Field":
        layout, keys = Layout.from_dataset(data), json.loads(data.attrs["quantity"])
        quantity = Quantity(
            **keys | {key: tuple(keys.get(key, ())) for key in ("months", "members")}
        )
        bound = layout.read(data["lower_bound"]) if "lower_bound" in data else None
        effect = read_climate(data, layout)
        return cls(layout, quantity, Transform(quantity.sign, effect, layout.cells, bound))


@dataclass(frozen=True)
class Study:
    layout: Layout
    quantity: Quantity
    selection: Selection
    climate: ClimateEffect | None = None  # it has been removed from all observed values

    @cached_property
    def transform(self) -> Transform:
        cap = self.selection.upper_bound
        bound = self.selection.lower_bound if cap is None else -cap
        return Transform(self.quantity.sign, self.climate, self.layout.cells, bound)

    @property
    def field(self) -> Field:
        return Field(self.layout, self.quantity, self.transform)

    def to_dataset(self) -> xr.Dataset:
        selection, layout = self.selection, self.layout
        # "h" rather than "hours", which xarray may decode into time spans.
        about = {"long_name": "hours from the peak", "units": "h"}
        lags = xr.Variable("lag", np.asarray(selection.lags, dtype=float), about)
        data = self.field.to_dataset().assign_coords(lag=lags)
        for name, risk in _walk(selection.risk):
            data[name] = layout.variable(
                risk.weights, long_name=f"cell weight of the {risk.name} functional", units="1"
            )
            for key, values in risk.fields.items():
                data[name.replace("weight", f"cell_{key}")] = layout.variable(
                    self.transform.to_data(values) if key == "location" else values,
                    long_name=f"{key} in the {risk.name} functional",
                    units=self.quantity.units,
                )
        data.attrs |= {
            "risk_functional": json.dumps(_describe(selection.risk)),
            "threshold": float(self.quantity.risk_sign * selection.threshold),
            "peak_centred": int(selection.peak_centred),
        }
        return data

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Study":
        field = Field.from_dataset(data)
        bound, upper = field.transform.bound, field.quantity.sign > 0
        selection = Selection(
            field.layout.geometry,
            data["lag"].values.astype(float),
            _rebuild(json.loads(data.attrs["risk_functional"]), data, field),
            field.quantity.risk_sign * float(data.attrs["threshold"]),
            bound if upper else None,
            bool(data.attrs["peak_centred"]),
            None if upper or bound is None else -bound,
            field.quantity.sign,
        )
        return cls(field.layout, field.quantity, selection, field.transform.effect)


def _walk(risk: Risk, name: str = "risk_weight") -> Iterator[tuple[str, Risk]]:
    yield name, risk
    for number, part in enumerate(risk.parts, start=1):
        yield from _walk(part, f"{name}_{number}")


def _describe(risk: Risk) -> dict[str, Any]:
    return {"name": risk.name, "options": risk.options, "parts": [*map(_describe, risk.parts)]}


def _rebuild(
    description: dict[str, Any], data: xr.Dataset, field: Field, name: str = "risk_weight"
) -> Risk:
    kind, read = RISKS[description["name"]], field.layout.read
    parts = [
        _rebuild(part, data, field, f"{name}_{number}")
        for number, part in enumerate(description["parts"], start=1)
    ]
    fields = {}
    for key in reversed(kind.field_names):
        if (stored := name.replace("weight", f"cell_{key}")) not in data:
            fields[key] = parts.pop().weights  # as formats 1 and 2 kept them
        else:
            values = read(data[stored])
            fields[key] = field.transform.to_model(values) if key == "location" else values
    geometry = field.layout.geometry
    return kind(read(data[name]), geometry, description["options"], tuple(parts), fields)
