"""Storm shapes on the log-Pareto scale, drawn from the limiting measure under a tilt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frpot_cli.stats.arrays import Array, aligned_empty
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.gaussian.field import is_dense, make_field
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.gaussian.ordering import first_stage
from frpot_cli.stats.gaussian.scaled import ScaledField

KEPT_LOADINGS = 4_000_000


@dataclass(frozen=True)
class Tilt:
    """The set {size(z) >= 0}, where z = log Y on the risk region and size(z + v) = size(z) + v.

    The size is the log of the geometric or the arithmetic mean of Y, less `level`.
    """

    geometric: bool
    weights: Array  # (cell of the region,), summing to one
    level: float = 0.0

    def size(self, latent: Array) -> Array:
        used = np.flatnonzero(self.weights)
        if len(used) < len(latent):
            latent = latent[used]
        weights = self.weights[used].astype(np.float32)
        if self.geometric:
            return weights @ latent - np.float32(self.level)
        top = latent.max(axis=0)
        with np.errstate(invalid="ignore"):
            size = top + np.log(weights @ np.exp(latent - top)) - np.float32(self.level)
        return np.where(np.isfinite(top), size, top)


@dataclass
class RegionShapes:
    """Draws of the first stage. Each array has the draws on its last axis."""

    normals: Array
    gaussian: Array
    latent: Array  # on the watched points
    offset: Array  # latent + offset is log Y

    def take(self, draws: Array | slice) -> "RegionShapes":
        return RegionShapes(*(columns(array, draws) for array in vars(self).values()))

    @staticmethod
    def join(parts: list["RegionShapes"]) -> "RegionShapes":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return RegionShapes(*(np.concatenate(arrays, axis=-1) for arrays in fields))


def columns(array: Array, draws: Array | slice) -> Array:
    """array[..., draws]. Plain indexing would hand back a transposed layout, which is slow here."""
    if isinstance(draws, slice) or array.ndim == 1:
        return array[..., draws]
    out = np.empty((len(array), len(draws)), array.dtype)
    _take_columns(np.ascontiguousarray(array), np.arange(array.shape[1], dtype="u4")[draws], out)
    return out


@compiled
def _take_columns(array: Array, draws: Array, out: Array) -> None:
    """Twice as fast as NumPy's `take`, which checks and copies each value on its own."""
    for point in range(len(array)):
        for k in range(len(draws)):
            out[point, k] = array[point, draws[k]]


def watched_points(selection: Selection) -> Array:
    """(lag, cell of the region) indices of the points that select an event, the peak's first."""
    peak, (lags, cells) = selection.peak_index, selection.shape
    others = [lag for lag in range(lags) if lag != peak and selection.peak_centred]
    return np.array([peak, *others])[:, None] * cells + selection.risk.cells


