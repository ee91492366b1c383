"""Each cell's level as a function of its yearly rate of peaks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from frpot_cli.stats.arrays import Array

# From about 8 to 1e-8 a year; closest where levels are read most.
RATES = np.exp(-np.concatenate([np.arange(-2, 7, 0.25), np.arange(7, 19, 0.5)]))
TINY = 1e-30


@dataclass(frozen=True)
class CellTails:
    """A table of footprints, linear in the log of the rate between its rows and beyond them.

    A rate is a number, or an array that broadcasts to (..., cell).
    """

    rates: Array  # (knot,) descending, per season-year
    levels: Array  # (knot, cell) never falling
    errors: Array  # (knot, cell) standard errors of log(level - origin)
    origin: Array  # (cell,) no level lies below it
    degrees: float  # of freedom of the errors
    skew: float = 0.0  # the share by which intervals reach further up, and less far down

    def take(self, cells: Array | slice) -> "CellTails":
        levels, errors = self.levels[:, cells], self.errors[:, cells]
        return replace(self, levels=levels, errors=errors, origin=self.origin[cells])

    def level(self, rate: Array | float) -> Array:
        return np.maximum(self._read(self.levels, rate), self.origin)

    def rate_above(self, values: Array | float) -> Array:
        """The inverse of `level`. Where levels are flat it is the lowest of their rates."""
        values = values + np.zeros(len(self.origin))
        row, last = np.zeros(values.shape, dtype=np.intp), len(self.rates) - 2
        cells = np.arange(len(self.origin))
        for power in reversed(range(last.bit_length())):
            trial = np.minimum(row + 2**power, last)
            row = np.where(self.levels[trial, cells] <= values, trial, row)
        below, above = self.levels[row, cells], self.levels[row + 1, cells]
        rise = np.maximum(above - below, TINY)
        log_rates = np.log(self.rates)
        log_rate = log_rates[row] + (values - below) / rise * np.diff(log_rates)[row]
        return np.exp(np.minimum(log_rate, 50))

    def interval(self, rate: Array | float, confidence: float = 0.95) -> tuple[Array, Array]:
        error = self._read(self.errors, np.clip(rate, self.rates[-1], self.rates[0]))
        factor = np.exp(stdtrit(self.degrees, 0.5 + confidence / 2) * error)
        height = self.level(rate) - self.origin
        below, above = factor ** (1 - self.skew), factor ** (1 + self.skew)
        return self.origin + height / below, self.origin + height * above

    @property
    def location(self) -> Array:
        """The level passed once a year."""
        return self.level(1.0)

    @property
    def scale(self) -> Array:
        """The slope of the level there, against the log of the return period."""
        return (self.level(np.exp(-0.5)) - self.level(np.exp(0.5))).clip(0)

    @property
    def xi(self) -> Array:
        """The tail index between the levels of 1, 20 and 400 years."""
        low, high = np.maximum(np.diff(self.level(np.exp([[0], [-3], [-6]])), axis=0), TINY)
        return np.log(high / low) / 3

    def standardising(self) -> tuple[Array, Array]:
        """The location and scale, but such that a dry step scores -1 at most in every cell."""
        rare = self.level(np.exp(-4.0)) - self.level(np.exp(-3.0))
        scale = np.where(self.level(np.exp(0.5)) > self.origin, self.scale, rare)
        scale = np.where(scale > 0, scale, np.median(scale[scale > 0]) if (scale > 0).any() else 1)
        # A cell that never varies must not set the risk, however low that is elsewhere.
        least = self.origin + scale * np.where(rare > 0, 1, 100)
        return np.nan_to_num(np.maximum(self.location, least)), scale

    def _read(self, table: Array, rate: Array | float) -> Array:
        knots, rarity = -np.log(self.rates), -np.log(np.maximum(rate, TINY))
        row = np.clip(np.searchsorted(knots, rarity) - 1, 0, len(knots) - 2)
        share, cells = (rarity - knots[row]) / np.diff(knots)[row], np.arange(table.shape[1])
        below = table[row, cells]
        return below + share * (table[row + 1, cells] - below)
