"""Return levels of the risk, for the model and for the observed events."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.resampling import Design, level_growth
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.interface import EventModel

ROUND_PERIODS = np.append(np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]), 10_000)


@dataclass(frozen=True)
class RiskLevels:
    """The risk that is passed on average once in each period, in years."""

    periods: Array
    level: Array
    observed_periods: Array
    observed: Array
    band: tuple[Array, Array] | None = None  # from the model's replicates
    coverage: float | None = None

    def negated(self) -> "RiskLevels":
        band = None if self.band is None else (-self.band[1], -self.band[0])
        return replace(self, level=-self.level, observed=-self.observed, band=band)

    def rows(self) -> list[dict[str, float]]:
        columns = {"return_period": self.periods, "level": self.level}
        if self.band is not None:
            columns |= {"lower": self.band[0], "upper": self.band[1]}
        shown = np.flatnonzero(np.isin(self.periods, ROUND_PERIODS) & (self.periods >= 1))
        return [{name: float(values[at]) for name, values in columns.items()} for at in shown]


def periods_for(model: EventModel) -> Array:
    """Round periods, after one that is just longer than the time between events."""
    shortest = 1.05 / model.events_per_year
    return np.append(shortest, ROUND_PERIODS[shortest < ROUND_PERIODS])


def model_levels(periods: Array, model: EventModel) -> Array:
    """The threshold stands in for a level that a replicate's events are too rare to give."""
    return model.risk_law.level(np.minimum(1 / (model.events_per_year * periods), 1))


def risk_levels(
    sample: Sample, periods: Array, level: Array, replicates: Array, design: Design | None
) -> RiskLevels:
    """`level` and `replicates` (replicate, period) come from `model_levels`."""
    # Gringorten's plotting positions are nearly unbiased for an exponential tail.
    chance = (np.arange(len(sample)) + 0.56) / (len(sample) + 0.12)
    observed = 1 / (sample.events_per_year * chance), np.sort(sample.risk)[::-1]
    if design is None:
        return RiskLevels(periods, level, *observed)
    threshold = sample.selection.threshold
    growth = level_growth(periods * sample.events_per_year, len(sample))
    low, high = design.interval(level, replicates, floor=threshold, growth=growth)
    known = (replicates > threshold).all(axis=0)
    band = np.where(known, low, np.nan), np.where(known, high, np.nan)
    return RiskLevels(periods, level, *observed, band, design.level)
