"""Making the tails of several durations and seasons agree with each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.tails import BUNCHING_POWER, LOG_PERIODS, TINY, CellTails, interpolate

ByDuration = dict[int, CellTails]  # by steps, ascending
INDEX_RATE = 1.0
BANDWIDTH = 1.0  # in the log of the duration
SHARED_FROM = 2.0  # peaks a year; lower levels of the year are too coarse to share out


def join_durations(tails: ByDuration, *, totals: bool) -> ByDuration:
    """One fit for all durations, from the separate ones.

    Beyond one year, the log of the slope at each period becomes a local line in the log of the
    duration (after Koutsoyiannis et al., 1998). Each duration keeps its own one-year levels.
    """
    if len(tails) < 2:
        return tails
    bunching = float(np.mean([each.bunching for each in tails.values()]))
    if len(tails) > 2:
        log_duration, start = np.log([*tails]), np.searchsorted(LOG_PERIODS, -np.log(INDEX_RATE))
        rises = np.diff([each.levels[start:] for each in tails.values()], axis=1)
        varies = (rises > 0).all(axis=(0, 1))
        logs = np.log(np.maximum(rises, TINY))
        smooth = np.tensordot(_local_lines(log_duration), logs, 1)
        rises = np.cumsum(np.where(varies, np.exp(smooth), rises), axis=1)
        tails = {
            steps: replace(
                each, levels=np.vstack([each.levels[: start + 1], each.levels[start] + rise])
            )
            for (steps, each), rise in zip(tails.items(), rises, strict=True)
        }
    return ordered(
        {n: replace(each, bunching=bunching) for n, each in tails.items()}, totals=totals
    )


def _local_lines(x: Array) -> Array:
    """The matrix that gives, at each x, a line fitted with Gaussian weights."""
    rows = []
    for centre in x:
        root = np.exp(-(((x - centre) / BANDWIDTH) ** 2) / 4)
        rows.append(np.linalg.pinv(np.c_[root, root * (x - centre)])[0] * root)
    return np.array(rows)


def ordered(tails: ByDuration, *, totals: bool) -> ByDuration:
    levels = order_durations([each.levels for each in tails.values()], [*tails], totals=totals)
    return {
        steps: replace(each, levels=table, origin=np.fmin(each.origin, table[0]))
        for (steps, each), table in zip(tails.items(), levels, strict=True)
    }


def order_durations(tables: Sequence[Array], steps: Sequence[int], *, totals: bool) -> list[Array]:
    """Levels such that no longer duration has a more extreme mean, or a smaller total.

    Totals of negated values, as in a drought, obey the first rule alone.
    """
    done = [tables[0]]
    for table, shorter, longer in zip(tables[1:], steps, steps[1:], strict=False):
        table = np.minimum(table, done[-1] * (longer / shorter if totals else 1))
        done.append(np.where(totals & (done[-1] > 0), np.maximum(table, done[-1]), table))
    return done


def share_out(
    year: CellTails, parts: Mapping[tuple[int, ...], CellTails], months: set[int]
) -> CellTails:
    """The tails of a season, which is made of some of the `parts` of the year.

    Each part gets the share of the year's rate that its own fit has among those of all parts. The
    chances that the parts stay below a level then multiply to the year's.
    """
    own = [each for part, each in parts.items() if set(part) <= months]
    levels = np.max([each.levels for each in own], axis=0)
    shared = np.maximum(levels, year.level(SHARED_FROM))
    rate = year.rate_above(shared)
    rate /= 1 + year.bunching * rate**BUNCHING_POWER
    factor = rate / (sum(each.rate_above(shared) for each in parts.values()) + TINY)
    factor[shared >= year.levels[-1]] = 1  # rates say nothing at a cap
    rates = np.array([each.rate_above(levels) for each in own]) + TINY
    log_period = np.maximum.accumulate(-np.log(rates.sum(axis=0) * factor + TINY))
    log_period += 1e-6 * np.arange(len(levels))[:, None]
    errors = np.average([each.errors for each in own], axis=0, weights=rates)
    origin = np.min([each.origin for each in own], axis=0)
    ceiling = year.level(year.yearly_rate(-1 / np.expm1(-year.rates))[:, None])
    table = np.clip(
        interpolate(LOG_PERIODS[:, None], log_period, levels), origin, np.max(levels, axis=0)
    )
    table = np.minimum(np.where(log_period[-1] < LOG_PERIODS[:, None], ceiling, table), ceiling)
    table = np.maximum.accumulate(table)
    return replace(
        own[0], levels=table, errors=errors, origin=np.fmin(origin, table[0]), bunching=0.0
    )
