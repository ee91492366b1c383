"""The risk of a shape as its radius grows, and the radius that gives a chosen risk."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Risk
from frpot_cli.stats.simulation.curves import Curves

STEPS = 50
NARROW = 2e-5  # a bracket on log R that single precision cannot usefully shrink


@dataclass(frozen=True)
class RadiusSolver:
    """Reads the risk from latent values (watched point, draw)."""

    risk: Risk
    curves: Curves

    @property
    def cells(self) -> int:
        return len(self.risk.cells)

    def by_lag(self, values: Array) -> Array:
        """(lag, draw) risks of data on the watched points, the peak's first."""
        return self.risk(values.reshape(-1, self.cells, values.shape[1]).transpose(0, 2, 1))

    def at_peak(self, latent: Array, offset: Array | float) -> Array:
        return self.by_lag(self.curves(latent[: self.cells], offset))[0]

    def precision(self, target: Array) -> Array:
        """How closely single precision can meet a risk."""
        typical = np.abs(self.curves(np.zeros((self.cells, 1)))[:, 0])
        return 2e-6 * (np.abs(target) + np.abs(self.risk.region_weights) @ typical)

    def solve(self, latent: Array, start: Array, target: Array, tolerance: Array) -> Array:
        return solve_offsets(self.at_peak, latent[: self.cells], start, target, tolerance)


def solve_offsets(
    risk_at: Callable[[Array, Array], Array],
    latent: Array,
    start: Array,
    target: Array,
    tolerance: Array,
) -> Array:
    """Offsets that put the risk in [target, target + 2 tolerance]; NaN where none does.

    Secant steps, kept inside a bracket. At a jump of the risk, the upper side is taken.
    `risk_at` takes `latent`, which has the draws on its last axis, and their offsets.
    """
    found = np.full(len(target), np.nan, dtype=np.float32)
    draws = np.arange(len(target))
    aim, offset = target + tolerance, np.array(start, dtype=np.float32)
    low, high = np.full_like(offset, -np.inf), np.full_like(offset, np.inf)
    before, gap_before = offset, np.full(len(target), np.nan)
    for step in range(STEPS):
        gap = risk_at(latent, offset) - aim
        low, high = np.where(gap < 0, offset, low), np.where(gap < 0, high, offset)
        hit = np.abs(gap) <= tolerance
        done = hit | (high - low < NARROW)
        found[draws[done]] = np.where(hit, offset, high)[done]
        if done.all():
            break
        after = _next_offset(offset, gap, before, gap_before, low, high, step)
        before, gap_before, offset = offset, gap, np.where(done, offset, after)
        if done.mean() > 0.4:
            state = (draws, latent, aim, tolerance, offset, before, gap_before, low, high)
            draws, latent, aim, tolerance, offset, before, gap_before, low, high = (
                np.compress(~done, array, axis=-1) for array in state
            )
    return found


def _next_offset(
    offset: Array, gap: Array, before: Array, gap_before: Array, low: Array, high: Array, step: int
) -> Array:
    stride = min(0.3 * 2.0**step, 20.0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        move = -gap * (offset - before) / (gap - gap_before)
        secant = offset + np.clip(move, -8 * stride, 8 * stride)
        middle = (low + high) / 2
    fallback = np.where(np.isfinite(middle), middle, offset - np.sign(gap) * stride)
    # Late on, every other step halves the bracket, however the secant fares.
    trusted = (secant > low) & (secant < high) & (step < 8 or step % 2 == 0)
    return np.where(trusted, secant, fallback).astype(np.float32)
