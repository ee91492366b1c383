"""Tails at places without a record, by kriging with an external drift (Cressie, 1993).

The parameters are kriged, not the levels, so that curves cannot cross: a cell's level at about two
years, and the log of its rise from there to 50 years. The rest of the curve's shape is an
inverse-distance mean. The covariance is exponential with a nugget, fitted by REML.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.tails import CellTails

INDEX_RATE, RARE_RATE = 0.5, 0.02
MOST_SITES, NEIGHBOURS = 300, 24  # in the likelihood, and in a prediction
SITES_A_TERM = 5
SAME_PLACE = 0.05  # km
REACHES, NUGGETS = np.geomspace(0.02, 2, 7), (0.001, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.95)
PLACES_AT_ONCE = 5000


@dataclass(frozen=True)
class Places:
    xy: Array  # (place, 2) km
    drift: Array  # (place, covariate)

    def take(self, rows: Array | slice) -> "Places":
        return Places(self.xy[rows], self.drift[rows])


@dataclass(frozen=True)
class _Field:
    """A trend in the drift, and residuals whose correlation is (1 - nugget) exp(-h / reach)."""

    reach: float
    nugget: float
    variance: float
    coefficients: Array
    covariance: Array  # of the coefficients, over the variance
    log_likelihood: float

    def correlation(self, distance: Array) -> Array:
        return (1 - self.nugget) * np.exp(-distance / self.reach)


def krige_tails(tails: CellTails, sites: Places, wanted: Places) -> CellTails:
    """`tails` are those of `sites`. A wanted place that is one of them gets its tail."""
    index, rare = tails.level(INDEX_RATE), tails.level(RARE_RATE)
    rise = np.maximum(rare - index, 1e-3 * np.mean(rare - index) + 1e-30)
    rise = np.maximum(rise, (index - tails.level(4 * INDEX_RATE)) / 2)  # a cap leaves hardly any
    distance, near = KDTree(sites.xy).query(wanted.xy, [*range(1, min(NEIGHBOURS, len(index)) + 1)])
    weights = np.maximum(distance[:, :8], SAME_PLACE) ** -2.0
    weights /= weights.sum(axis=1, keepdims=True)
    design, at = _designs(sites.drift, wanted.drift)

    def mean(table: Array) -> Array:
        terms = zip(near.T, weights.T, strict=False)
        return np.asarray(sum(table[..., own] * weight for own, weight in terms))

    def kriged(values: Array, field: _Field) -> tuple[Array, Array]:
        residuals = values - design @ field.coefficients
        parts = _predictions(field, residuals, sites.xy, design, at, distance, near)
        value, variance = map(np.concatenate, zip(*parts, strict=True))
        return value, variance

    plain = _fit(index, sites.xy, design)
    # Levels of one sign are kriged in their logs, and the rise as a ratio, if that is likelier.
    sign, size = np.sign(index[0]), np.log(np.maximum(np.abs(index), 1e-30))
    logs = _fit(size, sites.xy, design) if np.all(sign * index > 0) else None
    jacobian = -size[_subset(len(size))].mean() * (len(_subset(len(size))) - design.shape[1])
    if logs is not None and logs.log_likelihood + jacobian > plain.log_likelihood:
        new_size, index_variance = kriged(size, logs)
        new_index, relative = sign * np.exp(new_size), 1
    else:
        new_index, index_variance = kriged(index, plain)
        size, new_size, relative = 0 * size, 0 * new_index, 0
    log_rise, rise_variance = kriged(
        np.log(rise) - size, _fit(np.log(rise) - size, sites.xy, design)
    )
    new_rise = np.exp(log_rise + new_size)
    above = new_rise * mean((tails.levels - index) / rise)
    origin = np.minimum(mean(tails.origin), new_index)
    origin = np.where(np.ptp(tails.origin) > 0, np.minimum(origin, new_index + above[0]), origin)
    levels = np.maximum(new_index + above, origin)
    square = index_variance * (levels**2 if relative else 1) + rise_variance * above**2
    square /= (1 - tails.skew) ** 2  # this error reaches as far down as up
    square += (new_rise * mean(tails.errors * (tails.levels - tails.origin) / rise)) ** 2
    errors = np.sqrt(square) / np.maximum(levels - origin, np.sqrt(square) + 1e-30)
    result, own = tails.take(near[:, 0]), distance[:, 0] < SAME_PLACE
    own &= np.isclose(at, design[near[:, 0]], atol=0.1).all(axis=1)
    found = {"levels": levels, "errors": errors, "origin": origin}
    return replace(result, **{n: np.where(own, getattr(result, n), v) for n, v in found.items()})


def _designs(known: Array, wanted: Array) -> tuple[Array, Array]:
    """A constant and the standardised covariates, of which a small network bears few."""
    usable = np.flatnonzero(known.std(axis=0) > 0)[: max(len(known) // SITES_A_TERM - 1, 0)]
    centre, scale = known[:, usable].mean(axis=0), known[:, usable].std(axis=0)
    own, other = (np.c_[np.ones(len(x)), (x[:, usable] - centre) / scale] for x in (known, wanted))
    return own, other


def _subset(count: int) -> Array:
    return np.random.default_rng(0).permutation(count)[:MOST_SITES]


def _fit(values: Array, xy: Array, design: Array) -> _Field:
    rows = _subset(len(values))
    values, design, distance = values[rows], design[rows], cdist(xy[rows], xy[rows])
    degrees, fits = max(len(rows) - design.shape[1], 1), []
    reaches = REACHES * max(distance.max(), SAME_PLACE)
    spectra = {reach: np.linalg.eigh(np.exp(-distance / reach)) for reach in reaches}
    for (reach, (sizes, vectors)), nugget in product(spectra.items(), NUGGETS):
        root = np.sqrt((1 - nugget) * sizes.clip(0) + nugget)
        x, y = vectors.T @ design / root[:, None], values @ vectors / root
        covariance = np.linalg.pinv(x.T @ x)
        coefficients = covariance @ x.T @ y
        variance = np.sum((y - x @ coefficients) ** 2) / degrees + 1e-30
        score = (
            np.linalg.slogdet(covariance)[1] - degrees * np.log(variance) - 2 * np.log(root).sum()
        )
        fits.append(_Field(reach, nugget, variance, coefficients, covariance, score / 2))
    return max(fits, key=lambda field: field.log_likelihood)


def _predictions(
    field: _Field, residuals: Array, xy: Array, design: Array, at: Array, *neighbours: Array
) -> Iterator[tuple[Array, Array]]:
    """Values and variances, for some places at a time. `neighbours` are distances and sites."""
    for start in range(0, len(at), PLACES_AT_ONCE):
        own, distance, near = (each[start : start + PLACES_AT_ONCE] for each in (at, *neighbours))
        between = field.correlation(
            np.linalg.norm(xy[near][:, None] - xy[near][:, :, None], axis=-1)
        )
        between += field.nugget * np.eye(near.shape[1])
        towards = field.correlation(distance)
        weights = np.linalg.solve(between, towards[..., None])[..., 0]
        lever = own - np.einsum("pn,pnt->pt", weights, design[near])
        share = 1 - np.sum(weights * towards, 1) + np.sum(lever @ field.covariance * lever, 1)
        value = own @ field.coefficients + np.sum(weights * residuals[near], axis=1)
        yield value, field.variance * share.clip(0)


def outside(sites: Places, wanted: Places) -> Array:
    """(1 + covariate, place) whether it is off the network, and beyond each covariate's range."""
    from shapely import MultiPoint, contains_xy

    spacing = np.median(KDTree(sites.xy).query(sites.xy, [2])[0]) if len(sites.xy) > 1 else 1.0
    hull = MultiPoint(sites.xy).convex_hull.buffer(max(spacing, SAME_PLACE))
    low, high = sites.drift.min(axis=0), sites.drift.max(axis=0)
    beyond = np.abs(wanted.drift - (low + high) / 2) > 0.55 * (high - low)
    return np.vstack([~contains_xy(hull, *wanted.xy.T), beyond.T])
