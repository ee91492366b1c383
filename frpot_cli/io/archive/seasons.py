"""Which months make a season, which season a time is in, and how much of each was observed."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.io.dates import DAY, clock_time, member_index, month_index, month_starts
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons, members_of, seasons_of, years_of

STRAY = 0.25  # a month that is never this well covered holds only stray steps, as 1 April 00:00
REPEATED = 3  # seasons, to show that some days are never part of one


@dataclass(frozen=True)
class SeasonMonths:
    months: tuple[int, ...]  # in the order of the season
    calendar: str
    shift: int = 0  # seconds from a time to the middle of its interval, which decides its month

    @classmethod
    def observed(
        cls, time: Array, step: int, calendar: str, wanted: list[int] | None
    ) -> "SeasonMonths":
        """The months that hold data, and any wanted ones that a short archive does not reach."""
        months, counts = np.unique(month_index(time, calendar), return_counts=True)
        days = counts * step / _lengths(months, calendar)
        held = set((months[days >= STRAY * min(days.max(), 1)] % 12 + 1).tolist())
        spanned = set((np.arange(months[0], months[-1] + 1)[1:-1] % 12 + 1).tolist())
        kept = sorted(held | (set(wanted or ()) - spanned))
        gaps = np.diff(kept, prepend=kept[-1] - 12)
        starts = [month for month, gap in zip(kept, gaps, strict=True) if gap == gaps.max()]
        first = kept.index(wanted[0] if wanted and wanted[0] in starts else starts[0])
        return cls(tuple(kept[first:] + kept[:first]), calendar)

    def of(self, time: Array) -> Seasons:
        """Each time's season. A stray step joins the nearest season."""
        pause = (self.months[0] - self.months[-1] - 1) % 12
        months = month_index(time + self.shift, self.calendar) - (self.months[0] - 1) + pause // 2
        return seasons_of(months // 12, member_index(time))

    def shares(self, time: Array, step: int, counted: Array | None = None) -> tuple[Seasons, Array]:
        """Every season with data, and the share of it that the (counted) steps cover."""
        seasons, which = np.unique(self.of(time), return_inverse=True)
        if is_irregular(time, step):
            runs = np.split(seasons, np.flatnonzero(np.diff(members_of(seasons))) + 1)
            spanned = np.concatenate([np.arange(run[0], run[-1] + 1) for run in runs])
            return spanned, np.ones(len(spanned))
        covered = np.minimum(np.diff(time, append=time[-1] + step), step)
        seconds = np.bincount(which, covered if counted is None else covered * counted)
        months = np.array(self.months)
        index = 12 * years_of(seasons)[:, None] + months - 1 + 12 * (months < months[0])
        lengths = _lengths(index, self.calendar).sum(axis=1)
        if len(np.unique(years_of(seasons))) >= REPEATED:
            # A season that always ends on 10 April is whole on that day.
            first, time = np.flatnonzero(np.diff(which, prepend=-1)), clock_time(time) + self.shift
            late = time[first] - month_starts(index[which[first], 0], self.calendar)
            last = np.append(first[1:], len(time)) - 1
            early = month_starts(index[which[last], -1] + 1, self.calendar) - time[last] - step
            lengths = lengths - sum(
                gap for gap in (late.min(), early.min()) if gap >= max(step, DAY)
            )
        shares = np.minimum(seconds / lengths, 1)
        return seasons[shares > 0], shares[shares > 0]


def is_irregular(time: Array, step: int) -> bool:
    """Whether the times are a list of events rather than steps. Months count as steps."""
    return len(time) > 2 and step < 28 * DAY and np.mean(np.diff(time) == step) < 0.2


def _lengths(months: Array, calendar: str) -> Array:
    return month_starts(months + 1, calendar) - month_starts(months, calendar)
