"""The measure of the set of events for any monotone risk, by Monte Carlo on fixed numbers.

A shape w with p . w = 1 makes an event from the radius t at which its risk reaches the threshold,
and so has measure 1 / t, times the chance that the risk then peaks at lag 0.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.factors import DENSE_POINTS
from frpot_cli.stats.dependence.estimators.weights import peak_margins, typical
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.margins.transform import Margins, gp_from_log, log_from_gp

# A region past the dense limit is thinned: the normaliser is then one term in thousands an event.
THINNED_POINTS = 400
VALUES, FEWEST_DRAWS, MOST_DRAWS = 300_000, 1_000, 16_000
LOG_RADII, BISECTIONS, SECANTS = (-12.0, 48.0), 7, 2
# Stands in for log 0 where a shape reaches 0.
LOG_ZERO = -100.0
# The test for the peak is blurred over this share of a typical lead, to make it differentiable.
BLUR = 0.1
NO_NORMALISER = (
    "The likelihood has no normaliser for this {name} risk, because {reason}. Set "
    "dependence.selection to outside, or dependence.method to gradient-score."
)


class SelectionMeasure:
    """log Lambda(events), a smooth function of the dependence and the margins."""

    def __init__(self, sample: Sample, margins: Margins, seed: int) -> None:
        selection, rng = sample.selection, np.random.default_rng(seed)
        bound = selection.lower_bound
        if bound is not None and np.any(selection.risk.weights < 0):
            reason = "a pattern of either sign can fall as a field with dry cells grows"
            raise InputError(NO_NORMALISER.format(name=selection.risk.name, reason=reason))
        contested = selection.peak_centred and len(selection.lags) > 1
        lags = np.arange(len(selection.lags)) if contested else np.array([selection.peak_index])
        self._peak = selection.peak_index if contested else 0
        self._blur = BLUR * typical(peak_margins(sample)[0]) if contested else None
        self._cells, owner = _thinned(selection, len(lags), rng)
        self._risk = selection.risk.on_cells(self._cells, owner)
        self._threshold = selection.threshold
        self._bound = -np.inf if bound is None else bound[self._cells]
        points = selection.points().reshape(*selection.shape, -1)[lags[:, None], self._cells]
        self._points = points.reshape(-1, points.shape[-1])

        draws = int(np.clip(VALUES // len(self._points), FEWEST_DRAWS, MOST_DRAWS))
        tilt = np.abs(self._risk.weights) * margins.scale[self._cells]
        self._tilt = tilt / tilt.sum()
        cells = np.searchsorted(np.cumsum(self._tilt), (np.arange(draws) + 0.5) / draws)
        self._anchors = self._peak * len(self._cells) + cells
        self._normals = rng.standard_normal((draws, len(self._points)))
        self.effective_draws = float(draws)  # of the latest evaluation
        self._uniforms, self._excesses = rng.random(draws), rng.standard_exponential(draws)

    def __call__(self, dependence: Dependence, margins: Margins) -> float:
        margins, shapes = margins.take(self._cells), self._log_shapes(dependence)
        at_peak = shapes[:, self._peak]
        shapes = shapes - np.log(np.exp(at_peak) @ self._tilt)[:, None, None]
        base = margins.to_data(shapes)
        growth = margins.scale * np.exp(margins.xi * shapes)

        def risk_at(log_radius: Array, lag: int) -> Array:
            field = base[:, lag] + growth[:, lag] * gp_from_log(log_radius[:, None], margins.xi)
            return self._risk.of_field(np.maximum(field, self._bound, out=field))

        entry = self._entry(lambda t: risk_at(t, self._peak), float(np.mean(margins.xi)))
        mass = np.exp(-entry)
        if self._blur is not None:
            radius = np.minimum(entry, LOG_RADII[1]) + self._excesses
            risks = np.stack([risk_at(radius, lag) for lag in range(shapes.shape[1])])
            lead = risks[self._peak] - np.delete(risks, self._peak, axis=0)
            mass *= expit(lead / self._blur).prod(axis=0)
        self.effective_draws = float(mass.sum() ** 2 / np.square(mass).sum())
        return float(np.log(mass.mean()))

    def _log_shapes(self, dependence: Dependence) -> Array:
        """log y (draw, lag, cell) given y = 1 at each draw's anchor."""
        family, gamma = dependence.family, dependence.between(self._points)
        reach, rows = gamma[self._anchors], np.arange(len(self._anchors))
        field = self._normals @ np.linalg.cholesky(family.covariance(gamma)).T
        field = family.anchored(field, field[rows, self._anchors, None], reach)
        shapes = family.rise(field / family.divisor_quantiles(self._uniforms)[:, None], reach)
        return np.maximum(shapes, LOG_ZERO).reshape(len(rows), -1, len(self._cells))

    def _entry(self, risk_at: Callable[[Array], Array], xi: float) -> Array:
        """The log radius at which each shape reaches the threshold; infinite if it never does."""
        ends = np.outer(LOG_RADII, np.ones(len(self._anchors)))
        gaps = np.stack([risk_at(end) for end in ends]) - self._threshold
        if np.any(gaps[0] >= 0):
            reason = "fields that are low everywhere pass the threshold"
            raise InputError(NO_NORMALISER.format(name=self._risk.name, reason=reason))
        reached, draws = gaps[1] > 0, np.arange(ends.shape[1])
        gaps[1, ~reached] = 1.0
        for step in range(BISECTIONS + SECANTS):
            trial = ends.mean(axis=0) if step < BISECTIONS else _secant(ends, gaps, xi)
            gap = risk_at(trial) - self._threshold
            side = (gap >= 0).astype(int)
            ends[side, draws], gaps[side, draws] = trial, gap
        return np.where(reached, _secant(ends, gaps, xi), np.inf)


def _secant(ends: Array, gaps: Array, xi: float) -> Array:
    """Interpolation on the scale of the data, where it is exact for a linear risk."""
    share = gaps[0] / (gaps[0] - gaps[1])
    return ends[0] + log_from_gp(share * gp_from_log(ends[1] - ends[0], xi), xi)


def _thinned(selection: Selection, lags: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The cells of the region that are simulated, and the one that stands in for each cell."""
    cells, places = selection.risk.cells, selection.geometry.points(np.zeros(1))
    if len(cells) * lags > DENSE_POINTS:
        cells = np.sort(rng.choice(cells, max(THINNED_POINTS // lags, 1), replace=False))
    # A cell stands in only for cells of its own variable.
    places[:, 3] *= 1e6
    return cells, KDTree(places[cells]).query(places)[1]
