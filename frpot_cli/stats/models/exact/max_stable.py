"""Block maxima: the largest value at each cell over a number of years."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian.field import make_field
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.gaussian.ordering import condition
from frpot_cli.stats.models.exact.generator import ExactGenerator, on_risk_region, risk_region
from frpot_cli.stats.models.parametric import ParametricModel
from frpot_cli.stats.simulation.curves import ParetoCurves
from frpot_cli.stats.simulation.generator import Draws, FieldGenerator

NEIGHBOURS = 8
NUGGET = 1e-9
PILOT_VALUES, FEWEST_PILOTS, MOST_PILOTS = 10_000_000, 500, 40_000


class MaxStable(FieldGenerator):
    """The max-stable field of the limiting measure at one time (the paper's appendix B).

    A cell's maximum has P(M <= x) = exp(-exceedances / Y(x)). The number of `exceedances` of its
    location in a block is the one at which storms pass the threshold at the fitted rate.
    """

    def __init__(self, model: ParametricModel, years: float) -> None:
        selection = replace(model.selection, lags=np.zeros(1))
        measure = _exceedance_measure(on_risk_region(replace(model, selection=selection)))
        self.exceedances = years * model.events_per_year / measure
        self._process = ExtremalFunctions(model.dependence, selection.points())
        cells = np.arange(len(selection.geometry))
        self._curves = ParetoCurves.of(model.margins, selection.lower_bound, cells)
        self.description = (
            f"Max-stable fields: maxima over {years:g} years, in which each cell passes its "
            f"location {self.exceedances:.4g} times on average."
        )

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        values = self._curves(self._process.draw(rng, count), np.log(self.exceedances))
        return Draws(np.ascontiguousarray(values.T[:, None]), count)


def _exceedance_measure(model: ParametricModel) -> float:
    """The measure of {risk >= threshold}: that of the sampler's bounds times its acceptance."""
    generator = ExactGenerator(model)
    tilts = risk_region(model).tilts(model.selection.threshold)
    count = int(np.clip(PILOT_VALUES // generator.shapes.size, FEWEST_PILOTS, MOST_PILOTS))
    acceptance = count / generator.accept(np.random.default_rng(0), count, None).proposals
    return float(acceptance * np.exp([generator.shapes.log_mass(tilt) for tilt in tilts]).sum())


class ExtremalFunctions:
    """Exact draws of a max-stable field, by the method of Dombry, Engelke and Oesting (2016).

    Each point in turn gains the storms that beat the maximum there and at no earlier point. Most
    fail at a neighbour, so a storm is drawn there first, and everywhere only if it survives.
    """

    def __init__(self, dependence: Dependence, points: Array) -> None:
        plan = condition(dependence.scaled(points), NEIGHBOURS)
        self._dependence, self._family = dependence, dependence.family
        self._order, self._near, self._points = plan.order, plan.neighbours, points[plan.order]
        self._field = make_field(dependence, self._points)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The logarithm (point, draw) of a field with unit Frechet margins."""
        maxima, fields = np.full((count, len(self._points)), -np.inf), self._fields(rng)
        for point in range(len(self._points)):
            draws, arrival = np.arange(count), rng.standard_exponential(count)
            while (higher := -np.log(arrival) > maxima[draws, point]).any():
                draws, arrival = draws[higher], arrival[higher]
                self._offer(rng, fields, maxima, point, draws, -np.log(arrival))
                arrival = arrival + rng.standard_exponential(len(draws))
        return maxima.T[np.argsort(self._order)]

    def _offer(
        self,
        rng: np.random.Generator,
        fields: Iterator[Array],
        maxima: Array,
        point: int,
        draws: Array,
        height: Array,
    ) -> None:
        """Add a storm of the given height at `point` to each draw, where it is new."""
        local = np.append(point, self._near[point][self._near[point] >= 0])
        gamma = self._dependence.between(self._points[local])
        covariance = self._covariance(gamma)[1:]
        covariance += NUGGET * (np.trace(covariance) or 1.0) * np.eye(len(covariance))
        near = rng.standard_normal((len(draws), len(covariance))) @ np.linalg.cholesky(covariance).T
        chi = self._family.divisors(rng, len(draws))[:, None]
        storms = height[:, None] + self._family.rise(near / chi, gamma[0, 1:])
        alive = (storms <= maxima[draws[:, None], local[1:]]).all(axis=1)
        if not alive.any():
            return
        draws, gamma = draws[alive], self._dependence.between(self._points, self._points[local])
        whole = np.array([next(fields) for _ in draws])
        whole = self._family.anchored(whole, whole[:, [point]], gamma[:, 0])
        # Kriging makes the whole storm agree with the part already drawn.
        gap = np.linalg.solve(covariance, (near[alive] - whole[:, local[1:]]).T)
        whole += gap.T @ self._covariance(gamma, point).T
        storms = height[alive, None] + self._family.rise(whole / chi[alive], gamma[:, 0])
        new = (storms[:, :point] <= maxima[draws, :point]).all(axis=1)
        maxima[draws[new]] = np.maximum(maxima[draws[new]], storms[new])

    def _covariance(self, gamma: Array, anchor: int = 0) -> Array:
        """From gamma between some points and the anchor (column 0) with its neighbours."""
        return self._family.scale(gamma[:, 1:], gamma[:, 0], gamma[anchor, 1:])

    def _fields(self, rng: np.random.Generator) -> Iterator[Array]:
        while True:
            normals = normal(rng, len(self._points), self._field.batch)
            values = np.empty_like(normals)
            self._field.colour(normals, values, 0, len(values))
            yield from values.T
