"""The calibrated generator on a subset of points, as a nearly smooth function of its parameters."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.models.calibrated import tuning
from frpot_cli.stats.models.calibrated.knots import latent_ranks, match_curves, observed_ranks
from frpot_cli.stats.models.calibrated.peaks import best_xi_shift
from frpot_cli.stats.models.calibrated.subset import PointSubset
from frpot_cli.stats.models.calibrated.tails import Tails
from frpot_cli.stats.simulation.curves import Curves, KnotCurves
from frpot_cli.stats.simulation.radius import RadiusSolver
from frpot_cli.stats.simulation.shapes import RegionShapes, Shapes, Tilt

MOST_PROPOSALS, EVENTS_FOR_MAXIMA = 14_000, 1000


@dataclass(frozen=True)
class PilotEvents:
    """Generated events on the subset of points."""

    latent: Array  # (point, event), on the scale of the undivided Gaussian field
    gain: float  # how fast log R grows with -log P(risk); 1 in an r-Pareto process
    drift: float  # of log R in the last pass, in latent standard deviations; 0 once settled
    acceptance: float


class PilotSimulation:
    """Every run uses the same random numbers. `given` curves are used as they are."""

    def __init__(
        self,
        sample: Sample,
        subset: PointSubset,
        tilt: Tilt,
        tails: Tails,
        floor: Array,
        given: Curves | None,
        seed: int,
    ) -> None:
        self.subset, self.tilt, self.tails, self.given = subset, tilt, tails, given
        self._cells = subset.cells[: subset.watched.size]
        self._floor, self._seed = floor[self._cells], seed
        self._ranks = observed_ranks(subset.values[:, : subset.watched.size])
        self._risks = np.sort(subset.observed_risk)
        # Stand-in cells do not give quite the true risk, so they aim off by the observed amount.
        self._shortfall = np.sort(sample.risk) - self._risks
        self.resize(1.0)

    def resize(self, acceptance: float) -> None:
        """Draw enough random numbers for this share of shapes to peak at lag 0."""
        rng = np.random.default_rng(self._seed)
        count = int(min(MOST_PROPOSALS, tuning.PILOT_EVENTS / acceptance))
        self._normals = normal(rng, len(self.subset.points), count)
        self._rarity = -np.log(rng.permutation(np.arange(count) + 0.5) / count).astype(np.float32)

    def run(self, dependence: Dependence, release: float) -> PilotEvents:
        subset, rarity, tilt = self.subset, self._rarity, self.tilt
        shapes = Shapes(
            dependence, subset.points, subset.watched, factor="dense", soft=self.given is None
        )
        shapes.release(tilt, release)
        first = self._normals[: shapes.drawn_first].copy()
        drawn = shapes.tilted(first, np.random.default_rng(self._seed), tilt)
        before = offset = drawn.offset + rarity
        if self.given is None:
            kept = peaked(shapes.sizes_by_lag(drawn, tilt), self._least)
            for _ in range(tuning.PASSES):
                before = offset
                kept, offset = self._adjust(drawn, kept, offset, shapes.response[: shapes.watched])
        else:
            risks = RadiusSolver(subset.risk, self.given).by_lag(self.given(drawn.latent, offset))
            kept = peaked(risks, self._least)
        latent = shapes.complete(drawn.take(kept), self._normals.take(kept, axis=1)) + offset[kept]
        latent *= shapes.response[:, None].astype(np.float32)
        gain = np.polyfit(rarity[kept], (offset - drawn.offset)[kept], 1)[0]
        gain = max(float(gain), tuning.LEAST_GAIN)
        drift = (offset - before)[kept].mean()
        if drift:
            drift /= latent[: shapes.cells].std(axis=1).mean()
        return PilotEvents(latent, gain, float(drift), len(kept) / len(rarity))

    @property
    def _least(self) -> int:
        return 2 * self._ranks.shape[1]

    def _adjust(
        self, drawn: RegionShapes, kept: Array, offset: Array, response: Array
    ) -> tuple[Array, Array]:
        """Fit the region's curves to the events so far, then give every shape its risk again."""
        solver = RadiusSolver(
            self.subset.risk, self._curves(drawn.latent[:, kept] + offset[kept], response)
        )
        # Ranking among the kept shapes undoes the peak test's preference for high risks.
        share = (np.searchsorted(np.sort(self._rarity[kept]), self._rarity) + 0.5) / (len(kept) + 1)
        events = len(self._risks)
        target = self.tails.law.level(1 - share)
        target -= np.interp(share * events - 0.5, range(events), self._shortfall)
        solved = solver.solve(drawn.latent, offset, target, 500 * solver.precision(target))
        offset = np.where(np.isfinite(solved), solved, offset)
        return peaked(solver.by_lag(solver.curves(drawn.latent, offset)), self._least), offset

    def _curves(self, latent: Array, response: Array) -> KnotCurves:
        ranks, risk = latent_ranks(latent, self._ranks.shape[1]), self.subset.risk

        def shifted(shift: float) -> KnotCurves:
            curvature = (self.tails.cell_xi[self._cells] + shift) * response
            return match_curves(self._ranks, ranks, self._floor, curvature)

        def risks(shift: float) -> Array:
            return RadiusSolver(risk, shifted(shift)).at_peak(latent[:, :EVENTS_FOR_MAXIMA], 0.0)

        if not risk.localised:
            return shifted(0.0)
        spread = float(np.mean(ranks.std(axis=1) * response))
        return shifted(best_xi_shift(risks, self._risks, spread, tuning.RISK_PENALTY)[0])


def peaked(risks: Array, least: int) -> Array:
    """The draws of (lag, draw) that are highest at the first lag, or the `least` nearest to it."""
    lead = risks[0] - risks.max(axis=0)
    return np.flatnonzero(lead >= min(0, np.partition(lead, -least)[-least]))
