"""Choosing the threshold: how the tail of the peaks changes with it, and a suggestion."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.margins.gpd import fit_gpd

LEVELS = 20
FEWEST = 10  # excesses for a fit to be shown
FEWEST_SUGGESTED = 30
TOP_SHARE, MOST = 0.2, 5000  # of the peaks, above the lowest threshold tried
AGREEMENT = 2.5  # standard errors


@dataclass(frozen=True)
class ThresholdScan:
    """Arrays of equal length, by ascending threshold; empty when there are too few peaks."""

    thresholds: Array
    counts: Array
    xi: Array  # NaN where the fit ends on a bound
    xi_se: Array
    mean_excess: Array
    mean_excess_se: Array
    suggestion: float | None


def threshold_for_count(peaks: Array, count: int) -> float:
    """Midway between the count-th largest peak and the next, so that no excess is zero."""
    return float(np.sort(peaks)[::-1][count - 1 : count + 1].mean())


def scan_thresholds(peaks: Array) -> ThresholdScan:
    """Generalized Pareto fits and mean excesses above a range of thresholds."""
    most = min(max(TOP_SHARE * len(peaks), min(len(peaks) / 2, 100)), MOST)
    wanted = np.geomspace(max(most, FEWEST), FEWEST, LEVELS if most >= FEWEST else 0)
    levels = np.unique([threshold_for_count(peaks, round(count)) for count in wanted])
    rows = []
    for level in levels:
        excesses = peaks[peaks > level] - level
        if len(excesses) >= FEWEST:
            fit, error = fit_gpd(excesses), excesses.std(ddof=1) / np.sqrt(len(excesses))
            rows.append((level, len(excesses), fit.xi, fit.se_xi, excesses.mean(), error))
    thresholds, counts, xi, xi_se, mean, mean_se = np.array(rows).reshape(-1, 6).T
    suggestion = _lowest_stable(thresholds, counts, xi)
    xi = np.where(np.isnan(xi_se), np.nan, xi)
    return ThresholdScan(thresholds, counts.astype(int), xi, xi_se, mean, mean_se, suggestion)


def _lowest_stable(thresholds: Array, counts: Array, xi: Array) -> float | None:
    """The lowest threshold whose tail index agrees with those at all higher ones.

    Above a good threshold, fits to n and m < n excesses differ with variance
    (1 + xi)^2 (1/m - 1/n). Fits to fewer than about 30 are biased and take no part.
    """
    enough = np.flatnonzero(counts >= FEWEST_SUGGESTED)
    for low in enough:
        higher = enough[enough > low]
        spread = max(1 + xi[low], 0.5) * np.sqrt(1 / counts[higher] - 1 / counts[low])
        if (np.abs(xi[higher] - xi[low]) <= AGREEMENT * spread).all():
            return float(thresholds[low])
    return None