class Shapes:
    """The latent field, with its points rearranged so that the watched ones come first.

    The first `drawn_first` points are drawn before an event is tested, and the others after.
    """

    def __init__(
        self,
        dependence: Dependence,
        points: Array,
        watched: Array,
        *,
        factor: str = "auto",
        neighbours: int | None = None,
        soft: bool = False,
    ) -> None:
        self.dependence, self.soft = dependence, soft
        self.cells, self.watched, self.size = watched.shape[1], watched.size, len(points)
        self.response, self.damping = np.ones(self.size), 0.0
        self._latest: tuple[Tilt, Array] | None = None
        stage = np.full(self.size, 2)
        if self.watched < self.size and not is_dense(self.size, factor):
            stage[first_stage(dependence.scaled(points), watched.ravel())] = 1
        stage[watched] = 0
        self.drawn_first = int((stage < 2).sum())
        self.order = np.argsort(stage, kind="stable")
        self.order[: self.watched] = watched.ravel()
        self.position = np.argsort(self.order)  # of each point of the study in that order
        self.field = make_field(
            dependence, points[self.order], [self.drawn_first], factor=factor, neighbours=neighbours
        )
        self.link = dependence.family.link(self.field.variance, soft=soft)

    def release(self, tilt: Tilt, share: float) -> None:
        """Make the points far from a storm's centre respond less to its strength.

        Under a geometric tilt, G is divided by response = 1 - share (1 - beta), where beta is its
        regression on the region's mean. A curve that undoes the division then rises with the
        radius at that rate. Under an arithmetic tilt each storm has its own centre, and the
        noise of G there, which every point would otherwise carry, shrinks by `share`.
        """
        if not tilt.geometric:
            self.damping = share
        elif share:
            weights = self._padded(tilt.weights)
            covariance = self.field.covariance(weights[:, None])[:, 0]
            beta = np.maximum(covariance / (covariance[: self.drawn_first] @ weights), 0)
            self.response = 1 - share * (1 - beta)
            self.field, self._latest = ScaledField(self.field, 1 / self.response), None
            self.link = self.dependence.family.link(self.field.variance, soft=self.soft)

    def log_mass(self, tilt: Tilt) -> float:
        """The log of the limiting measure of the tilt's set."""
        if not tilt.geometric:
            return -tilt.level
        spread = np.square(self._mean_loadings(tilt)).sum()
        return float(spread - tilt.weights @ self.field.variance[: self.cells]) / 2 - tilt.level

    def propose(self, rng: np.random.Generator, tilt: Tilt, count: int) -> RegionShapes:
        """Shapes on the boundary of the tilt's set. Add a unit exponential to draw from the set."""
        return self.tilted(normal(rng, self.drawn_first, count), rng, tilt)

    def tilted(self, normals: Array, rng: np.random.Generator, tilt: Tilt) -> RegionShapes:
        """As `propose`, from given normals (first stage, draw), which it overwrites."""
        count = normals.shape[1]
        if tilt.geometric:
            shift = self._mean_loadings(tilt).copy()
        else:
            shift = self._cell_loadings(rng.choice(np.arange(self.cells), count, p=tilt.weights))
        self.link.tilt(rng, normals, shift, self.damping)
        gaussian = aligned_empty(*normals.shape)
        self.field.colour(normals, gaussian, 0, self.drawn_first)
        latent = self.link.shape(gaussian[: self.watched].copy(), slice(self.watched))
        return RegionShapes(normals, gaussian, latent, -tilt.size(latent[: self.cells]))

    def sizes_by_lag(self, region_shapes: RegionShapes, tilt: Tilt) -> Array:
        """(lag, draw), the peak's first."""
        lags = np.split(region_shapes.latent, self.watched // self.cells)
        return np.array([tilt.size(latent) for latent in lags])

    def complete(self, region_shapes: RegionShapes, normals: Array) -> Array:
        """The latent values of every point, from normals (point, draw) for the later stage."""
        gaussian = aligned_empty(*normals.shape)
        normals[: self.drawn_first], gaussian[: self.drawn_first] = (
            region_shapes.normals,
            region_shapes.gaussian,
        )
        if self.drawn_first < self.size:
            self.field.colour(normals, gaussian, self.drawn_first, self.size)
        self.link.shape(gaussian, slice(None))[: self.watched] = region_shapes.latent
        return gaussian

    def _mean_loadings(self, tilt: Tilt) -> Array:
        """Those of the latest tilt are kept, as every batch of proposals asks for them."""
        latest = self._latest  # which another thread may replace
        if latest is None or latest[0] is not tilt:
            latest = self._latest = tilt, self.field.loadings(self._padded(tilt.weights)[:, None])
        return latest[1]

    def _cell_loadings(self, cells: Array) -> Array:
        if self.drawn_first * self.cells <= KEPT_LOADINGS:
            return columns(self._every_loading, cells)
        units = np.zeros((self.drawn_first, len(cells)), dtype=np.float32)
        units[cells, np.arange(len(cells))] = 1
        return self.field.loadings(units)

    @cached_property
    def _every_loading(self) -> Array:
        return self.field.loadings(np.eye(self.drawn_first, self.cells, dtype=np.float32))

    def _padded(self, weights: Array) -> Array:
        return np.pad(weights, (0, self.drawn_first - self.cells))
