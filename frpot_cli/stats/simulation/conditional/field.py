"""A model's Gaussian field with the known points first, so that the others follow from them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian.field import NEIGHBOURS, VecchiaField
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.gaussian.ordering import first_stage
from frpot_cli.stats.gaussian.released import ReleasedField
from frpot_cli.stats.simulation.shapes import Shapes

LEAST_SPREAD = 1e-8  # share of the variance of M that the known points always leave


@dataclass(frozen=True)
class Precision:
    """The matrix rows' diag(signs) rows, which stays sparse under changes of low rank."""

    rows: sparse.csr_array
    signs: Array

    def energy(self, values: Array) -> Array:
        """x' Q x for each column of values (point, draw)."""
        return self.signs @ np.square(self.rows @ values)


@dataclass(frozen=True)
class Starts:
    """Draws of the known points and of those that select an event. Draws are on the last axis."""

    gaussian: Array  # before the release
    mean: Array  # the region's mean, M


class _ProperField(VecchiaField):
    """A field whose first point varies even when the variogram is unbounded.

    A term common to all points leaves the limiting measure as it is.
    """

    def __init__(self, dependence: Dependence, points: Array, stages: list[int]) -> None:
        super().__init__(dependence, points, stages, NEIGHBOURS)
        if not dependence.bounded:
            self._sd[0], self.variance = 1, self.variance + 1

    def whitening(self, count: int) -> sparse.csr_array:
        """The matrix from the values of the first stage to the normals that `colour` takes."""
        points, weights = self._order[:count], self._weights[:count]
        entries = np.column_stack([np.ones(count), -weights]) / self._sd[:count, None]
        columns, used = np.column_stack([points, self._sources[:count]]), entries != 0
        rows = np.broadcast_to(points[:, None], used.shape)
        return sparse.csr_array((entries[used], (rows[used], columns[used])), (count, count))


class KnownFirstField:
    """The field of `shapes`, G + gain M, on three stages: known points, the head, and the rest.

    M is the mean of G over the risk region; the gain is 0 unless the model releases far points.
    """

    def __init__(self, shapes: Shapes, points: Array, known: Array, region_weights: Array) -> None:
        gain, mean = _release(shapes, region_weights)
        stage = np.full(len(points), 2)
        wanted = np.union1d(shapes.order[: shapes.watched], np.flatnonzero(mean))
        stage[first_stage(shapes.dependence.scaled(points), wanted)] = 1
        stage[known] = 0
        self.order = np.argsort(stage, kind="stable")
        self.known, self.head = int(known.sum()), int((stage < 2).sum())
        self._base = _ProperField(shapes.dependence, points[self.order], [self.known, self.head])
        self._gain = gain[self.order, None].astype(np.float32)
        mean = mean[self.order[: self.head], None]
        self._loadings = self._base.loadings(mean)[:, 0].astype(float)
        spread = self._loadings @ self._loadings
        extra = 2 * self._gain * self._base.covariance(mean) + self._gain**2 * spread
        self.variance = self._base.variance + extra[:, 0]
        left = np.square(self._loadings[self.known :]).sum()
        self._spread_left = max(left, LEAST_SPREAD * spread) or 1.0
        self._whitening = self._base.whitening(self.known)
        self.precision, self._mean_from_known, self._mean_sd = self._law_of_known()

    def _law_of_known(self) -> tuple[Precision, Array, float]:
        """The precision of the known points x, then the regression of M on them and its spread.

        Given M, the innovations of x and of M itself are rows @ x + slope * M.
        """
        gain, left = self._gain[: self.known, 0], np.sqrt(self._spread_left)
        predictor = self._loadings[: self.known] @ self._whitening
        rows = sparse.vstack([self._whitening, sparse.csr_array(-predictor[None] / left)])
        slope = np.append(-self._whitening @ gain, (1 + predictor @ gain) / left)
        size = float(np.linalg.norm(slope))
        explained = slope @ rows / size
        rows = sparse.csr_array(sparse.vstack([rows, sparse.csr_array(explained[None])]))
        return Precision(rows, np.append(np.ones(len(slope)), -1)), -explained / size, 1 / size

    def start(self, rng: np.random.Generator, known: Array) -> Starts:
        """Draw the head, given values (known point, draw)."""
        count, first, rest = known.shape[1], slice(self.known), slice(self.known, self.head)
        mean = self._mean_from_known @ known + self._mean_sd * rng.standard_normal(count)
        unreleased = known - self._gain[first] * mean
        normals, loadings = normal(rng, self.head, count), self._loadings
        if loadings.any():
            normals[first] = self._whitening @ unreleased
            normals[rest] += np.outer(loadings[rest], mean - loadings @ normals) / self._spread_left
        gaussian = np.empty_like(normals)
        gaussian[first] = unreleased
        self._base.colour(normals, gaussian, self.known, self.head)
        return Starts(gaussian, mean.astype(np.float32))

    def at(self, starts: Starts, points: Array) -> Array:
        """Values (point, draw) at positions within the head."""
        return starts.gaussian[points] + self._gain[points] * starts.mean

    def finish(self, rng: np.random.Generator, starts: Starts) -> Array:
        """Values (point, draw) everywhere."""
        normals = normal(rng, len(self.order), len(starts.mean))
        gaussian = np.empty_like(normals)
        gaussian[: self.head] = starts.gaussian
        self._base.colour(normals, gaussian, self.head, len(gaussian))
        gaussian += self._gain * starts.mean
        return gaussian


def _release(shapes: Shapes, region_weights: Array) -> tuple[Array, Array]:
    """The gain of each point and its weight in M, in the order of (lag, cell)."""
    gain, mean = np.zeros((2, shapes.size))
    if isinstance(shapes.field, ReleasedField):
        gain[shapes.order] = np.ravel(shapes.field._gain)
        mean[shapes.order[: shapes.cells]] = region_weights
        if not shapes.dependence.bounded:
            mean[shapes.order[np.argmin(shapes.field._field.variance)]] -= 1
    return gain, mean
