"""How often the record passed a catalogue's levels, and whether chance explains that.

A level that events pass at the rate 1 / T is passed in a season with chance 1 - exp(-1 / T). One
storm reaches many cells, and some seasons are stormy, so cells are no independent trials. Ranking
each series against itself gives a record whose levels are right and whose seasons keep all their
dependence. Whole seasons drawn from that show what chance can do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import false_discovery_control

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.record.maxima import SeasonMaxima
from frpot_cli.stats.diagnostics.verdicts import Comparison

PERIODS = np.array([2.0, 5.0, 10.0, 20.0, 50.0])
FEWEST_SEASONS = 5
SAMPLES, RANKED_SEASONS = 3999, 600
MOST_SERIES = 1500  # in a test; more neighbours add nothing
FALSE_DISCOVERY_RATE = 0.1


@dataclass(frozen=True)
class Passes:
    maxima: SeasonMaxima
    rates: Array  # (season, series) a year, at which the catalogue reaches each maximum
    periods: Array
    catalogue_years: float

    @property
    def chance(self) -> Array:
        return -np.expm1(-1 / self.periods)

    @cached_property
    def judged(self) -> Array:
        """(series,) those with enough seasons."""
        return self.maxima.observed.sum(axis=0) >= FEWEST_SEASONS

    @cached_property
    def seasons(self) -> Array:
        return self.maxima.observed.sum(axis=0) * self.judged

    @cached_property
    def counts(self) -> Array:
        """(period, series) seasons that passed. A part of a season has a lower level to pass."""
        expected = np.where(self.maxima.observed & self.judged, self.rates, np.inf)
        expected *= np.maximum(self.maxima.share, 1e-9)
        return np.array([(expected < 1 / period).sum(axis=0) for period in self.periods])

    def ratio(self, series: Array) -> Array:
        """(period,) passes over their expected number, in the chosen series together."""
        return self.counts[:, series].sum(axis=1) / (self.chance * self.seasons[series].sum())

    @cached_property
    def series_ratio(self) -> Array:
        """(series,) the same over all periods; NaN if not judged."""
        expected = np.where(self.judged, self.seasons * self.chance.sum(), np.nan)
        return self.counts.sum(axis=0) / expected

    @cached_property
    def contradicted(self) -> Array:
        """(series,) 1 where the levels are clearly too low, -1 where too high, and otherwise 0.

        Each series has an exact test of its number of passes. Benjamini and Hochberg's rule keeps
        the share of false alarms among those marked to FALSE_DISCOVERY_RATE.
        """
        total, p_values = self.counts.sum(axis=0), np.ones(len(self.seasons))
        one_season = -np.diff(np.concatenate([[1], self.chance, [0]]))
        law = np.ones(1)
        for seasons in range(1, self.seasons.max(initial=0) + 1):
            law, these = np.convolve(law, one_season), self.seasons == seasons
            tails = np.minimum(np.cumsum(law), np.cumsum(law[::-1])[::-1])
            p_values[these] = np.minimum(2 * tails[total[these]], 1)
        if self.judged.any():
            p_values[self.judged] = false_discovery_control(p_values[self.judged])
        return np.where(p_values < FALSE_DISCOVERY_RATE, np.where(self.series_ratio > 1, 1, -1), 0)

    def compare(self, groups: Array, rng: np.random.Generator) -> tuple[Comparison, Comparison]:
        """The ratios (group, period), and the scatter (1,) of the series about their levels.

        `groups` is (group, series) of bool. The scatter, a root mean square of standard scores,
        sees errors of both signs that would cancel in a group.
        """
        groups = groups & self.judged
        each = MOST_SERIES // len(groups)
        kept = np.unique(
            np.concatenate([rng.permutation(np.flatnonzero(g))[:each] for g in groups])
        )
        if groups.any(axis=0).sum() <= MOST_SERIES:
            kept = np.flatnonzero(groups.any(axis=0))
        members = groups[:, kept].astype(np.float32)
        passed, observed, seasons = self._ranked_seasons(kept, rng)
        weights = rng.multinomial(seasons, np.full(len(passed), 1 / len(passed)), SAMPLES)
        weights = weights.astype(np.float32)
        # The catalogue's own sampling noise moves every level.
        noise = np.sqrt(1 + seasons / self.catalogue_years)

        found = np.tensordot(weights, passed @ members.T, 1).swapaxes(1, 2)
        trials = np.maximum(weights @ (observed @ members.T), 1)
        ratios = np.maximum(1 + noise * (found / (trials[..., None] * self.chance) - 1), 0)
        # Counts are few and whole, so rounding must not part equal ones.
        ratio = Comparison(np.array([self.ratio(g) for g in groups]).round(5), ratios.round(5))

        drawn = self._scatter(weights @ passed.sum(axis=1), weights @ observed)
        seen = self._scatter(self.counts.sum(axis=0)[kept], self.seasons[kept])
        return ratio, Comparison(seen[None], noise * drawn[:, None])

    def _ranked_seasons(self, kept: Array, rng: np.random.Generator) -> tuple[Array, Array, int]:
        """Passes (row, period, series) and observations (row, series) under right levels.

        Each season gives several rows, which share out the chances that its ranks stand for.
        """
        values = self.maxima.values[:, kept]
        values = rng.permutation(values[~np.isnan(values).all(axis=1)])
        observed = ~np.isnan(values)
        above = np.argsort(np.argsort(-values, axis=0, kind="stable"), axis=0)
        copies = -(-RANKED_SEASONS // len(values))
        within = (np.arange(copies)[:, None, None] + 0.5) / copies
        chance = np.where(observed, (above + within) / observed.sum(axis=0), np.inf)
        passed = chance.reshape(-1, 1, len(kept)) < self.chance[:, None]
        observed = np.tile(observed, (copies, 1))
        return passed.astype(np.float32), observed.astype(np.float32), len(values)

    def _scatter(self, total: Array, seasons: Array) -> Array:
        mean, variance = self.chance.sum(), np.minimum.outer(self.chance, self.chance).sum()
        squares = np.square(total - np.float32(mean) * seasons) / np.maximum(seasons, 1)
        return np.sqrt(squares.mean(axis=-1) / (variance - mean**2))
