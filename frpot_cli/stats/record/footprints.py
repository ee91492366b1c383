"""Running footprints of a series of fields, and each cell's own peaks among them."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class FootprintRule:
    """The window and the separation of the `decluster` section, in steps of the archive."""

    half: int  # steps on each side of the window's centre
    apart: int  # peaks are at least this many steps apart; 0 and 1 allow neighbours
    accumulation: bool

    @property
    def reach(self) -> int:
        """How far a peak must be the highest. Two totals must not share a step."""
        return max(self.apart - 1, self.half * (2 if self.accumulation else 1))

    @property
    def context(self) -> int:
        """The steps needed on each side to know a step's footprint and whether it is a peak."""
        return self.reach + (self.half if self.accumulation else 0)


@dataclass(frozen=True)
class FootprintBlock:
    """Consecutive steps of one season. Arrays are (step, cell), with NaN where unknown."""

    steps: Array  # (step,) positions in the archive
    values: Array
    footprints: Array  # a maximum needs its centre step; a total needs every step
    is_peak: Array


def footprint_block(
    values: Array, steps: Array, gaps: Array, wanted: slice, rule: FootprintRule
) -> FootprintBlock:
    """The `wanted` rows of values (step, cell); the others are their context.

    `gaps` (step - 1,) is the time from each row to the next, in steps. Windows and separations
    are in real time, so none bridges a gap in the record.
    """
    pad = rule.context
    row = pad + np.append(0, np.cumsum(np.clip(gaps, 1, pad + 1)))
    regular = np.full((row[-1] + 1 + pad, values.shape[1]), np.nan, dtype=np.float32)
    regular[row] = values
    if rule.accumulation:
        footprints = ranked = _running_total(regular, rule.half)
    else:
        # A running maximum is flat around a peak, so the peak is sought among the values.
        footprints, ranked = _running_maximum(regular, rule.half), regular
    row = row[wanted]
    own = ranked[row]
    is_peak = ~np.isnan(own)
    if rule.reach:
        highest = _highest_from(ranked, rule.reach)
        is_peak &= ~((highest[row - rule.reach] >= own) | (highest[row + 1] > own))
    return FootprintBlock(steps[wanted], values[wanted], footprints[row], is_peak)


def _highest_from(values: Array, length: int) -> Array:
    """The largest known value of the `length` rows from each row on, by doubling."""
    done = 1
    while done < length:
        shift = min(done, length - done)
        values, done = np.fmax(values[:-shift], values[shift:]), done + shift
    return values


def _running_maximum(values: Array, half: int) -> Array:
    if not half:
        return values
    highest = values.copy()
    centres = highest[half:-half]
    np.maximum(centres, _highest_from(values, 2 * half + 1), out=centres)
    return highest


def _running_total(values: Array, half: int) -> Array:
    if not half:
        return values
    total, count = np.full_like(values, np.nan), len(values) - 2 * half
    total[half:-half] = sum(values[lag : lag + count] for lag in range(2 * half + 1))
    return total
