"""Empirical orthogonal functions: the patterns that hold most of a field's variance."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array

HARMONICS = 2
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Eofs:
    """anomalies ~ indices @ patterns. Each pattern's area mean is positive, which sets its sign."""

    patterns: Array  # (mode, cell) in the field's units, for an index of 1
    indices: Array  # (time, mode) with mean 0 and variance 1
    explained: Array  # (mode,) share of the area-weighted variance


def annual_waves(year_fraction: Array, harmonics: int) -> Array:
    """(time, 2 * harmonics): the cosine and the sine of each multiple of the annual frequency."""
    phase = 2 * np.pi * np.outer(year_fraction, np.arange(1, harmonics + 1))
    return np.stack([np.cos(phase), np.sin(phase)], axis=-1).reshape(len(phase), 2 * harmonics)


def anomalies(values: Array, year_fraction: Array) -> Array:
    """Values (time, cell) less each cell's mean annual cycle; `year_fraction` runs from 0 to 1."""
    cycle = np.column_stack([np.ones(len(values)), annual_waves(year_fraction, HARMONICS)])
    # An orthonormal basis stays accurate when only a few months are observed.
    basis, size, _ = np.linalg.svd(cycle, full_matrices=False)
    basis = basis[:, size > NEGLIGIBLE * size[0]]
    return values - basis @ (basis.T @ values)


def leading_eofs(values: Array, area: Array, count: int) -> Eofs:
    """The first `count` area-weighted modes of values (time, cell) about their time mean."""
    root = np.sqrt(area / area.sum())
    weighted = (values - values.mean(axis=0, dtype=float)) * root
    left, size, right = _leading_singular(weighted, count)
    if len(size) < count or size[-1] <= NEGLIGIBLE * size[0]:
        raise InputError(
            f"The field ({len(values)} times, {len(area)} cells) does not vary in {count} "
            "independent patterns. Ask for a lower EOF, or widen the domain or the period."
        )
    sign, times = np.where(right @ root < 0, -1.0, 1.0), np.sqrt(len(values))
    return Eofs(
        (sign * size / times)[:, None] * right / root,
        left * sign * times,
        size**2 / np.vdot(weighted, weighted),
    )


def _leading_singular(matrix: Array, count: int) -> tuple[Array, Array, Array]:
    if min(matrix.shape) <= 10 * count or not matrix.any():
        left, size, right = np.linalg.svd(matrix, full_matrices=False)
        return left[:, :count], size[:count], right[:count]
    from scipy.sparse.linalg import svds

    left, size, right = svds(matrix, count, rng=np.random.default_rng(0))
    order = np.argsort(-size)
    return left[:, order], size[order], right[order]
