"""Risk functionals: the number that makes a field extreme.

Each also names simple sets that contain its exceedances, from which the exact sampler proposes.
"""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.infill import fill_missing
from frpot_cli.stats.geometry import Geometry

CACHED_VALUES = 2**16


@dataclass(frozen=True)
class BoundingSet:
    """A set of fields x on `cells`: {weights . x >= level}, or {any or all of x >= level}."""

    kind: Literal["sum", "any", "all"]
    cells: Array
    level: Array | float
    weights: Array | None = None


@dataclass(frozen=True, eq=False)
class Risk:
    """A functional of the cells with non-zero weight. Build one with `make_risk`."""

    name: ClassVar[str]
    linear: ClassVar[bool] = False
    catches_local_extremes: ClassVar[bool] = False  # each cell's own extremes are events
    field_names: ClassVar[tuple[str, ...]] = ()

    weights: Array  # (cell,), zero outside the risk region
    geometry: Geometry
    options: dict[str, Any] = field(default_factory=dict)  # plain values, kept in the model files
    parts: tuple["Risk", ...] = ()
    fields: dict[str, Array] = field(default_factory=dict)  # (cell,) in the data's units

    @staticmethod
    def normalise(weights: Array) -> Array:
        return weights / weights.sum()

    @property
    def localised(self) -> bool:
        """Whether one high cell is enough to make an event."""
        return any(part.localised for part in self.parts)

    @property
    def holds_all_weather(self) -> bool:
        """Whether the extremes of every cell of the domain are events."""
        return self.catches_local_extremes and bool(self.weights.all())

    @cached_property
    def cells(self) -> Array:
        return np.flatnonzero(self.weights)

    @cached_property
    def region_weights(self) -> Array:
        return self.weights[self.cells]

    def __call__(self, values: Array) -> Array:
        """The risk of values (..., cell of the region)."""
        raise NotImplementedError

    def of_field(self, values: Array) -> Array:
        """The risk of values (..., cell of the domain)."""
        return self(np.asarray(values[..., self.cells], dtype=float))

    def fill(self, values: Array, cells: Array) -> Array:
        """Values (field, cell) of the domain's `cells`, with none left missing."""
        return fill_missing(values, self.geometry.take(cells))

    def bounding_sets(self, level: float) -> list[BoundingSet] | None:
        """Sets whose union holds {risk >= level}; None if only monotonicity is known."""
        return None

    def on_cells(self, cells: Array, owner: Array) -> "Risk":
        """The same functional on fewer cells, where cells[owner[c]] stands in for cell c."""
        return replace(
            self,
            weights=np.bincount(owner, self.weights, len(cells)),
            geometry=self.geometry.take(cells),
            parts=tuple(part.on_cells(cells, owner) for part in self.parts),
            fields={name: values[cells] for name, values in self.fields.items()},
        )


class Mean(Risk):
    """sum(w x) with weights that sum to one."""

    name = "mean"
    linear = True

    def __call__(self, values: Array) -> Array:
        return values @ self.region_weights

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        return [BoundingSet("sum", self.cells, level, self.region_weights)]


class Total(Mean):
    """sum(w x) with the weights as given."""

    name = "total"

    @staticmethod
    def normalise(weights: Array) -> Array:
        return weights


class Projection(Total):
    """sum(w x) with a pattern of either sign."""

    name = "projection"


class Site(Mean):
    """The value of one cell."""

    name = "site"

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        return [BoundingSet("all", self.cells, level)]


class Max(Risk):
    name = "max"

    @property
    def localised(self) -> bool:
        return True

    def __call__(self, values: Array) -> Array:
        return values.max(axis=-1)

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        return [BoundingSet("any", self.cells, level)]


