"""What is kept of a whole record: each cell's largest peaks, and a few numbers a season."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.stats.arrays import Array

PROBABILITIES = (0.95, 0.98, 0.99)
BY_CELL = ("peaks", "peak_step", "shares", "maxima", "means", "variances", "lowest", "quantiles")


@dataclass(frozen=True)
class RecordSummary:
    """Of footprints, unless stated. Cells are on the last axis, and no value is filled in."""

    seasons: Array  # (season,) ascending labels
    time: Array  # (step,) seconds since 1970
    step_season: Array  # (step,) a position in `seasons`
    peaks: Array  # (rank, cell) descending; NaN after a cell's last
    peak_step: Array  # (rank, cell) a position in `time`; 0 where there is no peak
    shares: Array  # (season, cell) how much of the season was observed, from 0 to 1
    maxima: Array  # (season, cell) NaN where nothing was observed, as are the next two
    means: Array
    variances: Array
    lowest: Array  # (cell,)
    quantiles: Array  # (probability, cell) of single steps, at PROBABILITIES

    @property
    def years(self) -> Array:
        """(cell,) the observed season-years."""
        return self.shares.sum(axis=0, dtype=float)

    @property
    def peak_season(self) -> Array:
        """(rank, cell) a position in `seasons`."""
        return self.step_season[self.peak_step]

    @property
    def peak_time(self) -> Array:
        return self.time[self.peak_step]

    def quantile(self, probability: float) -> Array:
        return self.quantiles[PROBABILITIES.index(probability)]

    def take(self, cells: Array | slice) -> "RecordSummary":
        return replace(self, **{name: getattr(self, name)[..., cells] for name in BY_CELL})

    def copies(self, seasons: Array) -> Array:
        """(season,) how often each of ours is among the labels `seasons` of a resample."""
        known = seasons[np.isin(seasons, self.seasons)]
        return np.bincount(np.searchsorted(self.seasons, known), minlength=len(self.seasons))


def summary_of_events(
    footprints: Array, time: Array, season: Array, seasons: Array, season_years: Array
) -> RecordSummary:
    """A summary in which footprints (event, cell) are the only steps, and each is a peak."""
    which, cells = np.searchsorted(seasons, season), footprints.shape[1]
    order = np.argsort(-footprints, axis=0, kind="stable").astype(np.int32)
    peaks, lowest = np.take_along_axis(footprints, order, 0), footprints.min(axis=0)
    maxima, means, variances = np.full((3, len(seasons), cells), np.nan, dtype=np.float32)
    for number in np.unique(which):
        own = footprints[which == number].astype(float)
        maxima[number], means[number], variances[number] = own.max(0), own.mean(0), own.var(0)
    return RecordSummary(
        seasons,
        time,
        which,
        np.where(peaks > lowest, peaks, np.nan).astype(np.float32),
        order,
        np.repeat(season_years[:, None], cells, axis=1).astype(np.float32),
        maxima,
        means,
        variances,
        lowest,
        np.quantile(footprints, PROBABILITIES, axis=0),
    )
