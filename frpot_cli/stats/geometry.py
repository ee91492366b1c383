"""Where cells lie on a plane, and the space-time points of an event window."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class Geometry:
    """The cells that hold data. In a study of two variables each cell appears once a variable."""

    xy: Array  # (cell, 2) km, east and north
    area: Array  # (cell,) square km; 1 for each site of a list
    grid_index: Array | None = None  # (cell, 2) row and column; None for a list of sites
    component: Array | None = None  # (cell,) which variable, from 0; None when there is one

    def __len__(self) -> int:
        return len(self.xy)

    def variable_cells(self) -> list[Array]:
        """The cells of each variable."""
        if self.component is None:
            return [np.arange(len(self))]
        return [np.flatnonzero(self.component == number) for number in np.unique(self.component)]

    def take(self, cells: Array) -> "Geometry":
        return Geometry(
            self.xy[cells],
            self.area[cells],
            None if self.grid_index is None else self.grid_index[cells],
            None if self.component is None else self.component[cells],
        )

    def points(self, lags: Array) -> Array:
        """Rows (x, y, hours, component), in the order of a flattened (lag, cell) array."""
        points = np.zeros((len(lags), len(self), 4))
        # Centred, so that large false eastings cost no precision.
        points[..., :2] = self.xy - self.xy.mean(axis=0)
        points[..., 2] = np.asarray(lags)[:, None]
        if self.component is not None:
            points[..., 3] = self.component
        return points.reshape(-1, 4)


def middle_point(xy: Array, of: Array | None = None) -> int:
    """The point nearest to the centre of the points `of`, or else of all."""
    return int(np.square(xy - (xy if of is None else of).mean(axis=0)).sum(axis=1).argmin())


def far_apart(xy: Array, first: list[int], count: int) -> list[int]:
    """Up to `count` of the points: `first`, then each time the farthest from those chosen."""
    chosen = [*first]
    while len(chosen) < min(count, len(xy)):
        gap = np.linalg.norm(xy[:, None] - xy[chosen], axis=2).min(axis=1)
        gap[chosen] = -1
        chosen.append(int(gap.argmax()))
    return chosen
