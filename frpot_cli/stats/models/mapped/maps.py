"""Each cell's increasing map from a generator's values to the record's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled, inlined
from frpot_cli.stats.record.tails import interpolate


@dataclass(frozen=True)
class CellMaps:
    """Piecewise linear, and the identity up to the first knot. The last slope runs on."""

    inputs: Array  # (knot, cell), not decreasing
    outputs: Array

    @classmethod
    def joining(cls, inputs: Array, outputs: Array, scale: Array, floor: Array) -> "CellMaps":
        """Maps through these points. A first knot is added, from which they leave the identity."""
        inputs, outputs = (
            np.maximum.accumulate(np.maximum(each, floor)) for each in (inputs, outputs)
        )
        # The slope that joins them then lies between 2/3 and 3/2, unless the floor is nearer.
        gap = np.maximum(2 * np.abs(outputs[0] - inputs[0]), scale / 2)
        start = np.maximum(np.minimum(inputs[0], outputs[0]) - gap, floor)
        return cls(*(np.vstack([start, each]).astype(np.float32) for each in (inputs, outputs)))

    @cached_property
    def segments(self) -> Array:
        """(knot, cell, 3) the input, the output and the slope from there on."""
        inputs, outputs = (np.asarray(each, np.float32) for each in (self.inputs, self.outputs))
        run, rise = np.diff(inputs, axis=0), np.diff(outputs, axis=0)
        slopes = np.divide(rise, run, out=np.zeros_like(rise), where=run > 0)
        return np.stack([inputs[:-1], outputs[:-1], slopes], axis=-1)

    def apply(self, values: Array) -> None:
        """Map contiguous float32 values (..., cell) in place."""
        _interpolate(values.reshape(-1, self.inputs.shape[1]), self.segments)

    def inverse(self, level: Array) -> Array:
        """(cell,) no lower value is taken above the level."""
        inside = interpolate(level - 1e-6 * np.abs(level), self.outputs, self.inputs)
        return np.where(level > self.outputs[0], np.minimum(inside, self.inputs[-1]), level)

    @property
    def ordinary(self) -> Array:
        """(cell,) the least value that the record's tails set."""
        return self.outputs[1]


@compiled
def _interpolate(values: Array, segments: Array) -> None:
    for row in values:
        for cell in range(len(row)):
            row[cell] = mapped_value(segments, cell, row[cell])


@inlined
def mapped_value(segments: Array, cell: Any, value: Any) -> Any:
    knot = 0
    while knot < len(segments) - 1 and value > segments[knot + 1, cell, 0]:
        knot += 1
    excess = value - segments[knot, cell, 0]
    return segments[knot, cell, 1] + segments[knot, cell, 2] * excess if excess > 0 else value