class Anywhere(Max):
    """max (x - b) / a: how extreme the most extreme cell is, by its own climate."""

    name = "anywhere"
    catches_local_extremes = True
    field_names = ("location", "scale")

    @property
    def location(self) -> Array:
        return self.fields["location"]

    @property
    def scale(self) -> Array:
        return self.fields["scale"]

    @cached_property
    def _single(self) -> Array:
        return np.array([self.location[self.cells], 1 / self.scale[self.cells]], dtype=np.float32)

    def __call__(self, values: Array) -> Array:
        """The leading cell is sought in the values' own precision, a few fields at a time."""
        fields = values if values.ndim > 1 else values[None]
        leading = np.empty(fields.shape[:-1], dtype=np.intp)
        rows = max(1, CACHED_VALUES // max(math.prod(fields.shape[1:]), 1))
        for first in range(0, len(fields), rows):
            standard = fields[first : first + rows] - self._single[0]
            standard *= self._single[1]
            leading[first : first + rows] = standard.argmax(axis=-1)
        top, cell = np.take_along_axis(fields, leading[..., None], -1)[..., 0], self.cells[leading]
        return ((top - self.location[cell]) / self.scale[cell]).reshape(values.shape[:-1])

    def of_field(self, values: Array) -> Array:
        return self(values if len(self.cells) == values.shape[-1] else values[..., self.cells])

    def fill(self, values: Array, cells: Array) -> Array:
        """A calm day on a summit must not fill the valley with a storm."""
        location, scale = self.location[cells], self.scale[cells]
        filled = location + scale * super().fill((values - location) / scale, cells)
        return np.where(np.isnan(values), filled, values).astype(values.dtype)

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        return [BoundingSet("any", self.cells, (self.location + level * self.scale)[self.cells])]


class Min(Risk):
    name = "min"

    def __call__(self, values: Array) -> Array:
        return values.min(axis=-1)

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        return [BoundingSet("all", self.cells, level)]


class MeanSquare(Risk):
    """sum(w x^2), a proxy for energy. It is monotone only for fields that are never negative."""

    name = "mean-square"

    def __call__(self, values: Array) -> Array:
        return np.square(values) @ self.region_weights


class Widespread(Risk):
    """mean(x) |P x| / |x|, where P keeps wavenumbers up to `band` (the paper's section 7.3).

    With band 0 this is mean(x)^2 / rms(x). P is the weighted orthogonal projection on those
    waves, so it is the Fourier filter on a whole rectangle and is still defined under a mask.
    """

    name = "widespread"

    @cached_property
    def _waves(self) -> Array:
        band, index = int(self.options.get("band", 0)), self.geometry.grid_index
        if band == 0:
            return self.region_weights[:, None]
        if index is None:
            raise InputError("risk.band needs a grid. For a list of sites, leave it at 0.")
        position = index[self.cells] - index[self.cells].min(axis=0)
        numbers = np.mgrid[-band : band + 1, -band : band + 1].reshape(2, -1)
        phase = 2 * np.pi * (position / (position.max(axis=0) + 1)) @ numbers
        root = np.sqrt(self.region_weights)[:, None]
        waves = root * np.hstack([np.cos(phase), np.sin(phase)])
        basis, size, _ = np.linalg.svd(waves, full_matrices=False)
        return root * basis[:, size > 1e-8 * size[0]]

    def __call__(self, values: Array) -> Array:
        energy = np.square(values) @ self.region_weights
        smooth = np.square(values @ self._waves).sum(axis=-1)
        return values @ self.region_weights * np.sqrt(smooth / np.where(energy > 0, energy, 1))

    def bounding_sets(self, level: float) -> list[BoundingSet]:
        if level < 0:
            raise InputError("The widespread risk needs a threshold of 0 or more.")
        return [BoundingSet("sum", self.cells, level, self.region_weights)]


class MaxOf(Risk):
    """max over parts of r_m(x) - u_m (the paper's equation 4); option `thresholds` holds u_m."""

    name = "max-of"

    def _excesses(self, values: Array) -> Array:
        return np.stack(
            [
                part(values[..., np.searchsorted(self.cells, part.cells)]) - threshold
                for part, threshold in zip(self.parts, self.options["thresholds"], strict=True)
            ]
        )

    def _part_sets(self, level: float) -> list[list[BoundingSet]]:
        pairs = zip(self.parts, self.options["thresholds"], strict=True)
        return [
            bounding_sets
            for part, threshold in pairs
            if (bounding_sets := part.bounding_sets(level + threshold))
        ]

    def __call__(self, values: Array) -> Array:
        return self._excesses(values).max(axis=0)

    def bounding_sets(self, level: float) -> list[BoundingSet] | None:
        known = self._part_sets(level)
        return (
            [bounding_set for part in known for bounding_set in part]
            if len(known) == len(self.parts)
            else None
        )


class MinOf(MaxOf):
    """min over parts of r_m(x) - u_m: a compound event, extreme in every part at once."""

    name = "min-of"

    def __call__(self, values: Array) -> Array:
        return self._excesses(values).min(axis=0)

    def bounding_sets(self, level: float) -> list[BoundingSet] | None:
        return next(iter(self._part_sets(level)), None)


class Standardised(Risk):
    """u + s r((x - b) / s), whose exceedances of u are the paper's set {r((x - b) / r(a)) >= 0}.

    `parts` holds r, and the options are `scale` (s = r(a))
    and `threshold` (u). Build one with `standardise`.
    """

    name = "standardised"
    field_names = ("location",)

    def __call__(self, values: Array) -> Array:
        inner, location = self.parts[0], self.fields["location"][self.cells]
        scale = self.options["scale"]
        return self.options["threshold"] + scale * inner((values - location) / scale)

    def bounding_sets(self, level: float) -> list[BoundingSet] | None:
        location, scale = self.fields["location"], self.options["scale"]
        inner = self.parts[0].bounding_sets((level - self.options["threshold"]) / scale)
        if inner is None:
            return None
        shifted = []
        for bounding_set in inner:
            shift = location[bounding_set.cells]
            shift = shift if bounding_set.weights is None else shift @ bounding_set.weights
            shifted.append(replace(bounding_set, level=scale * bounding_set.level + shift))
        return shifted

    def on_cells(self, cells: Array, owner: Array) -> Risk:
        inner = self.parts[0].on_cells(cells, owner)
        return standardise(inner, self.fields["location"][cells], **self.options)


class Custom(Risk):
    """A user's `module:function`, called as function(values (n, cell), weights (cell,)) -> (n,).

    It must not decrease when a value rises.
    """

    name = "custom"

    def _function(self) -> Callable[[Array, Array], Array]:
        target = self.options["function"]
        module, _, attribute = target.partition(":")
        try:
            return getattr(importlib.import_module(module), attribute)
        except Exception as error:
            raise InputError(
                f"risk.functional: cannot load {target!r} ({error}). Put {module}.py beside the "
                "config or on PYTHONPATH."
            ) from error

    def __call__(self, values: Array) -> Array:
        rows, function = values.reshape(-1, values.shape[-1]), self._function()
        try:
            risk = np.asarray(function(rows, self.region_weights), dtype=float)
            return risk.reshape(values.shape[:-1])
        except Exception as error:
            raise InputError(
                f"risk.functional: {self.options['function']} failed ({error}). It is called with "
                "values (n, cell) and weights (cell,), and must return n numbers."
            ) from error


RISKS: dict[str, type[Risk]] = {
    kind.name: kind
    for kind in (
        *(Mean, Total, Projection, Site, Max, Anywhere, Min, MeanSquare, Widespread),
        *(MaxOf, MinOf, Standardised, Custom),
    )
}


def make_risk(name: str, weights: Array, geometry: Geometry, **options: Any) -> Risk:
    """A functional by name, or by `module:function`, on the cells with non-zero `weights`."""
    if ":" in name:
        name, options = "custom", {"function": name}
    kind = RISKS[name]
    return kind(kind.normalise(np.asarray(weights, dtype=float)), geometry, options)


def anywhere(weights: Array, geometry: Geometry, location: Array, scale: Array) -> Risk:
    fields = {"location": location, "scale": scale}
    return Anywhere(Anywhere.normalise(weights), geometry, fields=fields)


def combine_risks(name: str, parts: list[Risk], thresholds: list[float]) -> Risk:
    """`max-of` or `min-of` several thresholded risks."""
    weights = np.mean([np.abs(part.weights) / np.abs(part.weights).sum() for part in parts], axis=0)
    options = {"thresholds": [float(threshold) for threshold in thresholds]}
    return RISKS[name](weights, parts[0].geometry, options, tuple(parts))


def standardise(risk: Risk, location: Array, scale: float, threshold: float) -> Risk:
    """The functional of the standardised exceedance set, given b (`location`) and r(a)."""
    options = {"scale": float(scale), "threshold": float(threshold)}
    return Standardised(risk.weights, risk.geometry, options, (risk,), {"location": location})
