"""Whole storms: each cell's own peaks, shared out among events so that none is lost or doubled.

The rule is ours. It joins the hours clause of reinsurance to a flood fill in space and time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.record.severity import DAMAGING_RATE
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.tails import CellTails

NEIGHBOURS = 8


@dataclass(frozen=True)
class CellPeaks:
    """The peaks of a record that shape its storms, in order of cell and then of time.

    They are the damaging ones, and the highest of the others at each step, which may start a storm.
    """

    cell: Array
    step: Array  # a position on the axis
    axis: Array  # (step,) ascending seconds
    value: Array
    score: Array  # (value - b) / a, as in the `anywhere` risk
    base: Array  # (cell,) the level above which a value does damage

    @classmethod
    def of(cls, summary: RecordSummary, tails: CellTails) -> "CellPeaks":
        base = np.fmax(tails.level(DAMAGING_RATE), summary.floor).astype(np.float32)
        location, scale = tails.standardising()
        rows, best = [*zip(summary.peaks, summary.peak_step, strict=True)], -np.inf + summary.time
        for value, step in rows:
            mild = value <= base
            np.maximum.at(best, step[mild], ((value - location) / scale)[mild])
        kept = [
            (value > base) | ((value - location) / scale >= best.take(step, mode="clip"))
            for value, step in rows
        ]
        row, cell = np.nonzero(kept)
        order = np.argsort(cell * len(summary.time) + summary.peak_step[row, cell])
        row, cell = row[order], cell[order].astype(np.int32)
        value, step = summary.peaks[row, cell], summary.peak_step[row, cell].astype(np.int32)
        return cls(cell, step, summary.time, value, (value - location[cell]) / scale[cell], base)

    def time_of(self, peaks: Array) -> Array:
        return self.axis[self.step[peaks]]


def find_storms(
    peaks: CellPeaks, xy: Array, *, step: int, half: int, reach: int
) -> tuple[Array, Array]:
    """Each storm's highest peak, in time order, and each peak's storm. Lengths are in steps.

    The highest free peak starts a storm, which takes the free peaks within `half` of it. Then it
    spreads, up to `reach` from its start, from each damaging peak to those of the nearest cells
    that came within a quarter of a window. It takes one peak of a cell at most. Where
    chance explains most such links, nothing spreads.
    """
    near = KDTree(xy).query(xy, range(1, min(NEIGHBOURS + 1, len(xy)) + 1))[1]
    first = np.searchsorted(peaks.cell, np.arange(len(xy) + 1, dtype=peaks.cell.dtype))
    damaging = peaks.value > np.repeat(peaks.base, np.diff(first))
    spans = step * np.array([half, max(half // 2, 1), max(reach, half)])
    if not _storms_travel(
        peaks.cell[damaging], peaks.time_of(damaging), near[:, :2][:, -1], *spans[1:]
    ):
        spans[2] = spans[0]
    by_time = _stable_order(peaks.step)
    starts = np.append(0, np.cumsum(np.bincount(peaks.step, minlength=len(peaks.axis))))
    bits = (-peaks.score).astype(np.float32)[by_time].view(np.int32)
    bits ^= (bits >> 31) & 0x7FFFFFFF  # they now sort as the numbers do
    order, places = by_time[_stable_order(bits)], (peaks.axis, peaks.step, peaks.cell)
    summit = _flood(order, by_time, starts, *places, damaging, first, near, spans)
    summits = by_time[(summit == np.arange(len(summit), dtype=np.int32))[by_time]]
    number = np.empty(len(summit), dtype=np.int32)
    number[summits] = np.arange(len(summits))
    return summits, number[summit]


def _stable_order(keys: Array) -> Array:
    """A stable argsort of 32-bit integers, several times as fast as NumPy's."""
    packed = keys.astype(np.int64)
    packed <<= 32
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    return packed.astype(np.int32)


