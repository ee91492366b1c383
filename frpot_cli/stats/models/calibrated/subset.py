"""A few hundred points that stand for the whole study while its dependence is searched for."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.gaussian.ordering import max_min_order
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.simulation.shapes import watched_points


@dataclass(frozen=True)
class PointSubset:
    """Points are listed with those that stand for the risk region first."""

    risk: Risk  # on the cells that stand for the region
    cells: Array  # (point,) its cell in the study
    points: Array
    values: Array  # (event, point)
    watched: Array  # (lag, cell) positions in this list, the peak's first
    sampled: Array  # positions of a uniform sample of the study's points
    close: Array  # positions of some of their near neighbours

    @classmethod
    def of(cls, sample: Sample, rng: np.random.Generator) -> "PointSubset":
        selection = sample.selection
        lags, cells = selection.shape
        stand_ins, owner = _stand_ins(selection)
        small = selection.on_cells(stand_ins, owner)
        rows, columns = np.divmod(watched_points(small), len(stand_ins))
        watched = rows * cells + stand_ins[columns]
        # Dealt from shuffled lists, so that few points cover the cells and the lags evenly.
        count = min(tuning.SAMPLED_POINTS, lags * cells)
        rounds, cell = np.divmod(np.arange(count), cells)
        sampled = (cell + rounds * max(1, lags * cells // count)) % lags * cells
        sampled += rng.permutation(cells)[cell]
        close = _close_points(selection, sampled[: tuning.CLOSE_POINTS], rng)
        others = np.setdiff1d(np.union1d(sampled, close), watched)
        index = np.concatenate([watched.ravel(), others])
        return cls(
            small.risk,
            index % cells,
            selection.points()[index],
            sample.values.reshape(len(sample), -1)[:, index],
            np.arange(watched.size).reshape(watched.shape),
            np.flatnonzero(np.isin(index, sampled)),
            np.flatnonzero(np.isin(index, close) & ~np.isin(index, sampled)),
        )

    @property
    def observed_risk(self) -> Array:
        return self.risk(self.values[:, self.watched[0]].astype(float))


def _stand_ins(selection: Selection) -> tuple[Array, Array]:
    """Cells spread over the risk region, and which of them stands for each cell of the study."""
    risk, geometry = selection.risk, selection.geometry
    most = tuning.REGION_POINTS // len(watched_points(selection))
    fewest, enough = tuning.REGION_CELLS
    count = max(fewest, most if risk.localised else min(most, enough))
    # Cells of different variables, parts or signs must not stand for one another.
    marks = [np.sign(part.weights) for part in (risk, *risk.parts) if part.name != "projection"]
    marks += [np.sign(risk.weights), geometry.points(np.zeros(1))[:, 3]]
    _, kind = np.unique(np.column_stack(marks)[risk.cells], axis=0, return_inverse=True)
    standing = np.zeros(len(geometry), dtype=int)
    for label in range(kind.max() + 1):
        members = risk.cells[kind.ravel() == label]
        share = max(4, round(count * len(members) / len(risk.cells)))
        standing[members] = members[_cluster(geometry.xy[members], share)]
    stand_ins = np.unique(standing[risk.cells])
    return stand_ins, np.minimum(np.searchsorted(stand_ins, standing), len(stand_ins) - 1)


def _cluster(xy: Array, count: int) -> Array:
    """For each point, the one nearest to the middle of its cluster."""
    if len(xy) <= count:
        return np.arange(len(xy))
    centres = xy[max_min_order(xy, count)[0]]
    for _ in range(5):
        _, label = np.unique(KDTree(centres).query(xy)[1], return_inverse=True)
        centres = np.column_stack([np.bincount(label, x) / np.bincount(label) for x in xy.T])
    return KDTree(xy).query(centres)[1][label]


def _close_points(selection: Selection, sampled: Array, rng: np.random.Generator) -> Array:
    """A near neighbour of each, at a log-uniform rank of distance."""
    (lags, cells), xy, close = selection.shape, selection.geometry.xy, []
    for lag, cell in zip(*np.divmod(sampled, cells), strict=True):
        rank = min(cells - 1, int(np.sqrt(cells) ** rng.random()))
        near = np.argpartition(np.square(xy - xy[cell]).sum(axis=1), rank)[rank]
        close.append(np.clip(lag + rng.choice([-1, 0, 0, 1]), 0, lags - 1) * cells + near)
    return np.array(close)
