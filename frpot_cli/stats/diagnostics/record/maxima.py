"""Each season's largest value in the record, and how often a catalogue reaches it."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.sparse import SparseFootprints
from frpot_cli.stats.compiled import compiled

# Of the usual season. A shorter record of one may have missed just its stormy months.
LEAST_SHARE = 0.75


@dataclass(frozen=True)
class SeasonMaxima:
    """Arrays (season, series), where a series is the footprint of a cell or a portfolio's loss."""

    values: Array  # NaN where too little of the season was observed
    share: Array  # of the season that was observed

    @classmethod
    def of_whole_seasons(cls, values: Array, share: Array) -> "SeasonMaxima":
        share = np.broadcast_to(share, values.shape)
        usual = np.median(share.max(axis=1))
        return cls(np.where((share >= LEAST_SHARE * usual) & (share > 0), values, np.nan), share)

    @property
    def observed(self) -> Array:
        return ~np.isnan(self.values)

    def varying(self) -> "SeasonMaxima":
        """Without series that stay at their lowest in most seasons, as a desert's rain does.

        Their levels are that lowest value, which says nothing of how often it is passed.
        """
        lowest = np.fmin.reduce(self.values, axis=0)
        flat = 2 * (self.values == lowest).sum(axis=0) > self.observed.sum(axis=0)
        return replace(self, values=np.where(flat, np.nan, self.values))


class RateCounter:
    """The yearly rate at which events reach each of `levels` (level, series), block by block."""

    def __init__(self, levels: Array, floor: Array | None = None) -> None:
        """Every event reaches the `floor` (series,) of sparse values."""
        self._total, self._always = 0.0, levels <= (-np.inf if floor is None else floor)
        self._missing = np.isnan(levels)
        levels = np.where(self._missing, np.inf, levels).astype(np.float32).T
        self._order = np.argsort(levels, axis=1)
        self._ascending = np.ascontiguousarray(np.take_along_axis(levels, self._order, axis=1))
        self._between = np.zeros(self._ascending.shape)

    def add(self, values: Array | SparseFootprints, frequency: Array) -> None:
        """`values` is (event, series)."""
        self._total += frequency.sum()
        if isinstance(values, SparseFootprints):
            each = np.repeat(frequency.astype(float), values.counts)
            _add_entries(values.cells, values.values, each, self._ascending, self._between)
            return
        by_series = np.ascontiguousarray(values.T, dtype=np.float32)
        _add_frequencies(by_series, frequency.astype(float), self._ascending, self._between)

    @property
    def rates(self) -> Array:
        rates = np.empty_like(self._between)
        reached = np.cumsum(self._between[:, ::-1], axis=1)[:, ::-1]
        np.put_along_axis(rates, self._order, reached, axis=1)
        return np.where(self._missing, np.nan, np.where(self._always, self._total, rates.T))


@compiled
def _add_frequencies(values: Array, frequency: Array, ascending: Array, between: Array) -> None:
    for series in range(len(values)):
        levels = ascending[series]
        for event in range(len(frequency)):
            value = values[series, event]
            if value >= levels[0]:
                between[series, np.searchsorted(levels, value, "right") - 1] += frequency[event]


@compiled
def _add_entries(
    series: Array, values: Array, each: Array, ascending: Array, between: Array
) -> None:
    for entry, own in enumerate(series):
        reached = 0
        while reached < ascending.shape[1] and ascending[own, reached] <= values[entry]:
            reached += 1
        if reached:
            between[own, reached - 1] += each[entry]
