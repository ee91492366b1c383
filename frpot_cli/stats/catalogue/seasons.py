"""Counts of events by season, observed or simulated, and the law that is fitted to them."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.arrivals import Arrivals
from frpot_cli.stats.catalogue.counts import dispersion_of, shrunk
from frpot_cli.stats.catalogue.storminess import fit_storminess, strong_counts, strong_share
from frpot_cli.stats.catalogue.years import yearly_counts
from frpot_cli.stats.events.seasons import Seasons

WHOLE_SHARE = 0.75  # of the usual season's observed share
LONG_RUN_YEARS, LONG_RUN_EVENTS = 10_000, 500_000


@dataclass(frozen=True)
class SeasonCounts:
    """Arrays (season,)."""

    every: Array
    strong: Array
    shares: Array  # of the season that was observed

    @classmethod
    def observed(
        cls, season: Seasons, risk: Array, seasons: Seasons, shares: Array
    ) -> "SeasonCounts":
        """Of the `seasons` that were observed nearly whole, from each event's season and risk."""
        which, whole = np.searchsorted(seasons, season), shares >= WHOLE_SHARE * np.median(shares)
        strongest = np.argsort(-risk)[: round(len(risk) * strong_share(len(risk) / shares.sum()))]
        counts = (np.bincount(some, minlength=len(seasons)) for some in (which, which[strongest]))
        every, strong = (each[whole] for each in counts)
        return cls(every, strong, shares[whole])

    @classmethod
    def simulated(cls, rng: np.random.Generator, arrivals: Arrivals, rate: float) -> "SeasonCounts":
        """A long run."""
        years = int(np.clip(LONG_RUN_EVENTS / rate, 100, LONG_RUN_YEARS))
        every = yearly_counts(rng, rate, years, arrivals)
        strong = strong_counts(rng, every, arrivals.storminess, strong_share(rate))
        return cls(every, strong, np.ones(years))

    @property
    def dispersions(self) -> tuple[float, float]:
        """Of every event, and of the strong ones."""
        every, strong = dispersion_of(np.array([self.every, self.strong]), self.shares)
        return float(every), float(strong)


def fit_counts(observed: SeasonCounts, rate: float, dates: Arrivals) -> Arrivals:
    """`dates` with the dispersion and storminess of the record, shrunk toward Poisson's."""
    every, strong = (shrunk(each, len(observed.shares)) for each in observed.dispersions)
    arrivals = replace(dates, dispersion=every)
    counts = SeasonCounts.simulated(np.random.default_rng(0), arrivals, rate).every
    return replace(arrivals, storminess=fit_storminess(counts, strong_share(rate), strong))
