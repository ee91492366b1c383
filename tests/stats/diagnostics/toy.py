"""Storms with a known law, drawn by brute force and without any of the product's samplers."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist

from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.summaries import EventSummariser
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry


def selection(rows=4, columns=5, lags=(-6, 0, 6)):
    index = np.indices((rows, columns)).reshape(2, -1).T
    geometry = Geometry(100.0 * index[:, ::-1], np.ones(len(index)), index)
    risk = make_risk("mean", np.ones(len(index)), geometry)
    return Selection(geometry, np.array(lags, dtype=float), risk, 1.3, np.zeros(len(index)))


@dataclass(frozen=True)
class Storms:
    """A Gaussian copula with generalized Pareto margins, kept when it passes the selection."""

    reach: float = 300.0
    hours: float = 15.0
    speed: float = 15.0
    xi: float = 0.0
    scale: object = 1.0
    dry: float = 0.2

    def draw(self, chosen, count, rng):
        x, y, time, _ = chosen.points().T
        where = np.column_stack([(x - self.speed * time) / self.reach, y / self.reach])
        where = np.column_stack([where, time / self.hours])
        factor = np.linalg.cholesky(np.exp(-(cdist(where, where) ** 1.5)))
        kept = []
        while sum(map(len, kept)) < count:
            normal = rng.standard_normal((8 * count, len(x))) @ factor.T
            chance = np.minimum(special.ndtr(-normal) / (1 - self.dry), 1)
            values = self.scale * stats.genpareto.isf(chance, self.xi).reshape(-1, *chosen.shape)
            risk = chosen.risk.of_field(values)
            peak = risk[:, chosen.peak_index]
            kept.append(values[(peak >= chosen.threshold) & (peak >= risk.max(axis=1))])
        return np.concatenate(kept)[:count].astype(np.float32)


def sample(chosen, values):
    return Sample(chosen, values, 2000 + np.arange(len(values)) // 5, len(values) / 5)


def statistics(chosen, observed, simulated, seed=0):
    rng = np.random.default_rng(seed)
    summariser = EventSummariser.for_sample(sample(chosen, observed), accumulation=False, rng=rng)
    return SampleStatistics(
        summariser, summariser.summarise(observed), summariser.summarise(simulated), rng
    )
