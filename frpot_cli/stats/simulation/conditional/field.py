"""A model's Gaussian field with the known points first, so that the others follow from them."""

import numpy as np
from scipy import linalg, sparse

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian.field import VecchiaField
from frpot_cli.stats.gaussian.ordering import first_stage
from frpot_cli.stats.gaussian.scaled import ScaledField
from frpot_cli.stats.simulation.shapes import Shapes

# Extrapolating from a dense block of points takes more neighbours than plain simulation does.
NEIGHBOURS, NEIGHBOURS_ON_LARGE_GRIDS, LARGE = 80, 50, 100_000


class _ProperField(VecchiaField):
    """A field whose first point varies even when the variogram is unbounded.

    A term common to all points leaves the limiting measure as it is.
    """

    def __init__(self, dependence: Dependence, points: Array, stages: list[int]) -> None:
        neighbours = NEIGHBOURS if len(points) < LARGE else NEIGHBOURS_ON_LARGE_GRIDS
        super().__init__(dependence, points, stages, neighbours)
        if not dependence.bounded:
            self.factor.sd[0], self.variance = 1, self.variance + 1

    def whitening(self, count: int) -> sparse.csr_array:
        """The matrix that makes the `count` points of the first stage independent."""
        order, _, sources, weights, sd = (array[:count] for array in self.factor)
        entries = np.column_stack([np.ones(count), -weights]) / sd[:, None]
        columns, used = np.column_stack([order, sources]), entries != 0
        starts = np.append(0, np.cumsum(used.sum(axis=1)))
        return sparse.csr_array((entries[used], columns[used], starts), (count, count))


class KnownFirstField:
    """The field of `shapes` in three stages. Arrays are (point, draw), with points in `order`.

    After the known points come those that select an event, up to `drawn_first`, then the rest.
    """

    def __init__(self, shapes: Shapes, points: Array, known: Array) -> None:
        stage = np.full(len(points), 2)
        stage[first_stage(shapes.dependence.scaled(points), shapes.order[: shapes.watched])] = 1
        stage[known] = 0
        self.order = np.argsort(stage, kind="stable")
        self.known, self.drawn_first = int(known.sum()), int((stage < 2).sum())
        base = _ProperField(shapes.dependence, points[self.order], [self.known, self.drawn_first])
        response = shapes.response[shapes.position[self.order]]
        self._field = ScaledField(base, 1 / response)
        self.variance = self._field.variance
        self.whitening = sparse.csr_array(base.whitening(self.known) * response[: self.known])

    def directions(self, groups: Array) -> Array:
        """An orthonormal basis of the early stages' free normals that move each group's mean."""
        members = np.zeros((self.drawn_first, len(groups)))
        members[groups, np.arange(len(groups))[:, None]] = 1
        loadings = self._field.loadings(members)
        loadings[: self.known] = 0
        return linalg.orth(loadings, rcond=1e-4)

    def extend(self, values: Array, normals: Array) -> Array:
        """The first len(normals) points, given the values of whole earlier stages."""
        extended = np.empty_like(normals)
        extended[: len(values)] = values
        self._field.colour(normals, extended, len(values), len(normals))
        return extended