def _storms_travel(cell: Array, time: Array, other: Array, link: int, reach: int) -> bool:
    """Whether a peak follows that of a cell nearby twice as often as chance would have it."""
    # Complex numbers sort as pairs do, and hold any time exactly.
    some, keys = slice(None, None, 1 + len(cell) // 100_000), cell + 1j * time

    def pairs(lag: int) -> int:
        sought = (other[cell[some]] + 1j * (time[some] + np.c_[[-lag, lag]])).ravel()
        return int(np.sum(np.searchsorted(keys, sought, "right") - np.searchsorted(keys, sought)))

    return pairs(link) > 2 * pairs(4 * reach)


@compiled
def _flood(
    order: Array,
    by_time: Array,
    starts: Array,
    axis: Array,
    step: Array,
    cell: Array,
    damaging: Array,
    first: Array,
    near: Array,
    spans: Array,
) -> Array:
    """Each peak's summit. `starts` has the first of each step in `by_time`, `first` each cell's."""
    half, link, reach = spans
    summit, stack = np.full(len(step), -1, np.int32), np.empty(len(step), np.int32)
    taken_by = np.full(len(near), -1)
    for top in order:
        if summit[top] >= 0:
            continue
        size, centre = 0, axis[step[top]]
        begin, stop = np.searchsorted(axis, centre - half), np.searchsorted(axis, centre + half + 1)
        for peak in by_time[starts[begin] : starts[stop]]:
            if summit[peak] < 0:
                summit[peak], taken_by[cell[peak]], stack[size] = top, top, peak
                size += damaging[peak]
        while size:
            size -= 1
            now = axis[step[stack[size]]]
            for other in near[cell[stack[size]]]:
                if taken_by[other] == top:
                    continue
                end, earliest = first[other + 1], np.searchsorted(axis, now - link)
                peak = first[other] + np.searchsorted(step[first[other] : end], earliest)
                if peak == end or summit[peak] >= 0 or not damaging[peak]:
                    continue
                if axis[step[peak]] <= now + link and abs(axis[step[peak]] - centre) <= reach:
                    summit[peak], taken_by[other], stack[size] = top, top, peak
                    size += 1
    return summit


@dataclass(frozen=True)
class Ownership:
    """The damaging peaks that each event holds."""

    event: Array  # (peak,)
    cell: Array
    hours: Array  # from the event's own peak
    value: Array
    base: Array  # (cell,) NaN where the cell is left as it was observed

    @cached_property
    def _by_event(self) -> tuple[Array, Array]:
        """The order of the peaks, and where each event's begin in it."""
        return _stable_order(self.event), np.append(0, np.cumsum(np.bincount(self.event)))

    def of_events(self, events: Array) -> "Ownership":
        """Of these ascending events alone, numbered afresh."""
        order, starts = self._by_event
        first, last = starts.take(events, mode="clip"), starts.take(events + 1, mode="clip")
        kept = np.concatenate([order[:0], *map(order.__getitem__, map(slice, first, last))])
        event = np.repeat(np.arange(len(events), dtype=np.int32), last - first)
        return Ownership(event, self.cell[kept], self.hours[kept], self.value[kept], self.base)

    def on_cells(self, cells: Array, count: int) -> "Ownership":
        """On a domain of `count` cells, of which the present ones are `cells`."""
        base = np.full(count, np.nan, dtype=np.float32)
        base[cells] = self.base
        return replace(self, cell=cells.astype(np.int32)[self.cell], base=base)

    def gather(self, values: Array, lags: Array, summit_levels: Array) -> tuple[int, int]:
        """Make windows (event, lag, cell) hold their own peaks, and no other damage, in place.

        A peak that came before or after the window enters its first or last lag. The flank of
        another event's peak is cut off at the cell's base, or at `summit_levels` (event,
        cell), at which a cell would set the event's risk. Returns how many cells had each change.
        """
        ceiling = np.minimum(self.base, summit_levels, dtype=np.float32)
        np.maximum.at(ceiling, (self.event, self.cell), self.value)
        flanks = np.count_nonzero((values > ceiling[:, None]).any(axis=1))
        np.minimum(values, np.nan_to_num(ceiling, nan=np.inf)[:, None], out=values)
        beyond = np.abs(self.hours) > lags[-1] + 1e-3
        end = np.where(self.hours[beyond] > 0, -1, 0)
        values[self.event[beyond], end, self.cell[beyond]] = self.value[beyond]
        return int(beyond.sum()), int(flanks)


def detected_shares(reporting: Array, season: Array, cells_hit: Array) -> Array:
    """(season,) the share of the full network's events that each season's network would notice.

    `reporting` (season,) counts the cells. Of each event, `season` is a position and `cells_hit`
    the number k of cells that make it an event. A share f of the cells notices it with chance
    1 - (1 - f)^k, which is averaged over the events of the best-observed quarter of the seasons.
    """
    best = reporting >= np.quantile(reporting, 0.75)
    hit, times = np.unique(cells_hit[best[season] & (cells_hit > 0)], return_counts=True)
    if not len(hit):
        return np.ones(len(reporting))
    absent = np.maximum(1 - reporting / reporting[best].mean(), 0)
    return np.asarray(1 - absent[:, None] ** hit @ times / times.sum())
