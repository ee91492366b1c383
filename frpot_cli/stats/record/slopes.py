"""How fast each cell's level rises with the log of the return period, in bands of rarity.

Among peaks in descending order, the spacings i (x_i - x_(i+1)) are nearly independent and
exponential, and their mean is that slope (Beirlant et al., 1999). In a generalized Pareto tail the
log of the slope is linear in the rarity, -log(rate), and rises by xi. Unlike a likelihood, means of
spacings need no search, and bear ties and a near upper end.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.summary import RecordSummary

MOST_A_YEAR, MOST_SHARE = 7.4, 0.62  # of the peaks that are used
BAND_RATIO, TOP_BAND = 1.8, 2.5  # between the ranks of a band's two ends; the last band's spacings
CELLS_AT_ONCE = 2000


@dataclass(frozen=True)
class Folds:
    """Parts of the record that share no storm: seasons, or stretches of them if they are few."""

    of_step: Array  # (step,)
    of_season: Array  # (fold, season) the share of each season that lies in the fold

    FEWEST, MOST = 12, 48

    @classmethod
    def of(cls, summary: RecordSummary, copies: Array) -> "Folds":
        season, used = summary.step_season, np.count_nonzero(copies)
        parts = -(-cls.FEWEST // used)
        order, sizes = np.argsort(season, kind="stable"), np.bincount(season, minlength=len(copies))
        place = np.empty(len(season), dtype=int)
        place[order] = np.arange(len(season)) - (np.cumsum(sizes) - sizes)[season[order]]
        number = np.maximum(np.cumsum(copies > 0) - 1, 0)[season]
        fold = (number * parts + place * parts // sizes[season]) % cls.MOST
        steps = np.zeros((fold.max() + 1, len(copies)))
        np.add.at(steps, (fold, season), 1)
        return cls(fold, steps / np.maximum(sizes, 1))

    def __len__(self) -> int:
        return len(self.of_season)


@dataclass(frozen=True)
class Measured:
    """Values, and what each fold adds to their error. The sum of its squares is their variance.

    This is the jackknife, to first order. A storm's error is thus shared by all that it reached.
    """

    value: Array
    noise: Array  # (fold, *value.shape)

    def __sub__(self, other: "Measured") -> "Measured":
        return Measured(self.value - other.value, self.noise - other.noise)

    def log(self) -> "Measured":
        value = np.maximum(self.value, 1e-30)
        return Measured(np.log(value), self.noise / value)


@dataclass(frozen=True)
class Slopes:
    rarity: Array  # (band,) ascending
    counts: Array  # (band, cell) of spacings
    slopes: Measured  # (band, cell); 0 where there are none
    base: Measured  # (cell,) the level below the first band
    base_rarity: Array  # (cell,)


def measure_slopes(summary: RecordSummary, copies: Array, folds: Folds) -> Slopes:
    """With each season taken `copies` times. Every cell needs a peak in those."""
    years = copies @ summary.shares.astype(float)
    peaks = np.sum(copies[summary.peak_season], axis=0, where=~np.isnan(summary.peaks))
    typical = float(np.median(years))
    # The lowest peaks of a season are held down by the separation between them.
    most = max(min(MOST_A_YEAR, MOST_SHARE * np.quantile(peaks / years, 0.75)) * typical, 2)
    bands = max(int(np.log(most / TOP_BAND) / np.log(BAND_RATIO) + 1.5), 2)
    edges = np.append(np.geomspace(most, min(TOP_BAND, most / 2), bands), 0)
    # The spacing below the last peak ends at the lowest value only if no peak was left out.
    ranks = np.minimum(edges[:, None] * years / typical, peaks - ~np.isnan(summary.peaks[-1]))
    parts = [
        _spacing_means(summary.take(cells), copies, folds, ranks[:, cells])
        for start in range(0, len(years), CELLS_AT_ONCE)
        for cells in [slice(start, start + CELLS_AT_ONCE)]
    ]
    slopes, noise, base, base_noise = (np.concatenate(p, axis=-1) for p in zip(*parts, strict=True))
    total_log_rank = edges * (digamma(edges + 1) - 1)
    return Slopes(
        np.log(typical) - np.diff(total_log_rank) / np.diff(edges),
        -np.diff(ranks, axis=0),
        Measured(slopes, noise),
        Measured(base, base_noise),
        np.log(years) - digamma(ranks[0] + 1),
    )


def _spacing_means(
    summary: RecordSummary, copies: Array, folds: Folds, ranks: Array
) -> tuple[Array, ...]:
    """Between descending `ranks` (edge, cell), which need not be whole."""
    values, weight = untied(summary.peaks, summary.lowest), copies[summary.peak_season]
    weight = np.where(np.isnan(summary.peaks), 0, weight)
    rank, cells = np.cumsum(weight, axis=0), np.arange(values.shape[1])
    spacing = values - np.vstack([values[1:], summary.lowest])
    slot = (folds.of_step[summary.peak_step] * len(cells) + cells).ravel()
    sums = np.vstack([np.zeros(len(cells)), np.cumsum(rank * spacing, axis=0)])
    values = np.vstack([values, summary.lowest])

    def by_fold(terms: Array) -> Array:
        return np.bincount(slot, terms.ravel(), len(folds) * len(cells)).reshape(len(folds), -1)

    levels, totals, excesses, counts = [], [], [], []
    for edge in ranks:
        row = np.sum(rank <= edge, axis=0)
        after, rest = np.minimum(row + 1, len(rank)), edge % 1
        # Within the copies of one peak the spacings are 0.
        rest = rest * (rank[after - 1, cells] <= edge + 1)
        totals.append(sums[row, cells] + rest * (sums[after, cells] - sums[row, cells]))
        levels.append(values[row, cells] + rest * (values[after, cells] - values[row, cells]))
        excesses.append(by_fold(weight * np.maximum(values[:-1] - levels[-1], 0)))
        counts.append(by_fold(np.clip(edge - (rank - weight), 0, weight)))
    widths = np.maximum(-np.diff(ranks, axis=0), 1e-9)
    slopes = np.maximum(-np.diff(totals, axis=0), 0) / widths
    noise = slopes[:, None] * np.diff(counts, axis=0) - np.diff(excesses, axis=0)
    noise = (noise / np.maximum(widths, 1)[:, None]).swapaxes(0, 1)
    shares = folds.of_season @ (copies[:, None] * summary.shares)
    surplus = counts[0] / np.maximum(ranks[0], 1) - shares / shares.sum(axis=0)
    return slopes, noise.astype(np.float32), levels[0], surplus * slopes[0]


def measure_moments(summary: RecordSummary, copies: Array, folds: Folds) -> tuple[Measured, ...]:
    """The mean and the variance of each cell's footprints."""
    weights = copies[:, None] * np.where(np.isnan(summary.means), 0, summary.shares.astype(float))
    weights /= weights.sum(axis=0)

    def mean_of(by_season: Array) -> Measured:
        mean = np.sum(weights * by_season, axis=0)
        return Measured(mean, np.sqrt(folds.of_season) @ (weights * (by_season - mean)))

    means = np.nan_to_num(summary.means)
    mean = mean_of(means)
    return mean, mean_of(np.nan_to_num(summary.variances) + (means - mean.value) ** 2)


def untied(peaks: Array, lowest: Array) -> Array:
    """Equal peaks spread evenly over the interval that was rounded to them. NaN is `lowest`."""
    values = np.where(np.isnan(peaks), lowest, peaks).astype(float)
    drop = values[:-1] - values[1:]
    rounded = np.flatnonzero(((drop == 0) & (values[1:] > lowest)).sum(axis=0) > 2)
    for cell in rounded:
        column = values[: np.count_nonzero(values[:, cell] > lowest[cell]), cell]
        distinct, first, which, ties = np.unique(
            -column, return_index=True, return_inverse=True, return_counts=True
        )
        gaps = np.diff(distinct, append=-lowest[cell])
        width = np.minimum(np.minimum(gaps, np.append(np.inf, gaps[:-1])), np.median(gaps))
        place = (np.arange(len(column)) - first[which] + 0.5) / ties[which]
        column += width[which] * (0.5 - place)
    return values
