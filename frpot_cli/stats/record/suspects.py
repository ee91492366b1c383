"""Records that should not be taken on trust: those with wild values, a cap or a break."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.tails import CellTails

NEIGHBOURS = 5
WILD = 8  # times as far out as the highest peak of a typical cell
UNLIKELY = 1e-3  # the chance of so high a value in a cell's whole record
FALSE_ALARMS = 0.02  # the chance that any of the sound records is said to have a break
SMALLEST_BREAK = 0.2  # standard deviations of the cell's footprints
SEASONS_A_SIDE = 3
PINNED_SHARE, PINNED_A_YEAR = 0.95, 3  # of years at the top; or the ties that go with that
CAP_TIES, CAP_RATIO = 5, 3  # the least ties at a cap, and over those of the next values


@dataclass(frozen=True)
class Break:
    cell: int
    season: int  # the position of the first season after it
    shift: float  # of the mean, against the neighbours'


def wild_peaks(summary: RecordSummary, xy: Array) -> Array:
    """(rank, cell) whether a peak is far beyond any tail, while the cells around were calm."""
    peaks, cells = summary.peaks, np.arange(len(xy))
    rank = np.minimum(np.maximum(summary.years, 8).astype(int), (len(peaks) - 1) // 4)
    high, low = peaks[rank, cells], peaks[4 * rank, cells]
    with np.errstate(invalid="ignore", divide="ignore"):
        far = np.where(high > low, (peaks[: rank.max() + 1] - high) / (high - low), 0)
    # 2.8 is what an exponential tail gives in 35 years.
    typical = np.clip(np.median(far[0, far[0] > 0]) if far[0].any() else 0, 2.8, 8)
    wild = np.zeros(peaks.shape, dtype=bool)
    wild[: len(far)] = far > WILD * typical
    return _alone(wild & (_capped_peaks(summary) == 0), summary, xy)


def _capped_peaks(summary: RecordSummary) -> Array:
    """(cell,) how many peaks are tied at a cap, such as a sensor's limit."""
    ties = np.sum(summary.peaks == summary.peaks[0], axis=0)
    ties[ties < CAP_TIES] = 0
    for cell in np.flatnonzero(ties):
        below = summary.peaks[ties[cell] :, cell]
        rounded = np.unique(-below[~np.isnan(below)], return_counts=True)[1][:3]
        ties[cell] *= len(rounded) > 0 and ties[cell] >= CAP_RATIO * rounded.mean()
    return ties


def pinned(summary: RecordSummary) -> Array:
    """(cell,) whether nearly every year reaches the very same extreme, as that of no rain."""
    top, years = np.fmax.reduce(summary.maxima), summary.years
    reached = np.sum(summary.shares, axis=0, where=summary.maxima == top)
    ties = np.sum(summary.peaks == top, axis=0)
    often = reached >= np.maximum(PINNED_SHARE * years, CAP_TIES)
    often |= ties >= np.maximum(PINNED_A_YEAR * years, CAP_TIES)
    return often & (top > summary.lowest)


def uncapped(summary: RecordSummary) -> tuple[RecordSummary, Array]:
    """Peaks at a cap are censored, so each gets its mean under an exponential tail.

    Also gives each cell's cap, which is infinite where there is none.
    """
    ties = _capped_peaks(summary)
    peaks, caps = summary.peaks.copy() if ties.any() else summary.peaks, summary.peaks[0]
    for cell in np.flatnonzero(ties):
        tied, last = ties[cell], min(3 * ties[cell], np.sum(peaks[:, cell] > -np.inf) - 1)
        slope = (caps[cell] - peaks[last, cell]) / np.log((last + 1) / (tied + 0.5))
        peaks[:tied, cell] += slope * np.cumsum(1 / np.arange(tied, 0, -1))[::-1]
    caps = np.where(ties > 0, caps, np.inf)
    caps = np.where(pinned(summary), np.fmax.reduce(summary.maxima), caps)
    return replace(summary, peaks=peaks), caps


def without(summary: RecordSummary, wild: Array) -> RecordSummary:
    """Less those peaks, and the means and variances of their seasons."""
    if not wild.any():
        return summary
    spoilt = np.zeros(summary.means.shape, dtype=bool)
    spoilt[summary.peak_season[wild], np.nonzero(wild)[1]] = True
    spoilt &= (~spoilt & ~np.isnan(summary.means)).any(axis=0)
    means = np.where(spoilt, np.nan, summary.means)
    return replace(summary.without_peaks(wild), means=means)


def unlikely_peaks(summary: RecordSummary, tails: CellTails, xy: Array) -> Array:
    """(rank, cell) whether a peak is too high for the fitted tail, and no neighbour shares it."""
    _, upper = tails.interval(UNLIKELY / np.maximum(summary.years, 1), 0.8)
    return _alone(summary.peaks > upper, summary, xy)


def _neighbours(xy: Array, cells: Array) -> Array:
    return KDTree(xy).query(xy[cells], k=list(range(2, min(NEIGHBOURS + 1, len(xy)) + 1)))[1]


def _alone(marked: Array, summary: RecordSummary, xy: Array) -> Array:
    """Less the peaks within a step of one of the three highest of a neighbour."""
    rank, cell = np.nonzero(marked)
    if len(cell) and len(xy) > 1:
        apart = summary.peak_step[:3, _neighbours(xy, cell)] - summary.peak_step[rank, cell, None]
        marked[rank, cell] = (np.abs(apart) > 1).all(axis=(0, 2))
    return marked


def find_breaks(summary: RecordSummary, xy: Array) -> list[Break]:
    """Steps in the seasons' means that the neighbours lack (Alexandersson, 1986), largest first."""
    whole = (summary.shares >= 0.8 * summary.shares.max(axis=0)) & ~np.isnan(summary.means)
    cells = np.flatnonzero(whole.sum(axis=0) >= 3 * SEASONS_A_SIDE)
    if not len(cells):
        return []
    means: Array
    variances: Array
    means, variances = (
        np.ma.array(np.nan_to_num(each[:, cells]), mask=~whole[:, cells], dtype=float)
        for each in (summary.means, summary.variances)
    )
    deviation = np.sqrt(variances.mean(axis=0).filled(0)) + 1e-30
    anomaly = (means - np.ma.median(means, axis=0)) / deviation
    if len(cells) > 3:
        anomaly -= np.ma.median(anomaly[:, _neighbours(xy[cells], np.arange(len(cells)))], axis=2)
    known, anomaly = ~np.ma.getmaskarray(anomaly), (anomaly - anomaly.mean(axis=0)).filled(0)
    count, before = known.sum(axis=0), np.cumsum(known, axis=0)
    allowed = np.minimum(before, count - before) >= SEASONS_A_SIDE
    weight = np.where(allowed, before * (count - before) / np.maximum(count, 1), np.inf)
    shifts = -np.cumsum(anomaly, axis=0) / weight
    explained = -np.cumsum(anomaly, axis=0) * shifts
    last, each = explained.argmax(axis=0), np.arange(len(cells))
    explained, shift, degrees = explained[last, each], shifts[last, each], np.maximum(count - 2, 1)
    score = explained * degrees / np.maximum(np.sum(anomaly**2, axis=0) - explained, 1e-30)
    limit = stdtrit(degrees, FALSE_ALARMS / 2 / len(cells) / degrees) ** 2
    found = np.flatnonzero((score > limit) & (np.abs(shift) > SMALLEST_BREAK))
    return [
        Break(int(cells[n]), int(last[n]) + 1, float(shift[n] * deviation[n]))
        for n in found[np.argsort(-np.abs(shift[found]))]
    ]
