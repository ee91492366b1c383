"""Exact simulation of a generalized r-Pareto process, by rejection from tilted proposals."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.models.exact.bounds import RiskRegion
from frpot_cli.stats.models.parametric import ParametricModel
from frpot_cli.stats.simulation.curves import ParetoCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw, RiskLaw, TableLaw
from frpot_cli.stats.simulation.sampler import Accepted, Generator
from frpot_cli.stats.simulation.shapes import RegionShapes, Shapes, Tilt, watched_points

BAND_WIDTH = np.log(2) / 2  # fixed risks this close in log probability share their bounding sets
SLOPE_STEP = 0.02
RADII = np.arange(0, 26, 0.2)  # log R at which the law of the risk is tabulated
PEAK_EVERY = 5


def risk_region(model: ParametricModel) -> RiskRegion:
    selection, cells = model.selection, model.selection.risk.cells
    bound = selection.lower_bound
    floor = np.full(len(cells), -np.inf) if bound is None else bound[cells].astype(float)
    geometric = model.dependence.family.log_gaussian
    return RiskRegion(selection.risk, model.margins.take(cells), floor, geometric)


def on_risk_region(model: ParametricModel) -> ParametricModel:
    """The process cut down to the cells that select its events."""
    selection, cells = model.selection, model.selection.risk.cells
    owner = np.minimum(np.searchsorted(cells, np.arange(selection.shape[1])), len(cells) - 1)
    return replace(
        model, selection=selection.on_cells(cells, owner), margins=model.margins.take(cells)
    )


def exact_law(model: ParametricModel) -> RiskLaw:
    """Generalized Pareto for a linear risk that no floor disturbs, and otherwise a table."""
    region, threshold = risk_region(model), model.selection.threshold
    margins, xi = region.margins, np.unique(region.margins.xi)
    if region.risk.linear and len(xi) == 1 and (margins.to_data(-np.inf) >= region.floor).all():
        region.tilts(threshold)
        scale = region.risk(margins.scale) + xi[0] * (threshold - region.risk(margins.location))
        if scale > 0:
            return ParetoLaw(threshold, float(scale), float(xi[0]))
    return ExactGenerator(on_risk_region(model)).tabulate_law()


class ExactGenerator(Generator):
    def __init__(
        self, model: ParametricModel, *, factor: str = "auto", neighbours: int | None = None
    ):
        selection, self._model, self._region = model.selection, model, risk_region(model)
        self._tilts = self._region.tilts(selection.threshold)
        watched = watched_points(selection)
        shapes = Shapes(
            model.dependence, selection.points(), watched, factor=factor, neighbours=neighbours
        )
        cells = shapes.order % len(selection.geometry)
        curves = ParetoCurves.of(model.margins, selection.lower_bound, cells)
        super().__init__(selection, shapes, curves)
        self._bands: dict[int, tuple[list[Tilt], float]] = {}

    @cached_property
    def law(self) -> RiskLaw:
        return exact_law(self._model)

    def accept(self, rng: np.random.Generator, count: int, risk: Array | None) -> Accepted:
        if risk is None:

            def propose(events: Array) -> tuple[RegionShapes, Array]:
                drawn, own = self._from_union(rng, self._tilts, len(events))
                drawn.offset += rng.standard_exponential(len(events), dtype=np.float32)
                return drawn, own

            return self._reject(count, propose)
        self._region.tilts(float(risk.max()))
        bands = -np.log(np.maximum(self.law.survival(risk), 1e-12)) // BAND_WIDTH

        def propose_at(events: Array) -> tuple[RegionShapes, Array]:
            parts, chances = [], []
            order = np.argsort(bands[events], kind="stable")
            for band in np.unique(bands[events]):
                tilts, highest = self._band(int(band))
                drawn, density = self._at_risk(rng, tilts, risk[events][bands[events] == band])
                parts.append(drawn)
                chances.append(density / highest)
            back = np.argsort(order)
            chance = np.concatenate(chances)[back]
            return RegionShapes.join(parts).take(back), rng.random(len(events)) < chance

        return self._reject(count, propose_at)

    def _from_union(
        self, rng: np.random.Generator, tilts: list[Tilt], count: int
    ) -> tuple[RegionShapes, Array]:
        """Shapes from the sets, and which lie deeper in their own set than in any other."""
        if len(tilts) == 1:
            return self.shapes.propose(rng, tilts[0], count), np.ones(count, dtype=bool)
        log_mass = np.array([self.shapes.log_mass(tilt) for tilt in tilts])
        mass = np.exp(log_mass - log_mass.max())
        source = rng.choice(len(tilts), count, p=mass / mass.sum())
        used, counts = np.unique(source, return_counts=True)
        parts = [self.shapes.propose(rng, tilts[k], n) for k, n in zip(used, counts, strict=True)]
        drawn = RegionShapes.join(parts).take(np.argsort(np.argsort(source, kind="stable")))
        sizes = [tilt.size(drawn.latent[: self.shapes.cells]) for tilt in tilts]
        return drawn, np.argmax(sizes, axis=0) == source

    def _at_risk(
        self, rng: np.random.Generator, tilts: list[Tilt], risk: Array
    ) -> tuple[RegionShapes, Array]:
        """Shapes scaled to a risk, each with the density of the risk there given the shape."""
        drawn, own = self._from_union(rng, tilts, len(risk))
        boundary, solver = drawn.offset, self.solver
        drawn.offset = solver.solve(drawn.latent, boundary, risk, solver.precision(risk))
        own &= np.isfinite(drawn.offset)
        offset = np.where(own, drawn.offset, boundary)
        rise = solver.at_peak(drawn.latent, offset + SLOPE_STEP)
        rise -= solver.at_peak(drawn.latent, offset - SLOPE_STEP)
        own &= rise > 0
        return drawn, own * np.exp(np.minimum(boundary - offset, 0)) / np.where(own, rise, 1)

    def _band(self, band: int) -> tuple[list[Tilt], float]:
        """The bounding sets of a band of risks, and a ceiling on the density from a pilot run."""
        if band not in self._bands:
            ends = self.law.level(np.exp(-BAND_WIDTH * np.array([band, band + 1])))
            tilts, rng = self._region.tilts(float(ends[0])), np.random.default_rng(band)
            _, density = self._at_risk(rng, tilts, np.resize(ends, self._pilot_size))
            self._bands[band] = tilts, max(1.3 * float(density.max()), 1e-30)
        return self._bands[band]

    @property
    def _pilot_size(self) -> int:
        return int(np.clip(1e6 / self.shapes.drawn_first, 64, 8000))

    def tabulate_law(self) -> TableLaw:
        """Average over shapes the chance, known exactly, of a radius that passes each level."""
        rng, solver, threshold = np.random.default_rng(0), self.solver, self.selection.threshold
        drawn, own = self._from_union(rng, self._tilts, self._pilot_size)
        if self.shapes.watched > self.shapes.cells:
            # Few proposals may peak at lag 0; then the events themselves are the better sample.
            risks = solver.by_lag(self.curves(drawn.latent, drawn.offset + 1))
            if (own & (risks[0] >= risks.max(axis=0))).sum() < 32:
                drawn, own = self.accept(rng, 64, None).region_shapes, np.ones(64, dtype=bool)
                at = np.full(64, threshold)
                drawn.offset = solver.solve(drawn.latent, drawn.offset, at, solver.precision(at))
                own &= np.isfinite(drawn.offset)
        drawn = drawn.take(np.flatnonzero(own))
        risk = np.array([solver.at_peak(drawn.latent, drawn.offset + radius) for radius in RADII])
        risk = np.maximum.accumulate(risk)
        peaked = []
        for radius in RADII[PEAK_EVERY // 2 :: PEAK_EVERY]:
            risks = solver.by_lag(self.curves(drawn.latent, drawn.offset + radius))
            peaked.append(risks[0] >= risks.max(axis=0))
        chance = np.exp(-RADII)
        mass = np.repeat(peaked, PEAK_EVERY, axis=0) * -np.diff(chance, append=0)[:, None]
        beyond = np.cumsum(mass[::-1], axis=0)[::-1]
        typical = np.quantile(risk, 0.9, axis=1)
        levels = np.unique(np.maximum(np.append(typical, threshold), threshold))
        survival = np.zeros(len(levels))
        for path, tail in zip(risk.T, beyond.T, strict=True):
            radius = np.interp(levels, path, RADII)
            survival += np.interp(-np.exp(-radius), -chance, tail) * (levels <= path[-1])
        keep = (survival > 0) & (np.diff(survival, prepend=np.inf) < 0)
        return TableLaw(levels[keep], np.log(survival[0] / survival[keep]))
