"""Reducing a stream of footprints to a summary, a season at a time and in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.footprints import FootprintBlock
from frpot_cli.stats.record.summary import PROBABILITIES, RecordSummary

PEAKS_A_YEAR, FEWEST_A_YEAR, FEWEST_PEAKS, MANY_PEAKS = 12, 5, 60, 1200
# Quantiles come from evenly spread steps when there are more steps and values than these.
QUANTILE_STEPS, QUANTILE_VALUES = 10_000, 2**26
# A float32 leaves the last 29 bits of a float64 free. A peak's step is kept there, so that one
# sort orders both.
_STEP_BITS = 2**29 - 1
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class SummaryPlan:
    """How much is kept of a record of this size."""

    steps: int
    cells: int
    years: float

    @property
    def depth(self) -> int:
        """Peaks of each cell."""
        wanted = np.clip(PEAKS_A_YEAR * self.years, FEWEST_PEAKS, MANY_PEAKS)
        return int(np.ceil(max(wanted, FEWEST_A_YEAR * self.years)))

    @property
    def sampled_share(self) -> float:
        return min(max(QUANTILE_STEPS, QUANTILE_VALUES / self.cells) / self.steps, 1)

    @property
    def quantile_depth(self) -> int:
        return int((1 - PROBABILITIES[0]) * self.sampled_share * self.steps) + 4

    @property
    def bytes_needed(self) -> float:
        return self.cells * (32 * self.depth + 16 * self.quantile_depth + 32 * self.years)


class Largest:
    """The `depth` largest entries of each row, of arrays (cell, entry) that come in turn."""

    def __init__(self, depth: int) -> None:
        self.depth, self._parts = depth, list[Array]()

    def add(self, entries: Array) -> None:
        self._parts.append(entries)
        if sum(part.shape[1] for part in self._parts) > 1.5 * self.depth:
            self._parts = [self.ascending()]

    def ascending(self) -> Array:
        joined = np.concatenate(self._parts, axis=1)
        joined.sort()
        return joined[:, -self.depth :].copy()


@dataclass(frozen=True)
class SeasonSummary:
    peaks: Array  # (cell, entry) with their steps; -inf where there is none
    top_values: Array  # (cell, entry) of the sampled steps
    sampled: Array  # (cell,) known values among those
    observed: Array  # (cell,) the share of the season's steps with a footprint
    maximum: Array
    mean: Array
    variance: Array
    lowest: Array


def summarise_season(plan: SummaryPlan, blocks: Iterable[FootprintBlock]) -> SeasonSummary:
    peaks, top = Largest(plan.depth), Largest(plan.quantile_depth)
    sampled, known, total, squares = np.zeros((4, plan.cells))
    highest, lowest = np.full((2, plan.cells), np.nan, dtype=np.float32)
    steps = 0
    for block in blocks:
        peaks.add(_peak_entries(block))
        sample = block.values[block.steps * _GOLDEN % 1 < plan.sampled_share]
        top.add(np.fmax(sample.T, np.float32(-np.inf), order="C"))
        sampled += len(sample) - np.isnan(sample).sum(axis=0)
        footprints, missing = block.footprints, np.isnan(block.footprints)
        highest = np.fmax(highest, np.fmax.reduce(footprints))
        lowest = np.fmin(lowest, np.fmin.reduce(footprints))
        steps, known = steps + len(missing), known + len(missing)
        if missing.any():
            footprints, known = np.where(missing, 0, footprints), known - missing.sum(axis=0)
        total += footprints.sum(axis=0, dtype=float)
        squares += np.einsum("sc,sc->c", footprints, footprints, dtype=float)
    with np.errstate(invalid="ignore"):
        mean = total / known
        variance = np.maximum(squares / known - mean**2, 0)
    return SeasonSummary(
        peaks.ascending(), top.ascending(), sampled, known / steps, highest, mean, variance, lowest
    )


def _peak_entries(block: FootprintBlock) -> Array:
    cell, row = np.nonzero(np.ascontiguousarray(block.is_peak.T))
    counts = np.bincount(cell, minlength=block.is_peak.shape[1])
    entries = np.full((len(counts), counts.max()), -np.inf)
    packed = block.footprints[row, cell].astype(float).view(np.int64) | block.steps[row]
    entries[cell, np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]] = packed.view(float)
    return entries


def join_seasons(
    plan: SummaryPlan, parts: Iterable[SeasonSummary], time: Array, season: Array, shares: Array
) -> RecordSummary:
    """`season` labels each step. `parts` and `shares` follow its distinct labels, ascending."""
    seasons, step_season = np.unique(season, return_inverse=True)
    peaks, top = Largest(plan.depth), Largest(plan.quantile_depth)
    peaks.add(np.full((plan.cells, 1), -np.inf))
    observed, maxima, means, variances = np.empty((4, len(seasons), plan.cells), dtype=np.float32)
    sampled, lowest = np.zeros(plan.cells), np.full(plan.cells, np.nan, dtype=np.float32)
    for number, part in enumerate(parts):
        peaks.add(part.peaks)
        top.add(part.top_values)
        sampled, lowest = sampled + part.sampled, np.fmin(lowest, part.lowest)
        observed[number], maxima[number] = part.observed * shares[number], part.maximum
        means[number], variances[number] = part.mean, part.variance
    bits = np.ascontiguousarray(peaks.ascending().T[::-1]).view(np.int64)
    steps = (bits & _STEP_BITS).astype(np.int32)
    bits &= ~_STEP_BITS
    values = bits.view(float).astype(np.float32)
    # The start of a dry spell after a gap is no peak.
    none = ~(values > lowest)
    values[none], steps[none] = np.nan, 0
    by_season = (observed, maxima, means, variances)
    quantiles = _quantiles(top.ascending()[:, ::-1], sampled)
    return RecordSummary(
        seasons, time, step_season.astype(np.int32), values, steps, *by_season, lowest, quantiles
    )


def _quantiles(descending: Array, counts: Array) -> Array:
    rank = np.outer(1 - np.array(PROBABILITIES), np.maximum(counts - 1, 0))
    cells, last = np.arange(len(counts)), descending.shape[1] - 1
    above, below = (
        descending[cells, np.minimum(whole(rank).astype(int), last)]
        for whole in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        return (above + rank % 1 * (below - above)).astype(np.float32)
