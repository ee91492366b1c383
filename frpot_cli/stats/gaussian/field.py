"""A centred Gaussian field G = L n with a given semi-variogram, drawn in stages.

Arrays are (point, draw). L is block triangular over the stages, so that a sampler can test a draw
on the first points before it pays for the others.
"""

from collections.abc import Sequence

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.gaussian.ordering import condition, nearby_first
from frpot_cli.stats.gaussian.semivariogram import Semivariogram
from frpot_cli.stats.gaussian.sweep import SparseFactor, sweep, sweep_back
from frpot_cli.stats.gaussian.vecchia import kriging
from frpot_cli.stats.resources import Arrays, kept

DENSE_POINTS = 1500  # beyond, the sparse factor is over five times as fast
MOST_DENSE_POINTS = 12_000
DENSE_ROWS = 192
ERROR_LIMIT = 0.007  # among the sampled points; the worst pair of all is then within about 0.01
NEIGHBOURS = ((60, 30), (90, 45), (100, 100))  # of coarse and of fine points, tried in turn
SAMPLED_POINTS = 64


class GaussianField:
    kind: str
    batch: int  # the number of draws that is cheapest to colour together
    variance: Array  # (point,)

    def colour(self, normals: Array, values: Array, start: int, stop: int) -> None:
        """Set values[start:stop], given normals[:stop] and values[:start]. Both end stages."""
        raise NotImplementedError

    def loadings(self, weights: Array) -> Array:
        """L' w for combinations w (point of the first stages, draw): w' G = loadings' n."""
        raise NotImplementedError

    def extremogram_error(self) -> float:
        """The largest gap between this factor's extremogram and the model's, over sampled pairs."""
        return 0.0

    def covariance(self, weights: Array) -> Array:
        """Cov(G, w' G) at every point, for the same combinations as `loadings`."""
        normals = np.zeros((len(self.variance), weights.shape[1]), dtype=np.float32)
        normals[: len(weights)] = self.loadings(weights)
        values = np.empty_like(normals)
        self.colour(normals, values, 0, len(values))
        return values


class DenseField(GaussianField):
    kind, batch = "dense", 256

    def __init__(self, dependence: Semivariogram, points: Array) -> None:
        gamma = dependence.between(points)
        half = np.full(len(points), dependence.kappa / 2) if dependence.bounded else gamma[0].copy()
        self.variance = 2 * half
        covariance = half[:, None] + half - gamma
        # Very smooth fields are singular to rounding.
        nugget = 1e-12 * len(points) * (self.variance.max() or 1.0)
        covariance[np.diag_indices(len(points))] += nugget
        self._factor = np.linalg.cholesky(covariance).astype(np.float32)
        # Subnormal numbers would slow every product down.
        self._factor[np.abs(self._factor) < 1e-20] = 0

    def colour(self, normals: Array, values: Array, start: int, stop: int) -> None:
        for first in range(start, stop, DENSE_ROWS):
            last = min(stop, first + DENSE_ROWS)
            np.matmul(self._factor[first:last, :last], normals[:last], out=values[first:last])

    def loadings(self, weights: Array) -> Array:
        return self._factor[: len(weights), : len(weights)].T @ weights.astype(np.float32)


class VecchiaField(GaussianField):
    kind, batch = "vecchia", 64

    def __init__(
        self,
        dependence: Semivariogram,
        points: Array,
        stages: Sequence[int],
        neighbours: int,
        fine: int | None = None,
    ) -> None:
        self._dependence, self._points = dependence, points
        scaled = dependence.scaled(points)

        def build() -> Arrays:
            plan = nearby_first(
                condition(scaled, neighbours, stages=stages, fine=fine), scaled, stages
            )
            weights, sd = kriging(dependence, points, plan, intrinsic=not dependence.bounded)
            weights[np.abs(weights) < 1e-12] = 0
            order, counts = (
                plan.order.astype(np.int32),
                np.count_nonzero(plan.neighbours >= 0, axis=1),
            )
            sources = order[np.maximum(plan.neighbours, 0)].astype(np.uint32)
            self.factor = SparseFactor(
                order, counts, sources, weights.astype("f4"), sd.astype("f4")
            )
            return self.factor._asdict() | {"error": np.array(self._measure_error())}

        # The semi-variogram and the extremogram at these distances tell one model from another.
        gamma = dependence.semivariance(np.geomspace(1e-4, 1e4, 33))
        model = dependence.bounded, dependence.kappa, gamma, dependence.extremogram(gamma)
        arrays = kept(("factor", scaled, *model, [*stages], neighbours, fine), build)
        self._error = float(arrays.pop("error"))
        self.factor = SparseFactor(**arrays)
        self.variance = np.full(len(points), dependence.kappa)
        if not dependence.bounded:
            self.variance = 2 * dependence.between(points[self.factor.order[:1]], points)[0]

    def colour(self, normals: Array, values: Array, start: int, stop: int) -> None:
        sweep(self.factor, normals, values, start, stop)

    def loadings(self, weights: Array) -> Array:
        result = np.array(weights, dtype=np.float32, order="C")
        sweep_back(self.factor, result)
        return result

    def extremogram_error(self) -> float:
        return self._error

    def _measure_error(self) -> float:
        count = len(self.factor.order)
        rows = np.random.default_rng(0).choice(count, min(count, SAMPLED_POINTS), replace=False)
        # A quarter of the points are neighbours of others, for the short distances.
        near = len(rows) // 4
        sampled = np.unique(
            [*self.factor.order[rows[near:]], *self.factor.sources[rows[-near:], 0]]
        )
        units = np.zeros((count, len(sampled)), dtype=np.float32)
        units[sampled, np.arange(len(sampled))] = 1
        sweep_back(self.factor, units)
        parts = (part.astype(float) for part in np.array_split(units, count // 20_000 + 1))
        covariance = np.sum([part.T @ part for part in parts], axis=0)
        half, model = np.diag(covariance) / 2, self._dependence
        gamma = np.maximum(half[:, None] + half - covariance, 0)
        exact = model.extremogram(model.between(self._points[sampled]))
        return float(np.abs(model.extremogram(gamma) - exact).max())


def is_dense(count: int, factor: str) -> bool:
    return factor == "dense" or (factor == "auto" and count <= DENSE_POINTS)


def make_field(
    dependence: Semivariogram,
    points: Array,
    stages: Sequence[int] = (),
    *,
    factor: str = "auto",
    neighbours: int | None = None,
) -> GaussianField:
    """The field on `points`. Unless `neighbours` is set, a sparse factor gains them as needed."""
    if factor == "dense" and len(points) > MOST_DENSE_POINTS:
        raise InputError(
            f"A dense factor of {len(points):,} points needs about "
            f"{40 * len(points) ** 2 / 2**30:,.0f} GiB. Set factor to auto or vecchia."
        )
    if is_dense(len(points), factor):
        return DenseField(dependence, points)
    if neighbours:
        return VecchiaField(dependence, points, stages, neighbours)
    for coarse, fine in NEIGHBOURS:
        field = VecchiaField(dependence, points, stages, coarse, fine)
        if field.extremogram_error() <= ERROR_LIMIT:
            break
    return field
