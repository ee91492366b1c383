"""Censored intensities and exponent measures, on the scale z = log y.

A censored entry of z holds its censoring level.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.stats import qmc

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.censored_vectors import log_censored, put_tightest_first
from frpot_cli.stats.dependence.model import Dependence


class Quadrature:
    """Seeded Sobol points, and a fresh digital shift for each integral so that errors cancel."""

    def __init__(self, count: int, dimension: int, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        sobol = qmc.Sobol(dimension + 1, bits=32, rng=self._rng)
        points = sobol.random_base2(int(np.ceil(np.log2(count))))
        self.digits = np.ascontiguousarray(points.T * 2**32).astype(np.uint32)

    def shifts(self, rows: int, dimension: int) -> Array:
        return self._rng.integers(2**32, size=(rows, dimension + 1), dtype=np.uint32)


class _Integrals:
    """Rows with fixed censoring. The first call settles the order of integration for good,
    because an order that followed the parameters would make the likelihood jump.
    """

    def __init__(self, observed: Array, columns: Array, quadrature: Quadrature) -> None:
        seen_first = np.argsort(~observed[:, columns], axis=1, kind="stable")
        self._orders = np.ascontiguousarray(columns[seen_first])
        self._seen = observed[:, columns].sum(axis=1)
        self._digits, self._shifts = quadrature.digits, quadrature.shifts(*self._orders.shape)
        self._settled = False

    def __call__(self, scale: Array, dof: float, values: Array) -> Array:
        if not self._orders.size:
            return np.zeros(len(values))
        values = np.ascontiguousarray(values)
        if not self._settled:
            for row in np.flatnonzero(self._seen < self._orders.shape[1] - 1):
                put_tightest_first(scale, values[row], self._orders[row], self._seen[row])
            self._settled = True
        return log_censored(
            scale, dof, values, self._orders, self._seen, self._digits, self._shifts
        )


class CensoredIntensity:
    """The log intensity of each event's observed points, with the others below their level."""

    def __init__(self, points: Array, observed: Array, quadrature: Quadrature) -> None:
        self._points = points
        self._groups = []
        anchors = observed.argmax(axis=1)
        for anchor in np.unique(anchors):
            rows = np.flatnonzero(anchors == anchor)
            others = np.delete(np.arange(len(points)), anchor)
            integrals = _Integrals(observed[rows], others, quadrature)
            self._groups.append((anchor, rows, others, observed[rows][:, others], integrals))

    def __call__(self, dependence: Dependence, z: Array) -> Array:
        law, gamma = dependence.family, dependence.between(self._points)
        result = np.empty(len(z))
        for anchor, rows, others, observed, integrals in self._groups:
            to_anchor, rise = gamma[anchor], z[rows] - z[rows, anchor, None]
            scale = law.scale(gamma, to_anchor, to_anchor)
            values, log_slopes = law.centred(rise, to_anchor)
            jacobian = log_slopes[:, others].sum(axis=1, where=observed)
            result[rows] = integrals(scale, law.dof, values) + jacobian - z[rows, anchor]
        return result


class ExponentMeasure:
    """log V, the measure of the fields that pass a level at one point or more."""

    def __init__(self, points: Array, quadrature: Quadrature) -> None:
        self._each_highest = CensoredIntensity(points, np.eye(len(points), dtype=bool), quadrature)

    def __call__(self, dependence: Dependence, levels: Array) -> float:
        terms = self._each_highest(dependence, np.tile(levels, (len(levels), 1)))
        return float(np.logaddexp.reduce(terms))


class ConditionalDensity:
    """The summed log density of subsets of points, each given the first `known` points.

    `subsets` (subset, point) holds positions among the other points, and `observed` their state.
    """

    def __init__(
        self, points: Array, known: int, subsets: Array, observed: Array, quadrature: Quadrature
    ) -> None:
        self._points, self._known, self._observed = points, known, observed
        columns = np.arange(subsets.shape[1])
        self._subsets = [(s, _Integrals(observed[:, s], columns, quadrature)) for s in subsets]

    def __call__(self, dependence: Dependence, z: Array) -> Array:
        law, known = dependence.family, self._known
        gamma = dependence.between(self._points[:known], self._points)
        to_anchor, rise = gamma[0], z - z[:, :1]
        values, log_slopes = law.centred(rise, to_anchor)
        scale = law.scale(gamma[1:], to_anchor[1:known], to_anchor)
        lower = cholesky(scale[:, 1:known], lower=True, check_finite=False)
        gain = solve_triangular(lower, scale[:, known:], lower=True, check_finite=False)
        white = solve_triangular(lower, values[:, 1:known].T, lower=True, check_finite=False).T
        squares = np.square(white).sum(axis=1, keepdims=True)
        spread = np.sqrt((1 + squares / law.dof) / (1 + (known - 1) / law.dof))
        errors = (values[:, known:] - white @ gain) / spread
        jacobian = np.where(self._observed, log_slopes[:, known:] - np.log(spread), 0)
        total = np.zeros(len(z))
        for subset, integrals in self._subsets:
            within = dependence.between(self._points[known + subset])
            reach = to_anchor[known + subset]
            left = law.scale(within, reach, reach) - gain[:, subset].T @ gain[:, subset]
            total += integrals(left, law.dof + known - 1, errors[:, subset])
            total += jacobian[:, subset].sum(axis=1)
        return total
