"""Stations that report only when something happens: wet steps, or strong gusts.

The rules are ours. Such a record has many short gaps and no zeros. Its values sink beside the gaps,
or end at a floor. Its gaps are observed time. But a spell without any report is an outage if the
station's other years have many days with a report in the same months.
"""

from dataclasses import dataclass

import numpy as np

from frpot_cli.io.dates import DAY
from frpot_cli.io.tables.coding import LOST
from frpot_cli.stats.arrays import Array

FEWEST_GAPS = 20
SHARP = 0.3  # (q10 - q1) / (q50 - q10): 0.5 for whole records of wind, and 0.2 if they are cut
OUTAGE = 25  # days with a report, expected in a spell that has none


def hidden_share(time: Array, values: Array, step: int) -> float:
    """The share of steps in short gaps of uneven length. It is 0 if the record has its zeros."""
    held = np.isfinite(values)
    steps, values = np.diff(time[held]) // step, values[held]
    gaps = steps[steps > 1]
    if len(gaps) < FEWEST_GAPS or np.mean(values <= 0) > 0.1 or np.mean(steps == 1) < 0.02:
        return 0.0
    if np.mean(gaps == np.median(gaps)) > 0.97:
        return 0.0  # a timetable, such as weekdays or daytime
    hidden = np.sum(gaps[gaps <= 10 * np.median(gaps)] - 1)
    return float(hidden / (hidden + len(values)))


def years_of(time: Array) -> Array:
    return time.astype("datetime64[s]").astype("datetime64[Y]").astype(int)


def sparse_years(time: Array, values: Array, step: int, least: float) -> list[int]:
    """The years with such a hidden share, in a record that has its zeros at other times."""
    first, last = years_of(time[[0, -1]])
    starts = np.arange(first, last + 2).astype("datetime64[Y]").astype("datetime64[s]").astype(int)
    parts = map(slice, *np.searchsorted(time, [starts[:-1], starts[1:]]))
    return [
        int(year)
        for year, part in enumerate(parts, first)
        if not (values[part] == 0).any() and hidden_share(time[part], values[part], step) > least
    ]


@dataclass(frozen=True)
class Signs:
    """What a record with many short gaps shows of their cause."""

    share: float  # of the steps, in such gaps
    blind: bool  # the values persist, and yet are no lower beside a gap
    sinks: bool  # they are lower there
    steep: bool  # low values are scarce
    floor: bool  # and the lowest are as common as those above them, where whole records thin out
    height: float  # of the lowest values, as a share of the median
    zeros: bool


def signs_of(time: Array, values: Array, step: int, share: float) -> Signs:
    held = np.isfinite(values)
    values, joined = values[held].astype(float), np.diff(time[held]) == step
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    rank = ((counts.cumsum() - counts / 2) / len(values) - 0.5)[which]
    persistence = 12 * np.mean((rank[1:] * rank[:-1])[joined])
    # Ranks are uniform. Beside the gaps of a cut record, their mean is about -persistence / 3.
    dip, error = np.mean((rank[1:] + rank[:-1])[~joined]) / 2, (12 * np.sum(~joined)) ** -0.5
    sinks = dip < -3 * error
    blind = persistence > 0.35 and not sinks and dip > 2 * error - persistence / 4
    lowest, low, middle = np.quantile(_unrounded(values[values > 0]), [0.01, 0.1, 0.5])
    steep = low - lowest < SHARP * (middle - low)
    zeros = bool(np.sum(values <= 0) > 2)
    return Signs(share, blind, sinks, steep, steep and _has_floor(values), lowest / middle, zeros)


def _unrounded(values: Array) -> Array:
    rounding = np.median(np.diff(np.unique(values))) if np.ptp(values) else 1
    return np.sort(np.sort(values) + rounding * (np.arange(len(values)) * 0.618 % 1))


def _has_floor(values: Array) -> bool:
    """Whether the first tenth of the range of the lowest fifth holds its share of them."""
    if (above := values[values > values.min()]).size < 5:  # rounding may halve the lowest class
        return True
    low = _unrounded(above)[: len(above) // 5]
    expected = len(low) / 10
    found = np.sum(low <= low[0] + np.ptp(low) / 10)
    return bool(found >= min(0.7 * expected, expected - 2.5 * expected**0.5))


def with_zeros(time: Array, values: Array, step: int) -> tuple[Array, Array]:
    """Every step from the first to the last. What was removed stays so, with what lies between."""
    every = np.union1d(time, np.arange(time[0], time[-1] + 1, step))
    lost, at = values == LOST, np.searchsorted(every, time)
    filled = np.zeros(len(every), dtype=np.float32)
    if 2 * lost.sum() > len(every) - np.isfinite(values).sum():
        values = np.where(lost, 0, values)  # a code is how this table writes a quiet step
    else:
        before = np.searchsorted(time, every, side="right") - 1
        filled[(lost & np.append(lost[1:], False))[before]] = LOST
    filled[at] = np.where(np.isnan(values), filled[at], values)
    return every, filled


def outages(time: Array, values: Array) -> tuple[Array, Array]:
    """Which zeros lie in a spell too long to be weather, and which in a month without reports."""
    day = time // DAY - time[0] // DAY
    days = (time[0] // DAY + np.arange(day[-1] + 1)).astype("datetime64[D]")
    month = days.astype("datetime64[M]").astype(int) % 12
    active = np.bincount(day, values > 0) > 0
    spell, out = np.cumsum(active), np.zeros(len(days), dtype=bool)
    for _ in range(2):  # outages themselves lower the first estimate of the rates
        rate = np.bincount(month, active, 12) / np.maximum(np.bincount(month, ~out, 12), 1)
        out = (np.bincount(spell, rate[month] * ~active) > OUTAGE)[spell] & ~active
    shut = rate[month] == 0
    return (out & ~shut)[day] & (values == 0), shut[day] & (values == 0)
