"""Stations that report only when something happens: wet steps, or strong gusts.

The rules are ours. Such a record has many short gaps, no zeros, and a sharp lower edge. Its gaps
are observed time. But a spell without any report is an outage if the station's other years have
many days with a report in the same months.
"""

import numpy as np

from frpot_cli.io.dates import DAY
from frpot_cli.io.tables.coding import LOST
from frpot_cli.stats.arrays import Array

FEWEST_GAPS = 20
SHARP = 0.3  # a lower edge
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


def lower_edge(values: Array, *, wind: bool) -> float:
    """(q10 - q1) / (q50 - q10): about 0.5 for whole records of wind, and 0.2 if they are cut.

    It is 0 for `wind` whose weakest values are nearly as strong as its median.
    """
    values = np.sort(values[values > 0]).astype(float)
    rounding = np.median(np.diff(np.unique(values))) if values[-1] > values[0] else 1
    spread = values + rounding * (np.arange(len(values)) * 0.618 % 1)
    lowest, low, middle = np.quantile(spread, [0.01, 0.1, 0.5])
    return 0.0 if wind and lowest > 0.75 * middle else float((low - lowest) / (middle - low))


def gaps_are_blind(time: Array, values: Array, step: int) -> bool:
    """Whether gaps fall anywhere. A persistent record that is cut off sinks before each."""
    held = np.isfinite(values)
    rank = (np.argsort(np.argsort(values[held], kind="stable")) + 0.5) / held.sum() - 0.5
    joined = np.diff(time[held]) == step
    persistence = 12 * np.mean((rank[1:] * rank[:-1])[joined])
    # Ranks are uniform, and their mean before random gaps is within three standard errors of 0.
    return bool(persistence > 0.6 and rank[:-1][~joined].mean() > -np.sqrt(0.75 / np.sum(~joined)))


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
