"""Dense and sparse factors that turn a model's Gaussian field into independent innovations."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.dependence.whitening import Whitening
from frpot_cli.stats.resources import in_threads

if TYPE_CHECKING:
    from frpot_cli.stats.gaussian.ordering import Conditioning

# Beyond this many points the sparse factor is the quicker.
DENSE_POINTS = 1_500
CACHED_ROWS = 4096


class DenseFactor:
    kind = "dense"

    def __init__(self, points: Array) -> None:
        self.points = points

    def __call__(self, dependence: Dependence) -> Whitening:
        gamma, owner = dependence.between(self.points), np.arange(len(self.points))
        if not dependence.family.log_gaussian:
            inverse = _inverse_cholesky(dependence.family.covariance(gamma))
            return Whitening(inverse, np.zeros(len(owner)), -np.log(np.diag(inverse)), owner, 0)
        to_anchor = gamma[0, 1:]
        inverse = _inverse_cholesky(dependence.family.scale(gamma[1:, 1:], to_anchor, to_anchor))
        matrix = np.hstack([-inverse.sum(axis=1, keepdims=True), inverse])
        return Whitening(matrix, inverse @ to_anchor, -np.log(np.diag(inverse)), owner[1:], 0)


class VecchiaFactor:
    """Neighbours are chosen once, in the metric of `reference`, so that objectives are smooth."""

    kind = "vecchia"
    _first_row = 0

    def __init__(
        self, points: Array, reference: Dependence, neighbours: int, stages: Sequence[int] = ()
    ) -> None:
        from frpot_cli.stats.gaussian.ordering import condition

        self.points = points
        self._adopt(condition(reference.scaled(points), neighbours, stages=stages))

    def _adopt(self, conditioning: "Conditioning") -> None:
        self._conditioning = conditioning
        self._order, positions = conditioning.order, conditioning.neighbours
        self._columns = np.column_stack([self._order, self._order[positions]])
        self._filled = np.column_stack([np.ones(len(positions), bool), positions >= 0])

    def __call__(self, dependence: Dependence) -> Whitening:
        from frpot_cli.stats.gaussian.vecchia import kriging

        intrinsic = dependence.family.log_gaussian
        weights, sd = kriging(dependence, self.points, self._conditioning, intrinsic=intrinsic)
        rows = slice(max(int(intrinsic), self._first_row), None)
        weights, sd = np.where(self._filled[:, 1:], weights, 0)[rows], sd[rows]
        entries = np.column_stack([np.ones(len(sd)), -weights]) / sd[:, None]
        shift = np.zeros(len(sd))
        if intrinsic:
            # The mean of z falls short of its kriging predictor by the Lagrange multiplier.
            shift = sd - (weights * self._to_neighbours(dependence)[rows]).sum(axis=1) / sd
        matrix = self._sparse(entries, rows)
        return Whitening(matrix, shift, np.log(sd), self._order[rows], int(self._order[0]))

    def clear(self, censored: Array) -> Array:
        """Where none of the neighbours on which a point is conditioned is censored."""
        rows = slice(self._first_row, None)
        others = self._filled & (np.arange(self._filled.shape[1]) > 0)
        return ~(censored @ self._sparse(others[rows], rows).T)[:, np.argsort(self._order[rows])]

    def _sparse(self, entries: Array, rows: slice) -> sparse.csr_array:
        filled = self._filled[rows]
        starts = np.append(0, np.cumsum(filled.sum(axis=1)))
        content = (entries[filled], self._columns[rows][filled], starts)
        return sparse.csr_array(content, shape=(len(filled), len(self.points)))

    def _to_neighbours(self, dependence: Dependence) -> Array:
        axes, gamma = dependence.scaled(self.points).T.copy(), np.empty(self._filled[:, 1:].shape)

        def measure(rows: slice) -> None:
            others, own = self._columns[rows, 1:], self._order[rows, None]
            squares = reduce(np.add, (np.square(axis[others] - axis[own]) for axis in axes))
            gamma[rows] = dependence.semivariance(np.sqrt(squares))

        in_threads(measure, len(gamma), CACHED_ROWS)
        return gamma


class Neighbourhoods(VecchiaFactor):
    """Row i regresses point i on its nearest neighbours on all sides, so rows are not independent.

    They stand for each point's law given all the others, which the score needs. Every row also
    holds the `anchor`, a point that the selection makes high: without it the sill is biased low.
    """

    def __init__(self, points: Array, reference: Dependence, neighbours: int, anchor: int) -> None:
        from frpot_cli.stats.gaussian.ordering import Conditioning

        self.points, scaled = points, reference.scaled(points)
        self._first_row = width = min(neighbours + 1, len(points) - 1)
        nearest = KDTree(scaled).query(scaled, width + 1)[1][:, 1:]
        lacking = (nearest != anchor).all(axis=1) & (np.arange(len(points)) != anchor)
        nearest[lacking, -1] = anchor
        # Kriging gives its first rows fewer neighbours, so spare copies of points take those rows.
        spare = np.where(np.tri(width, k=-1, dtype=bool), np.arange(width), -1)
        order = np.concatenate([np.arange(width), np.arange(len(points))])
        self._adopt(Conditioning(order, np.vstack([spare, nearest + width])))


Factor = DenseFactor | VecchiaFactor


def is_sparse(count: int, kind: str) -> bool:
    return kind == "vecchia" or (kind == "auto" and count > DENSE_POINTS)


def make_factor(points: Array, reference: Dependence, kind: str, neighbours: int) -> Factor:
    if is_sparse(len(points), kind):
        return VecchiaFactor(points, reference, neighbours)
    return DenseFactor(points)


def _inverse_cholesky(covariance: Array) -> Array:
    if not covariance.size:
        return covariance
    # The transpose is the same matrix in LAPACK's order, which saves a copy.
    lower = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    return lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
