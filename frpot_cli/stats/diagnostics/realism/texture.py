"""Measures of how an event looks. They use nearest neighbours, so sites serve as well as a grid."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.geometry import Geometry

NEIGHBOURS, MOST_CENTRES, MOST_LAGS = 4, 400, 5
FEWEST_CELLS = 9
# What a high value of each measure means, and what a low one does.
IN_SPACE = (
    ("more contrast", "less contrast"),
    ("more pronounced highs", "more pronounced lows"),
    ("steeper slopes", "gentler slopes"),
    ("more fine grain", "less fine grain"),
    ("fewer sharp edges", "more sharp edges"),
    ("more small peaks", "more small hollows"),
    ("more texture where values are high", "more texture where values are low"),
)
IN_TIME = (("faster change", "slower change"), ("more even change", "more patchy change"))
TINY = 1e-6


@dataclass(frozen=True)
class Texture:
    """The measures of one variable, in units of each cell's spread between observed events."""

    lags: Array  # consecutive indices about the peak
    cells: Array  # (1 + neighbour, centre)
    mean: Array  # shaped as `cells`
    spread: Array

    @classmethod
    def for_events(cls, values: Array, geometry: Geometry, peak: int) -> list["Texture"]:
        """One for each variable with enough cells. `values` is (event, lag, cell)."""
        lags = np.sort(np.argsort(np.abs(np.arange(values.shape[1]) - peak))[:MOST_LAGS])
        made = []
        for own in geometry.variable_cells():
            if len(own) >= FEWEST_CELLS:
                xy = geometry.xy[own]
                centres = np.linspace(0, len(own) - 1, min(len(own), MOST_CENTRES)).astype(int)
                cells = own[KDTree(xy).query(xy[centres], 1 + NEIGHBOURS)[1].T]
                at_peak = values[:, peak, cells].astype(np.float32)
                spread = at_peak.std(axis=0)
                spread = np.maximum(spread, 0.1 * spread.mean() or 1)
                made.append(cls(lags, cells, at_peak.mean(axis=0), spread))
        return made

    @property
    def meanings(self) -> tuple[tuple[str, str], ...]:
        return IN_SPACE + IN_TIME if len(self.lags) > 1 else IN_SPACE

    def __call__(self, values: Array) -> Array:
        """(event, lag, cell) to (event, measure)."""
        near = values[:, self.lags[0] : self.lags[-1] + 1].take(self.cells, axis=2)
        near = (near.astype(np.float32, copy=False) - self.mean) / self.spread
        centre, steps = near[:, :, 0], near[:, :, 1:] - near[:, :, :1]
        anomaly = centre - centre.mean(axis=2, keepdims=True)
        slope, bump = np.sqrt(np.square(steps).mean(axis=2)), -steps.mean(axis=2)
        contrast, steepness = _size(anomaly), _size(slope)
        measures = [
            contrast,
            _skewness(anomaly),
            steepness / contrast,
            _size(bump) / steepness,
            _mean(slope) / steepness,
            _skewness(bump),
            _mean(slope * anomaly) / (steepness * contrast),
        ]
        if len(self.lags) > 1:
            change = np.diff(centre, axis=1)
            measures += [_size(change) / contrast, _mean(np.abs(change)) / _size(change)]
        return np.column_stack(measures)


def _mean(values: Array) -> Array:
    return values.mean(axis=(1, 2))


def _size(values: Array) -> Array:
    return np.sqrt(_mean(np.square(values))) + TINY


def _skewness(values: Array) -> Array:
    return _mean(np.square(values) * values) / _size(values) ** 3
