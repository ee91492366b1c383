"""The same statistics of the observed events and of many simulated samples of their size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics import extremogram
from frpot_cli.stats.diagnostics.extremogram import Group, Pairs
from frpot_cli.stats.diagnostics.summaries import EventSummaries, EventSummariser
from frpot_cli.stats.diagnostics.verdicts import Comparison
from frpot_cli.stats.resources import in_threads

EVENT_SAMPLES = 3999
POINT_SAMPLES = 999  # each sorts every kept point
BATCH_VALUES, LARGEST_BATCH = 2_000_000, 64
DISTRIBUTION = ("mean", "median", "0.9 quantile", "maximum")
COVER_LEVELS = (0.1, 0.5, 0.9)
INTENSITY_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9)
HIGHER_LEVELS = (0.95, 0.98)  # where the events leave FEWEST_EXCESSES above them
TAIL_SHARE, FEWEST_EXCESSES = 0.3, 5

# Bounds the time of a validation. More events only sharpen differences too small to fail.
MAX_OBSERVED = 300
# A sample is drawn from the simulated events, which must far outnumber it.
LEAST_SIMULATED, SIMULATED_PER_OBSERVED = 1000, 10
MOST_SIMULATED, MOST_VALUES = 6000, 300_000_000


def simulated_range(observed: int, points: int) -> tuple[int, int]:
    """The fewest simulated events that can be judged, and the most that are worth reading."""
    least = max(LEAST_SIMULATED, SIMULATED_PER_OBSERVED * min(observed, MAX_OBSERVED))
    return least, max(least, min(MOST_SIMULATED, MOST_VALUES // points))


@dataclass(frozen=True)
class PointEvidence:
    quantiles: Comparison  # (level, kept lag, kept cell)
    tail_index: Comparison  # (variable,)
    extremogram: Comparison  # (group,)
    by_intensity: Comparison  # (2, level): chi(u) and the area above u; empty with one cell


class SampleStatistics:
    def __init__(
        self,
        summariser: EventSummariser,
        observed: EventSummaries,
        simulated: EventSummaries,
        rng: np.random.Generator,
    ) -> None:
        if len(observed) > MAX_OBSERVED:
            observed = observed.take(np.sort(rng.permutation(len(observed))[:MAX_OBSERVED]))
        self.summariser, self.observed, self.simulated = summariser, observed, simulated
        self.pairs = Pairs(summariser, rng)
        self.near_pairs: Group | None = self.pairs.near_at_peak()
        higher = [u for u in HIGHER_LEVELS if round((1 - u) * len(observed)) >= FEWEST_EXCESSES]
        self.intensity_levels = np.array([*INTENSITY_LEVELS, *higher])
        size = (EVENT_SAMPLES, len(observed))
        self._draws = rng.integers(len(simulated), size=size)
        self._pooled_draws = rng.integers(len(simulated) + len(observed), size=size)

    def _compare(
        self, summary: Callable[[EventSummaries], Array], statistic: Callable[[Array], Array]
    ) -> Comparison:
        """`statistic` maps summaries (sample, event, ...) to (sample, ...).

        The test pools both kinds of event. Otherwise an observed record above every simulated
        event would look impossible, though a correct model gives one in n of n + m studies.
        """
        observed, simulated = summary(self.observed), summary(self.simulated)
        return Comparison(
            statistic(observed[None])[0],
            statistic(simulated[self._draws]),
            statistic(np.concatenate([simulated, observed])[self._pooled_draws]),
        )

    def means(self, summary: Callable[[EventSummaries], Array]) -> Comparison:
        return self._compare(summary, lambda values: values.mean(axis=1))

    def distribution(self, summary: Callable[[EventSummaries], Array]) -> Comparison:
        """The statistics that DISTRIBUTION names, on a last axis, of a summary of each event."""

        def statistic(values: Array) -> Array:
            ordered = np.sort(np.moveaxis(values, 1, -1))
            quantiles = sorted_quantiles(ordered, np.array([0.5, 0.9, 1]))
            return np.concatenate([ordered.mean(axis=-1, keepdims=True), quantiles], axis=-1)

        return self._compare(summary, statistic)

    def ordered(self, summary: Callable[[EventSummaries], Array]) -> Comparison:
        """Every order statistic (event,) of a summary, for a QQ plot."""
        samples = summary(self.simulated)[self._draws[:POINT_SAMPLES]]
        return Comparison(np.sort(summary(self.observed)), np.sort(samples))

    def peak_risk(self, summaries: EventSummaries) -> Array:
        return summaries.risk[:, self.summariser.selection.peak_index]

    @cached_property
    def points(self) -> PointEvidence:
        observed = self._point_statistics(self.observed.points[None])
        size = min(BATCH_VALUES // self.observed.points.size, LARGEST_BATCH)
        batches = np.split(self._draws[:POINT_SAMPLES], range(size, POINT_SAMPLES, size))
        parts = [observed] * len(batches)

        def measure(rows: slice) -> None:
            parts[rows] = [
                self._point_statistics(self.simulated.points[each]) for each in batches[rows]
            ]

        in_threads(measure, len(batches), 1)
        samples = (self._widen(np.concatenate(part)) for part in zip(*parts, strict=True))
        return PointEvidence(
            *(Comparison(seen[0], drawn) for seen, drawn in zip(observed, samples, strict=True))
        )

    def _widen(self, samples: Array) -> Array:
        """Add the noise of the simulated events themselves, which all samples share."""
        factor = (1 + len(self.observed) / len(self.simulated)) ** 0.5
        centre = np.median(samples, axis=0)
        return centre + factor * (samples - centre)

    def _point_statistics(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The fields of PointEvidence for samples (sample, event, lag, cell)."""
        values = np.ascontiguousarray(np.moveaxis(points, 1, -1))
        ordered, count = np.sort(values), len(points)
        quantiles = np.moveaxis(sorted_quantiles(ordered, np.array(COVER_LEVELS)), -1, 1)
        groups = by_intensity = np.empty((count, 0))
        if self.pairs.groups:
            above = values > sorted_quantiles(ordered, np.array([extremogram.QUANTILE]))
            flat = above.reshape(count, -1, above.shape[-1])
            groups = extremogram.group_means(flat, self.pairs.groups)
        if self.near_pairs is not None:
            peak = self.summariser.peak
            levels = sorted_quantiles(ordered[:, peak], self.intensity_levels)
            above = values[:, None, peak] > np.moveaxis(levels, -1, 1)[..., None]
            chi = extremogram.group_means(above, [self.near_pairs])[..., 0]
            areas = [area_when_high(above[:, :, own]) for own in self.summariser.kept_variables]
            by_intensity = np.stack([chi, np.mean(areas, axis=0)], axis=1)
        tails = [
            pooled_tail_index(ordered[:, :, cells]) for cells in self.summariser.kept_variables
        ]
        return quantiles, np.column_stack(tails), groups, by_intensity

    @cached_property
    def quantile_scale(self) -> Array:
        """The sampling noise of each point's quantiles.

        It has a floor, as a quantile in the dry part of a distribution has no noise at all.
        """
        spread = self.simulated.points.std(axis=0)
        for cells in self.summariser.kept_variables:
            spread[:, cells] = np.maximum(spread[:, cells], 0.1 * spread[:, cells].mean())
        floor = np.maximum(0.5 * spread / np.sqrt(len(self.observed)), 1e-12)
        return np.maximum(self.points.quantiles.samples.std(axis=0), floor)

    @cached_property
    def exceedances(self) -> tuple[Array, Array]:
        """Of the observed and of the simulated events."""
        return (
            extremogram.exceedances(self.observed.points),
            extremogram.exceedances(self.simulated.points),
        )


