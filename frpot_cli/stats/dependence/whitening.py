"""Dense and sparse factors that turn a model's Gaussian field into independent innovations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.anchored import GaussianDifferences
from frpot_cli.stats.dependence.model import BROWN_RESNICK, Dependence

# Beyond this many points the sparse factor is the quicker.
DENSE_POINTS = 1_500


@dataclass(frozen=True)
class Whitening:
    """`matrix` @ field + `shift` is standard normal; row i is the innovation at `owner[i]`.

    Brown-Resnick has one row fewer than points: its `anchor` has no innovation.
    """

    matrix: Any  # (row, point), dense or sparse
    shift: Array
    log_sd: Array
    owner: Array
    anchor: int

    def innovations(self, field: Array) -> Array:
        return field @ self.matrix.T + self.shift

    @property
    def precision_diagonal(self) -> Array:
        return (self.matrix**2).sum(axis=0)


class DenseFactor:
    kind = "dense"

    def __init__(self, points: Array) -> None:
        self.points = points

    def __call__(self, dependence: Dependence) -> Whitening:
        gamma, owner = dependence.between(self.points), np.arange(len(self.points))
        if dependence.model != BROWN_RESNICK:
            inverse = _inverse_cholesky(1 - gamma)
            return Whitening(inverse, np.zeros(len(owner)), -np.log(np.diag(inverse)), owner, 0)
        to_anchor = gamma[0, 1:]
        inverse = _inverse_cholesky(
            GaussianDifferences().scale(gamma[1:, 1:], to_anchor, to_anchor)
        )
        matrix = np.hstack([-inverse.sum(axis=1, keepdims=True), inverse])
        return Whitening(matrix, inverse @ to_anchor, -np.log(np.diag(inverse)), owner[1:], 0)

    def clear_around(self, censored: Array) -> Array:
        """Where the law of a point given all the others involves no censored value."""
        return np.broadcast_to(~censored.any(axis=1, keepdims=True), censored.shape)


class VecchiaFactor:
    """Neighbours are chosen once, in the metric of `reference`, so that objectives are smooth."""

    kind = "vecchia"

    def __init__(
        self, points: Array, reference: Dependence, neighbours: int, stages: Sequence[int] = ()
    ) -> None:
        from frpot_cli.stats.gaussian.vecchia import condition

        self.points = points
        self._conditioning = condition(reference.scaled(points), neighbours, stages=stages)
        self._order, positions = self._conditioning.order, self._conditioning.neighbours
        self._columns = np.column_stack([self._order, self._order[positions]])
        self._filled = np.column_stack([np.ones(len(points), bool), positions >= 0])

    def __call__(self, dependence: Dependence) -> Whitening:
        from frpot_cli.stats.gaussian.vecchia import kriging

        intrinsic = dependence.model == BROWN_RESNICK
        weights, sd = kriging(dependence, self.points, self._conditioning, intrinsic=intrinsic)
        rows = slice(int(intrinsic), None)
        weights, sd = np.where(self._filled[:, 1:], weights, 0)[rows], sd[rows]
        entries = np.column_stack([np.ones(len(sd)), -weights]) / sd[:, None]
        shift = np.zeros(len(sd))
        if intrinsic:
            # The mean of z falls short of its kriging predictor by the Lagrange multiplier.
            shift = sd - (weights * self._to_neighbours(dependence)[rows]).sum(axis=1) / sd
        matrix = self._sparse(entries, rows)
        return Whitening(matrix, shift, np.log(sd), self._order[rows], int(self._order[0]))

    def clear_around(self, censored: Array) -> Array:
        """Where the law of a point given all the others involves no censored value."""
        pattern = self._sparse(self._filled, slice(None))
        return ~((censored @ pattern.T) @ pattern)

    def clear_before(self, censored: Array) -> Array:
        """Where none of the neighbours on which a point is conditioned is censored."""
        earlier = self._filled & (np.arange(self._filled.shape[1]) > 0)
        return ~(censored @ self._sparse(earlier, slice(None)).T)[:, np.argsort(self._order)]

    def _sparse(self, entries: Array, rows: slice) -> sparse.csr_array:
        filled = self._filled[rows]
        starts = np.append(0, np.cumsum(filled.sum(axis=1)))
        content = (entries[filled], self._columns[rows][filled], starts)
        return sparse.csr_array(content, shape=(len(filled), len(self.points)))

    def _to_neighbours(self, dependence: Dependence) -> Array:
        squares = np.zeros(self._filled[:, 1:].shape)
        for axis in dependence.scaled(self.points).T:
            squares += np.square(axis[self._columns[:, 1:]] - axis[self._order, None])
        return dependence.semivariance(np.sqrt(squares))


Factor = DenseFactor | VecchiaFactor


def make_factor(points: Array, reference: Dependence, kind: str, neighbours: int) -> Factor:
    if kind == "vecchia" or (kind == "auto" and len(points) > DENSE_POINTS):
        return VecchiaFactor(points, reference, neighbours)
    return DenseFactor(points)


def _inverse_cholesky(covariance: Array) -> Array:
    if not covariance.size:
        return covariance
    # The transpose is the same matrix in LAPACK's order, which saves a copy.
    lower = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    return lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
