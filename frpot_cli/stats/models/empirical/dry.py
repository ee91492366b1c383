"""Scores for dry values, which say only that the score is low."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.geometry import Geometry

NEIGHBOURS = 9
PASSES = 4
DOMAIN_WEIGHT = 0.1


def neighbour_mean(geometry: Geometry) -> csr_array:
    """The matrix that averages each cell with its nearest cells of the same variable."""
    rows, columns, weights = [], [], []
    for cells in geometry.variable_cells():
        count, xy = min(NEIGHBOURS, len(cells)), geometry.xy[cells]
        columns.append(cells[KDTree(xy).query(xy, range(1, count + 1))[1]].ravel())
        rows.append(np.repeat(cells, count))
        weights.append(np.full(count * len(cells), 1 / count, dtype=np.float32))
    entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
    return csr_array(entries, shape=(len(geometry), len(geometry)))


def spread_dry_scores(scores: Array, dry: Array, mean: csr_array) -> Array:
    """Scores (event, cell) in which each cell's dry values fill the lower end of a normal law.

    They come in at the score of the floor. The drier the surroundings, the lower they go out, so
    a perturbation wets the fringe of a rain area before it wets the middle of a dry one.
    """
    scores, dry = np.ascontiguousarray(scores.T), np.ascontiguousarray(dry.T)
    share = ndtr(np.where(dry, scores, -np.inf).max(axis=1, keepdims=True))
    number = np.maximum(dry.sum(axis=1, keepdims=True, dtype=np.float32), 1)
    position = np.arange(scores.shape[1], dtype=np.float32) + 0.5
    ladder = ndtri(np.clip(share * np.minimum(position / number, 1), 1e-6, 1 - 1e-6))
    around = np.where(dry, ndtri(np.maximum(share / 2, 1e-6)), scores)
    for _ in range(PASSES):
        around = np.where(dry, mean @ around, scores)
    around += DOMAIN_WEIGHT * around.mean(axis=0)
    order, filled = np.argsort(np.where(dry, around, np.inf), axis=1), np.empty_like(scores)
    np.put_along_axis(filled, order, ladder, axis=1)
    return np.where(dry, filled, scores).T