def sorted_quantiles(ordered: Array, levels: Array) -> Array:
    """NumPy's default quantiles, on the last axis, of values already sorted along it."""
    last = ordered.shape[-1] - 1
    position = np.asarray(levels) * last
    below = np.floor(position).astype(int)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, last)]
    return low + (high - low) * (position - below).astype(ordered.dtype)


def area_when_high(above: Array) -> Array:
    """The mean share of cells above a level, given that one is. `above` is (..., cell, event)."""
    cells = above.view(np.uint8).sum(axis=-2, dtype=np.uint16).astype(np.float32)
    return np.square(cells).sum(axis=-1) / (np.maximum(cells.sum(axis=-1), 1) * above.shape[-2])


def pooled_tail_index(ordered: Array) -> Array:
    """The mean over points of the probability-weighted-moment estimate of xi.

    `ordered` is (sample, lag, cell, event), sorted by event. Zero stands for no estimate.
    """
    events = ordered.shape[-1]
    size = round(TAIL_SHARE * events)
    if size < FEWEST_EXCESSES:
        return np.zeros(len(ordered))
    excess = ordered[..., -size:] - ordered[..., -size - 1, None]
    mean = excess @ np.full(size, 1 / size, dtype=excess.dtype)
    spread = excess @ (np.linspace(-1, 1, size) / size).astype(excess.dtype)
    # Points that hardly vary say nothing of the tail, and would swamp the mean.
    usable = spread > 0.05 * mean
    xi = 2 - mean / np.where(usable, spread, 1)
    return (xi * usable).sum(axis=(1, 2)) / np.maximum(usable.sum(axis=(1, 2)), 1)
