"""Lifting an event only where it can pass a level, since most of a continent is calm.

A cell is skipped at a lag if its score, with the largest lift that it may get, stays below the
level. The others get the values that the whole field would give them, so the law of events is
unchanged. The lift is that of `Lift`, with an even profile. The method is ours.
"""

from typing import Any, NamedTuple

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled, internal
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.models.empirical.lifting import Lift
from frpot_cli.stats.models.empirical.quantiles import FIRST_KNOT, KNOT_COUNT, KNOT_STEP, scores_of
from frpot_cli.stats.models.empirical.variation import (
    Choices,
    Variation,
    krige,
    vary_lag,
)
from frpot_cli.stats.simulation.entries import blank_marks, list_marked

SLACK = 1e-3  # of a score: more than rounding
USUAL_ENTRIES = 4096
USUAL_SUMMIT = 2.0  # a score; the summit is sought above it first


class Screen(NamedTuple):
    critical: Array  # (lag, cell) no lower score passes the level, or the threshold
    top_critical: Array  # (lag,)
    eventful: Array  # (cell,) no lower score passes the threshold at lag 0
    curves: Array  # (lag, knot, cell)
    floor: Array  # (cell,)
    xy: Array  # (cell, 2) in units of the range
    standard: Array  # (cell, 2) the risk's location and scale
    order: Array  # of the lags: lag 0, and then those that most often pass it
    centred: bool
    fading: float

    @classmethod
    def of(cls, selection: Selection, lift: Lift, level: Array) -> "Screen":
        """`level` is (cell,) or (lag, cell)."""
        (lags, cells), fields = selection.shape, selection.risk.fields
        standard, floor = np.c_[fields["location"], fields["scale"]], lift.floor[:cells]
        threshold = np.tile(standard @ [1, selection.threshold], (lags, 1))
        levels = np.array([np.minimum(level, threshold), threshold], dtype=np.float32)
        scores = scores_of(levels.reshape(2, -1), lift.curves).reshape(levels.shape)
        critical, eventful = np.where(levels > floor, scores - SLACK, -np.inf).astype(np.float32)
        return cls(
            critical,
            critical.max(axis=1),
            eventful[selection.peak_index],
            lift.curves.reshape(lags, cells, -1).swapaxes(1, 2).copy(),
            floor,
            lift.xy[:, :cells].T.copy(),
            standard,
            np.argsort(np.abs(np.arange(lags) - selection.peak_index), kind="stable"),
            selection.peak_centred,
            float(lift.fading),
        )


class Lifted(NamedTuple):
    """An event has no entries if another lag passes its target, which lag 0 is made to meet."""

    counts: Array  # (event, lag) in the screen's order
    cells: Array  # (entry,)
    values: Array
    sizes: Array  # (event, 4) the summit as in `Lift`, and the trim


def lift_high_cells(
    screen: Screen, variation: Variation, choices: Choices, lifts: Array, targets: Array
) -> Lifted:
    (lags, cells), count = screen.critical.shape, len(lifts)
    room = np.empty(cells, np.float32), blank_marks(cells), variation.room_for_gaps()
    size = lags * cells + count * USUAL_ENTRIES
    while True:
        entries = np.empty(size + 1, np.uint32), np.empty(size, np.float32)
        counts = np.zeros((count, lags), np.int64)
        lifted = Lifted(counts, *entries, np.empty((count, 4), np.float32))
        if (used := _lift(screen, variation, choices, lifts, targets, *room, lifted)) >= 0:
            return lifted._replace(cells=entries[0][:used].copy(), values=entries[1][:used].copy())
        size *= 4


