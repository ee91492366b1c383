"""Reducing a stream of steps to summaries, a season at a time and in bounded memory.

Observed time is the denominator of every rate. It is counted by month, and each month is weighted
by its storminess s_m. That is the Poisson estimate in n_mc ~ a_c s_m t_mc, for the n_mc highest
peaks of cell c that fell in its t_mc observed steps of month m. The method is ours.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.record.bunching import fit_bunching
from frpot_cli.stats.record.footprints import FootprintRule, StepBlock
from frpot_cli.stats.record.summary import Key, RecordSummary

PEAKS_A_YEAR, FEWEST_A_YEAR, FEWEST_PEAKS, MANY_PEAKS = 12, 5, 60, 1200
MANY_VALUES, PEAKS_A_SEASON = 2**24, 62
STORMS_A_YEAR = 2  # the peaks that show how stormy each month is
# A record that mostly misses the storms loses the seasons whose steps are less stormy than this.
LEAST_STORMINESS = 0.5
# A float32 leaves the last 29 bits of a float64 free. A peak's step is kept there, so that one
# comparison orders both.
_STEP_BITS = 2**29 - 1
_TILE, _NEAR = 512, 8  # cells, and steps


@dataclass(frozen=True)
class SummaryPlan:
    rule: FootprintRule
    keys: tuple[Key, ...]
    time: Array  # (step,)
    season: Seasons  # (step,)
    month: Array  # (step,) from 1
    shares: Array  # (season,) how much of each the time axis covers
    cells: int
    listed: Seasons | None = None  # if the steps are a list of events: the seasons that it covers

    @property
    def depth(self) -> int:
        """Peaks that are kept of each cell."""
        years = self.shares.sum()
        wanted = np.clip(PEAKS_A_YEAR * years, FEWEST_PEAKS, MANY_PEAKS)
        wanted = min(wanted, max(MANY_VALUES / self.cells, FEWEST_PEAKS))
        return int(np.ceil(max(wanted, FEWEST_A_YEAR * years)))

    @property
    def context(self) -> int:
        return self.rule.context(max(key.duration for key in self.keys))

    def months(self, key: Key) -> Array:
        return np.array(sorted(key.months)) if key.months else np.unique(self.month)

    def whole_season(self, duration: int) -> Array:
        """(13,) by month, the running values of a whole season. Its two ends have none."""
        _, season, size = np.unique(self.season, return_inverse=True, return_counts=True)
        after = size.cumsum()[season] - np.arange(len(season)) - 1
        inner = (after >= duration // 2) & (size[season] - after > (duration - 1) // 2)
        counts = np.zeros((len(size), 13))
        np.add.at(counts, (season, self.month), inner | (len(np.unique(self.month)) == 12))
        return counts.max(axis=0)

    @property
    def bytes_needed(self) -> float:
        return self.cells * len(self.keys) * (16 * self.depth + 20 * len(self.shares))


@dataclass(frozen=True)
class SeasonSummary:
    heap: Array  # (cell, entry) the highest peaks with their steps; -inf where there is none
    moments: Array  # (3, month, cell) the count, the mean and the variance of the known values
    ends: Array  # (2, cell) the lowest and the highest value

    def peaks(self, count: int) -> tuple[Array, Array]:
        """Values and steps (rank, cell), descending."""
        padded = np.pad(self.heap, ((0, 0), (count, 0)), constant_values=-np.inf)
        return _unpacked(np.sort(padded)[:, -count:])


def summarise_season(plan: SummaryPlan, blocks: Iterable[StepBlock]) -> list[SeasonSummary]:
    """One for each of the plan's keys."""
    rule, longest = plan.rule, np.unique(plan.season, return_counts=True)[1].max()
    most = min(plan.depth, PEAKS_A_SEASON)
    sizes = (min(longest // (rule.reach(key.duration) + 1) + 1, most) + 1 for key in plan.keys)
    heaps = [np.full((plan.cells, size), -np.inf) for size in sizes]
    months = [plan.months(key) for key in plan.keys]
    sums = [np.zeros((len(own), 3, plan.cells)) for own in months]
    ends = [np.full((2, plan.cells), [[np.inf], [-np.inf]], "f4") for _ in months]
    for block in blocks:
        month, duration = plan.month[block.steps], 0
        for key, own, *found in zip(plan.keys, months, heaps, sums, ends, strict=True):
            if duration != (duration := key.duration):
                series = block.running(duration, total=rule.accumulation)
            at = np.isin(month, own)
            where = block.rows[at], block.steps[at], np.searchsorted(own, month[at])
            _collect(series, *where, rule.reach(duration), *found)
    return [
        SeasonSummary(heap, _moments(*own.swapaxes(0, 1)), np.where(np.isinf(end), np.nan, end))
        for heap, own, end in zip(heaps, sums, ends, strict=True)
    ]


def _moments(count: Array, total: Array, squares: Array) -> Array:
    mean = total / np.maximum(count, 1)
    return np.array([count, mean, np.maximum(squares / np.maximum(count, 1) - mean**2, 0)], "f4")


def join_seasons(
    plan: SummaryPlan, parts: Iterable[list[SeasonSummary]], store: Callable[[], Any] = list
) -> tuple[dict[Key, RecordSummary], Array]:
    """`parts` follow the ascending seasons. Also gives (cell,) the seasons that were left out.

    Each season's monthly moments wait in a `store` until the storminess is known.
    """
    heaps = [np.full((plan.cells, plan.depth + 1), -np.inf) for _ in plan.keys]
    floors = np.full((len(heaps), plan.cells), -np.inf)
    by_key = [store() for _ in plan.keys]
    for season in parts:
        for heap, floor, rest, part in zip(heaps, floors, by_key, season, strict=True):
            np.maximum(floor, part.heap[:, 0], out=floor)  # a full heap has lost lower peaks
            _merge(heap, part.heap)
            rest.append((part.moments, part.ends))
    summaries, left_out = {}, np.zeros(plan.cells, dtype=int)
    for key, floor in zip(plan.keys, floors, strict=True):
        summary, calm = _summary(plan, key, heaps.pop(0), floor, by_key.pop(0))
        if plan.listed is not None:
            summary, calm = summary.of_listed_events(plan.listed), np.zeros_like(calm)
        summaries[key] = summary.without_seasons(calm) if calm.any() else summary
        left_out = left_out if key.months else np.maximum(left_out, calm.sum(axis=0))
    return summaries, left_out


def _summary(
    plan: SummaryPlan, key: Key, heap: Array, floor: Array, parts: Iterable[tuple[Array, Array]]
) -> tuple[RecordSummary, Array]:
    """Also (season, cell) whether only the calm part of the season was observed."""
    seasons, step_season = np.unique(plan.season, return_inverse=True)
    heap.sort()
    floor = np.maximum(floor, heap[:, 0])[:, None]
    heap[heap <= floor] = -np.inf
    peaks, steps = _unpacked(heap[:, 1:])
    lowest = np.fmin.reduce([ends[0] for _, ends in parts])
    floor = np.fmax(_unpacked(floor)[0][0], lowest)
    none = ~(peaks > lowest)  # the start of a dry spell after a gap is no peak
    peaks[none], steps[none] = np.nan, 0

    months, observed = plan.months(key), np.asarray(sum(moments[0] for moments, _ in parts))
    on_axis = np.zeros((len(seasons), 13))
    np.add.at(on_axis, (step_season, plan.month), 1)
    whole = np.maximum(plan.whole_season(key.duration)[months], 1e-9)
    rank = np.arange(len(peaks))[:, None]
    stormy = ~none & (rank < STORMS_A_YEAR * (observed / whole[:, None]).max(axis=0))
    storms = np.bincount(plan.month[steps[stormy]], minlength=13)[months]
    storminess = _storminess(storms, stormy.sum(axis=0), observed)
    storminess /= max(storminess @ whole / whole.sum(), 1e-300)
    # The share of a season that one step is, in the months of this key.
    unit = plan.shares / on_axis.sum(axis=1) * on_axis.max(axis=0).sum() / whole.sum()

    shares, maxima, means, variances = np.empty((4, len(seasons), plan.cells), dtype=np.float32)
    for number, ((count, mean, variance), ends) in enumerate(parts):
        weights = count * storminess[:, None]
        total, maxima[number] = weights.sum(axis=0), ends[1]
        shares[number] = np.minimum(total * unit[number], 1)
        with np.errstate(invalid="ignore"):
            means[number] = centre = (weights * mean).sum(axis=0) / total
            variances[number] = (weights * (variance + (mean - centre) ** 2)).sum(axis=0) / total
    least = LEAST_STORMINESS * unit[:, None] * [moments[0].sum(axis=0) for moments, _ in parts]
    calm = (shares < least) & (shares.sum(axis=0) < 1.5 * least.sum(axis=0))

    # A whole year is cut at its calmest, so that a winter's peaks count as bunched.
    around = storminess + np.roll(storminess, 1) + np.roll(storminess, 2) + np.roll(storminess, -1)
    start = months[around.argmin()] if len(months) == 12 else 0
    first = plan.month[np.argmax(np.diff(step_season) > 0) + 1] if start else 0
    later = (np.arange(13) - first) % 12 >= (start - first) % 12
    years, some = np.union1d(seasons, seasons + 1), slice(None, None, 1 + plan.cells // 2000)
    by_year = np.zeros((len(years), len(lowest[some])))
    for season, each, (moments, _) in zip(seasons, unit, parts, strict=True):
        rows = np.searchsorted(years, season + later[months])
        np.add.at(by_year, rows, moments[0][:, some] * storminess[:, None] * each)
    year = np.searchsorted(years, plan.season + later[plan.month])[steps[:, some]]
    # Peaks that are tied at the top are ranked by their dates, and so would seem to bunch.
    tied = np.sum(peaks[:, some] == peaks[0, some], axis=0) > np.maximum(by_year.sum(axis=0) / 2, 4)
    bunching = fit_bunching(np.where(none[:, some], -1, year), by_year * ~tied)
    by_cell = peaks, steps, floor, lowest, shares, maxima, means, variances
    return RecordSummary(seasons, plan.time, step_season.astype("i4"), *by_cell, bunching), calm


def _storminess(by_month: Array, by_cell: Array, observed: Array) -> Array:
    """s_m, by iterative proportional fitting. A month that nobody observed has none."""
    storminess, seen = np.ones(len(by_month)), observed.any(axis=1)
    for _ in range(20):
        expected = observed @ (by_cell / np.maximum(storminess @ observed, 1e-300))
        storminess = seen * (by_month + 0.5) / (expected + 0.5 / storminess.mean())
    return storminess


def _unpacked(ascending: Array) -> tuple[Array, Array]:
    """Values and steps (rank, cell), descending, of entries (cell, entry)."""
    bits = np.ascontiguousarray(ascending.T[::-1]).view(np.int64)
    steps = (bits & _STEP_BITS).astype(np.int32)
    bits &= ~_STEP_BITS
    values = bits.view(float).astype(np.float32)
    values[np.isinf(values)] = np.nan
    return values, steps


@compiled
def _collect(
    series: Array,
    rows: Array,
    steps: Array,
    months: Array,
    reach: int,
    heap: Array,
    sums: Array,
    ends: Array,
) -> None:
    """Adds `rows` of the series. Of equal values within reach, the first is the peak."""
    possible = np.empty(_TILE, np.bool_)
    for first in range(0, series.shape[1], _TILE):
        tile = slice(first, first + _TILE)
        for number, row in enumerate(rows):
            values, own = series[row][tile], sums[months[number]]
            _add(values, own[0][tile], own[1][tile], own[2][tile], ends[0][tile], ends[1][tile])
            for cell in range(len(values)):
                possible[cell] = not np.isnan(values[cell])
            # Whole rows are compared at first, which is quick and rules most cells out.
            for lag in range(1, min(reach, _NEAR) + 1):
                before, after = series[row - lag][tile], series[row + lag][tile]
                for cell in range(len(values)):
                    lower = (before[cell] >= values[cell]) | (after[cell] > values[cell])
                    possible[cell] &= not lower
            for cell in range(first, first + len(values)):
                if not possible[cell - first]:
                    continue
                level, lag = series[row, cell], _NEAR + 1
                while lag <= reach and not (
                    series[row - lag, cell] >= level or series[row + lag, cell] > level
                ):
                    lag += 1
                if lag > reach:
                    packed = np.int64(np.float64(level).view(np.int64) | steps[number])
                    _keep_if_high(heap, cell, packed.view(np.float64))


@compiled
def _add(
    values: Array, count: Array, total: Array, squares: Array, low: Array, high: Array
) -> None:
    for cell in range(len(values)):
        value = np.float64(0.0 if np.isnan(values[cell]) else values[cell])
        count[cell] += 0.0 if np.isnan(values[cell]) else 1.0
        total[cell] += value
        squares[cell] += value * value
    for cell in range(len(values)):
        low[cell] = values[cell] if values[cell] < low[cell] else low[cell]
        high[cell] = values[cell] if values[cell] > high[cell] else high[cell]


@compiled
def _merge(heap: Array, entries: Array) -> None:
    for cell in range(len(heap)):
        for entry in entries[cell]:
            if entry > heap[cell, 0]:
                _keep_if_high(heap, cell, entry)


@compiled
def _keep_if_high(heap: Array, cell: int, entry: float) -> None:
    """Each row is a binary heap with its least entry first, which gives way to a higher one."""
    if entry > heap[cell, 0]:
        at, size = 0, heap.shape[1]
        while 2 * at + 1 < size:
            child = 2 * at + 1
            if child + 1 < size and heap[cell, child + 1] < heap[cell, child]:
                child += 1
            if heap[cell, child] >= entry:
                break
            heap[cell, at], at = heap[cell, child], child
        heap[cell, at] = entry
