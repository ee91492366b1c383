"""What an ensemble needs that depends on which points are known, and not on their values."""

import numpy as np

from frpot_cli.stats.arrays import ROUNDING, Array
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.simulation.conditional.chains import Chains
from frpot_cli.stats.simulation.conditional.field import KnownFirstField
from frpot_cli.stats.simulation.conditional.known import LatentModel
from frpot_cli.stats.simulation.conditional.steering import Proposals
from frpot_cli.stats.simulation.sampler import FINISH_VALUES


class Setup:
    """`mask` marks the known points of a flattened (lag, cell) array; `values` follow it."""

    def __init__(self, model: LatentModel, mask: Array) -> None:
        self.model, self.mask = model, mask
        self.events = events = model.generator()
        shapes, dependence, points = events.shapes, model.dependence, model.selection.points()
        self._weight = model.event_weight(events)
        self.field = field = KnownFirstField(shapes, points, mask)
        self.places = dependence.scaled(points)[mask]
        self._position = np.argsort(field.order)
        self._watched = self._position[shapes.order[: shapes.watched]]
        self._curves = events.curves.take(shapes.position[field.order])
        self.directions = field.directions(self._watched.reshape(-1, shapes.cells))
        self.link = dependence.family.link(field.variance, soft=shapes.soft)

    def propose(
        self, rng: np.random.Generator, chains: Chains, values: Array, shift: Array
    ) -> Proposals:
        """One storm for each chain. `shift` moves the radius, then the field along `directions`."""
        score, sd = self.link.radius_score(chains.gaussian, self.field.whitening)
        radius = chains.radius + shift[0] * sd
        normals = normal(rng, self.field.drawn_first, len(radius))
        normals += (self.directions @ shift[1:])[:, None]
        position = np.vstack([score + shift[0], self.directions.T @ normals])
        early, watched = self.field.extend(chains.gaussian - shift[0] * sd, normals), self._watched
        data = self.events.curves(self.link.shape(early[watched], watched), radius)
        known = watched < self.field.known
        data[known] = values[watched[known], None]
        risks = self.events.solver.by_lag(data.astype(float))
        # The event that set the threshold may lie a rounding error below it.
        least = self.model.selection.threshold - ROUNDING * abs(self.model.selection.threshold)
        margin = risks[0] - risks[1:].max(axis=0, initial=least)
        log_ratio = shift @ shift / 2 - shift @ position
        return Proposals(early, radius, data, position, log_ratio, margin)

    def log_weight(self, proposals: Proposals) -> Array:
        """The log density of the model's events against that of the proposals."""
        weight, peak = proposals.log_ratio, self._watched[: self.events.shapes.cells]
        if self._weight:
            gaussian, risk = proposals.gaussian[peak], self.events.solver.by_lag(proposals.data)[0]
            shape = self.link.shape(gaussian.copy(), peak)
            weight = weight + self._weight(gaussian, shape, proposals.radius, risk)
        return np.where(proposals.margin >= 0, weight, -np.inf)

    def finish(
        self, rng: np.random.Generator, values: Array, early: Array, radius: Array, tested: Array
    ) -> Array:
        """Whole storms (member, point) from the first three arrays of their proposals."""
        size = len(self.mask)
        members = np.empty((len(radius), size), np.float32)
        batch = max(16, FINISH_VALUES // size // 2)
        for first in range(0, len(radius), batch):
            part = slice(first, first + batch)
            field = self.field.extend(early[:, part], normal(rng, size, len(radius[part])))
            data = self._curves(self.link.shape(field, slice(None)), radius[part])
            data[self._watched] = tested[:, part]
            data[: self.field.known] = values[:, None]
            members[part] = data[self._position].T
        return members