@compiled
def _lift(
    screen: Screen,
    variation: Variation,
    choices: Choices,
    lifts: Array,
    targets: Array,
    scores: Array,
    marks: Array,
    gaps: Array,
    lifted: Lifted,
) -> int:
    """The number of entries, or -1 if they need more room."""
    used, trim, fading = 0, 0.0, screen.fading
    for event in range(len(lifts)):
        if used + screen.critical.size > len(lifted.values):
            return -1
        lift, risk, counts, start = lifts[event], targets[event], lifted.counts[event], used
        kriged = krige(variation, choices, event, gaps)
        for turn in range(len(counts)):
            lag, cells, values = screen.order[turn], lifted.cells[used:], lifted.values[used:]
            vary_lag(variation, choices, event, lag, kriged, scores)
            if turn == 0:
                cell = _summit(scores, marks, cells)
                summit = scores[cell], screen.xy[cell, 0], screen.xy[cell, 1]
                # The trim is at most that which takes the summit to the target.
                trim = _score_at(screen, cell, risk) - summit[0] - lift
            depth, critical = summit[0] - screen.top_critical[lag], screen.critical[lag]
            most = max(lift, 0.0) * _decay(fading * depth) + max(trim, 0.0) * _decay(depth)
            for c in range(len(scores)):
                marks[c] = scores[c] + np.float32(most) > critical[c]
            cells = cells[: list_marked(marks, cells)]
            if turn == 0:
                trim = _least_trim(screen, scores, cells, summit, lift, trim, risk)
                for column, value in enumerate((*summit, np.float32(trim))):
                    lifted.sizes[event, column] = value
            size, passed = _values(screen, lag, scores, cells, summit, lift, trim, risk, values)
            counts[turn], used = size, used + size
            if passed and screen.centred and turn:
                used = start
                for earlier in range(len(counts)):
                    counts[earlier] = 0
                break
    return used


@internal
def _summit(scores: Array, marks: Array, cells: Array) -> int:
    for c in range(len(scores)):
        marks[c] = scores[c] > np.float32(USUAL_SUMMIT)
    summit, high = 0, list_marked(marks, cells)
    for entry in range(high or len(scores)):
        cell: Any = np.int64(cells[entry]) if high else entry
        if scores[cell] > scores[summit]:
            summit = cell
    return summit


@internal
def _least_trim(
    screen: Screen, scores: Array, cells: Array, summit: Any, lift: float, trim: float, risk: float
) -> float:
    """That at which the first of the cells reaches the risk."""
    xy, eventful = screen.xy, screen.eventful
    for cell in cells:
        broad, sharp = _slopes(summit, screen.fading, xy[cell, 0], xy[cell, 1], scores[cell])
        lifted = scores[cell] + lift * broad + trim * sharp
        if lifted > eventful[cell]:
            trim += min(_score_at(screen, cell, risk) - lifted, 0) / sharp
    return trim


@internal
def _values(
    screen: Screen,
    lag: int,
    scores: Array,
    cells: Array,
    summit: Any,
    lift: float,
    trim: float,
    risk: float,
    values: Array,
) -> tuple[int, bool]:
    """Keep the cells that are high after all. Gives their number, and if any passes the risk."""
    critical, curves = screen.critical[lag], screen.curves[lag]
    size, passed, xy, floor, standard = 0, False, screen.xy, screen.floor, screen.standard
    for cell in cells:
        broad, sharp = _slopes(summit, screen.fading, xy[cell, 0], xy[cell, 1], scores[cell])
        lifted = scores[cell] + lift * broad + trim * sharp
        cells[size], values[size] = cell, lifted
        size += lifted > critical[cell]
    for entry in range(size):
        cell, place = cells[entry], (values[entry] - FIRST_KNOT) / KNOT_STEP
        knot = int(min(max(place, 0), KNOT_COUNT - 2))
        low, high = curves[knot, cell], curves[knot + 1, cell]
        values[entry] = max(low + (place - knot) * (high - low), floor[cell])
        passed |= values[entry] > standard[cell, 0] + risk * standard[cell, 1]
    return size, passed


@internal
def _slopes(summit: Any, fading: float, x: float, y: float, score: float) -> tuple[float, float]:
    """How far a score rises with the lift, and with the trim."""
    depth, far = summit[0] - score, 1 + (x - summit[1]) ** 2 + (y - summit[2]) ** 2
    return _decay(fading * depth) / far, _decay(depth) / far


@internal
def _decay(depth: float) -> float:
    t = max(depth, 0.0)
    return 1 / (1 + t * (1 + 0.5 * t))


@internal
def _score_at(screen: Screen, cell: Any, risk: float) -> float:
    """The score at which the cell has that risk at lag 0."""
    curves, peak, knot = screen.curves, screen.order[0], KNOT_COUNT - 2
    value = screen.standard[cell, 0] + risk * screen.standard[cell, 1]
    while knot > 0 and curves[peak, knot, cell] > value:
        knot -= 1
    low, high = curves[peak, knot, cell], curves[peak, knot + 1, cell]
    return FIRST_KNOT + KNOT_STEP * (knot + (value - low) / (high - low))
