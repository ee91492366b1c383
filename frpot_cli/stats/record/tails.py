"""Each cell's tail: a level, a probability and an interval, and plausible other tails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled

# The log of the time between passes, from 1/8 to 1e8 years; closest where levels are read most.
LOG_PERIODS = np.concatenate([np.arange(-2, 7, 0.25), np.arange(7, 19, 0.5)])
RATES = np.exp(-LOG_PERIODS)
TINY = 1e-30
BUNCHING_POWER = 0.25


@dataclass(frozen=True)
class CellTails:
    """A table of levels, linear in the log of the rate of peaks between its rows and beyond them.

    A rate or a period is a number, or an array that broadcasts to (..., cell).
    """

    rates: Array  # (knot,) descending, per season-year
    levels: Array  # (knot, cell) never falling
    errors: Array  # (knot, cell) standard errors of log(level - origin)
    origin: Array  # (cell,) no level lies below it
    degrees: float  # of freedom of the errors
    skew: float = 0.0  # the share by which intervals reach further up, and less far down
    bunching: float = 0.0  # see `yearly_rate`
    # Loadings of the standardised errors on independent normal variables. Without them, all
    # errors are one. The first are shared by the cells, and the second make up the rest.
    common: Array | None = None  # (term, knot)
    local: Array | None = None  # (fold, cell)

    def take(self, cells: Array | slice) -> "CellTails":
        levels, errors = self.levels[:, cells], self.errors[:, cells]
        local = None if self.local is None else self.local[:, cells]
        return replace(self, levels=levels, errors=errors, origin=self.origin[cells], local=local)

    def level(self, rate: Array | float) -> Array:
        """The level that peaks pass `rate` times a year on average."""
        return np.maximum(self._read(self.levels, rate), self.origin)

    def rate_above(self, values: Array | float) -> Array:
        """The inverse of `level`. Where levels are flat it is the lowest of their rates."""
        return np.exp(np.minimum(interpolate(values, self.levels, np.log(self.rates)[:, None]), 50))

    def interval(self, rate: Array | float, confidence: float = 0.95) -> tuple[Array, Array]:
        """Neither limit falls with the period."""
        reach = stdtrit(self.degrees, 0.5 + confidence / 2)
        lower = np.maximum.accumulate(self._heights(-reach))
        upper = np.minimum.accumulate(self._heights(reach)[::-1])[::-1]
        lower, upper = (self.origin + self._read(end, rate).clip(0) for end in (lower, upper))
        return np.minimum(lower, self.level(rate)), np.maximum(upper, self.level(rate))

    def yearly_rate(self, period: Array | float) -> Array:
        """The rate of peaks r at the level that a year's maximum passes with chance 1 / period.

        Peaks bunch in some years, so -log(1 - 1 / period) = r / (1 + bunching r^0.25). Ours.
        """
        wanted = -np.log1p(-1 / np.asarray(period, dtype=float))
        rate = wanted
        for _ in range(30):
            rate = wanted * (1 + self.bunching * rate**BUNCHING_POWER)
        return rate

    def return_period(self, values: Array | float) -> Array:
        """One over the chance that a year's maximum reaches the values."""
        rate = self.rate_above(values - 1e-7 * np.abs(values) - 1e-20)  # even a cap of 0
        return -1 / np.expm1(-np.maximum(rate / (1 + self.bunching * rate**BUNCHING_POWER), TINY))

    def replicate(self, seed: int) -> "CellTails":
        """Tails that the record makes as plausible. Seeds 2k and 2k + 1 err in opposite ways."""
        rng, side = np.random.default_rng(seed // 2), -1 if seed % 2 else 1
        if self.common is None or self.local is None:
            score = np.full((1, 1), rng.standard_normal())
        else:
            shared = rng.standard_normal(len(self.common)) @ self.common
            rest = np.sqrt(np.maximum(1 - np.sum(self.common**2, axis=0), 0))
            score = shared[:, None] + np.outer(
                rest, rng.standard_normal(len(self.local)) @ self.local
            )
        score *= side * stdtrit(self.degrees, 0.975) / ndtri(0.975)
        return replace(self, levels=self.origin + np.maximum.accumulate(self._heights(score)))

    def _heights(self, score: Array | float) -> Array:
        """(knot, cell) above the origin, after an error of so many standard errors.

        Upward, it multiplies the height. Downward, it multiplies each rise from a knot to the
        next, since the error of a far level is mostly that of the slopes, which stay above 0.
        """
        height = self.levels - self.origin
        # No level is less sure than a rarer one, though the commonest may lie below all peaks.
        error = np.minimum.accumulate((height * self.errors)[::-1])[::-1] / np.maximum(height, TINY)
        error = (score + self.skew * np.abs(score)) * error
        if np.any(score < 0):
            rise, fall = np.diff([height, height * np.minimum(error, 0)], axis=1, prepend=0)
            shrunk = rise * np.exp(np.clip(fall / np.maximum(rise, TINY), -50, 0)) + fall.clip(0)
            height = np.minimum(np.cumsum(shrunk, axis=0), height)
        return height * np.exp(np.clip(error, 0, 20))

    @cached_property
    def xi(self) -> Array:
        """The tail index between the levels of 1, 20 and 400 years."""
        low, high = np.maximum(np.diff(self.level(np.exp([[0], [-3], [-6]])), axis=0), TINY)
        return np.log(high / low) / 3

    def standardising(self) -> tuple[Array, Array]:
        """The one-year level, and its slope against the log period. A dry step scores under -1."""
        often, yearly, seldom, rare, rarer = self.level(np.exp(np.c_[[0.5, 0, -0.5, -3, -4]]))
        scale = np.where(often > self.origin, seldom - often, rarer - rare)
        scale = np.where(scale > 0, scale, np.median(scale[scale > 0]) if (scale > 0).any() else 1)
        # A cell that never varies must not set the risk, however low that is elsewhere.
        least = self.origin + scale * np.where(rarer > self.origin, 1, 100)
        return np.nan_to_num(np.maximum(yearly, least)), scale

    def _read(self, table: Array, rate: Array | float) -> Array:
        return interpolate(-np.log(np.maximum(rate, TINY)), -np.log(self.rates)[:, None], table)


def interpolate(x: Array | float, knots: Array, values: Array) -> Array:
    """Each cell's broken line through its rising knots (knot, cell), and on beyond them."""
    knots, values = (
        np.array(each.T, float, order="C") for each in np.broadcast_arrays(knots, values)
    )
    result = np.array(x + np.zeros(len(knots)), order="C")
    _interpolate(result.reshape(-1, len(knots)), knots, values)
    return result


@compiled
def _interpolate(x: Array, knots: Array, values: Array) -> None:
    for cell in range(len(knots)):
        for row in range(len(x)):
            at = np.searchsorted(knots[cell, 1:-1], x[row, cell], side="right")
            share = (x[row, cell] - knots[cell, at]) / max(
                knots[cell, at + 1] - knots[cell, at], TINY
            )
            x[row, cell] = values[cell, at] + share * (values[cell, at + 1] - values[cell, at])
