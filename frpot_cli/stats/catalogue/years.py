"""Years and dates for events."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.arrivals import Arrivals
from frpot_cli.stats.catalogue.counts import poisson_cdf
from frpot_cli.stats.catalogue.storminess import strength_ranks

MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MINUTES = 24 * 60


@dataclass(frozen=True)
class Dates:
    """`year` counts seasons from 1, so a winter's December and January share it."""

    year: Array
    month: Array
    day: Array
    first_month: int = 1  # of the season

    @property
    def calendar_year(self) -> Array:
        """Season 1 starts in year 1, so a winter's January falls in the year after its number."""
        return self.year + (self.month < self.first_month)

    def take(self, rows: Array | slice) -> "Dates":
        return replace(self, year=self.year[rows], month=self.month[rows], day=self.day[rows])

    def gregorian(self) -> "Dates":
        """Dates that exist in every Gregorian year: 30 February becomes the 28th."""
        return replace(self, day=np.minimum(self.day, MONTH_LENGTHS[self.month - 1]))

    def ordinals(self) -> Array:
        """Gregorian day numbers, where 1 January of year 1 is day 1."""
        months = np.datetime64("0001-01") + (12 * (self.calendar_year - 1) + self.month - 1)
        days = months.astype("datetime64[D]") - np.datetime64("0001-01-01")
        return days.astype(np.int64) + self.gregorian().day


def season_days(months: tuple[int, ...], calendar: str) -> tuple[Array, Array]:
    """Month and day of each day of a season, in order, without leap days."""
    lengths = [30 if calendar == "360_day" else MONTH_LENGTHS[month - 1] for month in months]
    return np.repeat(months, lengths), np.concatenate([np.arange(n) + 1 for n in lengths])


def latin_hypercube(rng: np.random.Generator, count: int) -> Array:
    """Uniform numbers in random order, one from each of `count` equal strata."""
    return (rng.permutation(count) + rng.random(count)) / max(count, 1)


def yearly_counts(
    rng: np.random.Generator, rate: float, years: int, arrivals: Arrivals | None = None
) -> Array:
    """Counts by Latin hypercube: Poisson, unless `arrivals` say otherwise.

    Each year's count has exactly that law, and their total misses rate x years by a few events
    where independent counts would miss it by its square root.
    """
    cdf = poisson_cdf(rate) if arrivals is None else arrivals.count_cdf(rate)
    return np.searchsorted(cdf[:-1], latin_hypercube(rng, years))


def draw_dates(
    rng: np.random.Generator,
    year: Array,
    season: tuple[Array, Array],
    daily_rate: Array,
    separation: float = 0.0,
) -> Dates:
    """A day of the season for each event of the ascending `year`, in time order.

    Events lie `separation` hours apart at least, unless a season has too many for that.
    """
    chosen = rng.choice(len(daily_rate), len(year), p=daily_rate / daily_rate.sum())
    if separation and len(year):
        minute = MINUTES * chosen + rng.integers(MINUTES, size=len(year))
        length = MINUTES * len(daily_rate)
        pause = 0 if len(set(season[0])) == 12 else 28 * MINUTES
        chosen = _moved_apart(year, minute, round(60 * separation), length, pause) // MINUTES
    chosen = chosen[np.lexsort((chosen, year))]
    return Dates(year, season[0][chosen], season[1][chosen], int(season[0][0]))


def _moved_apart(year: Array, time: Array, gap: int, length: int, pause: int) -> Array:
    """Times in seasons of `length`, sorted and moved as little as will leave `gap` between them.

    Less the gaps that come before them, such times only have to ascend: an isotonic regression.
    """
    _, first, which, counts = np.unique(year, True, True, True)
    start, gaps = year.astype(np.int64) * (length + pause), np.minimum(gap, length // counts)[which]
    before = np.cumsum(gaps) - gaps
    slack = np.rint(isotonic_regression(np.sort(start + time) - before).x).astype(np.int64)
    earliest = start - before[first][which]
    latest = start + length - 1 - before[first + counts - 1][which]
    return np.clip(slack, earliest, latest) + before - start


def spread_over_years(
    rng: np.random.Generator,
    frequency: Array,
    risk: Array,
    years: int,
    arrivals: Arrivals | None = None,
) -> tuple[Array, Array]:
    """Occurrences of weighted events, as (event index, year) in order of year.

    Systematic sampling in order of risk keeps the count above any risk within one of its mean.
    """
    order = np.argsort(risk)
    reached = np.floor(np.cumsum(frequency[order] * years) + rng.random()).astype(np.int64)
    events = rng.permutation(np.repeat(order, np.diff(reached, prepend=0)))
    if arrivals is None or arrivals.dispersion is None:
        return events, np.sort(rng.integers(1, years + 1, len(events)))
    counts = yearly_counts(rng, frequency.sum(), years, arrivals)
    while (short := len(events) - counts.sum()) > 0:  # the totals differ by a few events
        room = np.flatnonzero(counts < max(arrivals.most, counts.min() + 1))
        counts[rng.permutation(room)[:short]] += 1
    year = np.repeat(np.arange(years), counts)
    year = np.delete(year, rng.choice(len(year), -short, replace=False))
    ranks = strength_ranks(rng, np.bincount(year, minlength=years), arrivals.storminess)
    return events[np.argsort(-risk[events])][ranks], year + 1
