"""Scores of conditional ensembles: given part of an observed event, how well is the rest known?"""

from dataclasses import asdict, astuple, dataclass

import numpy as np

from frpot_cli.errors import FrpotError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics import scores
from frpot_cli.stats.diagnostics.summaries import EventSummariser
from frpot_cli.stats.diagnostics.verdicts import Check, grade
from frpot_cli.stats.models.interface import EventModel

NAME = "conditional_forecast"
MEMBERS = 50
GIVEN_CELLS = 100  # at most, when the window is one step
RATIO_TOLERANCE = 1.02
INTERVAL = (0.05, 0.95)


@dataclass(frozen=True)
class Forecast:
    """Scores of one event's ensemble, over the kept points that were not given."""

    crps: float
    unconditional_crps: float
    cover_90: float

    def describe(self) -> str:
        return (
            f"the CRPS of the rest is {self.crps:.3g}, against {self.unconditional_crps:.3g} with "
            f"nothing given. The 90% interval holds {self.cover_90:.0%} of the values."
        )


@dataclass(frozen=True)
class Scorer:
    summariser: EventSummariser
    known: Array  # (lag, cell) bool
    unconditional: Array  # (event, kept lag, kept cell) simulated events

    def score(self, members: Array, event: Array) -> Forecast:
        """`members` are at the kept points; `event` is whole."""
        unknown = self.summariser.points_of(self.known[None])[0] == 0
        unit = self.summariser.common_unit(self.unconditional)
        members, baseline, truth = (
            (points / unit)[:, unknown]
            for points in (members, self.unconditional, self.summariser.points_of(event[None]))
        )
        # These positions make the interval's coverage right for a small ensemble.
        low, high = np.quantile(members, INTERVAL, axis=0, method="weibull")
        return Forecast(
            float(scores.crps(members, truth, fair=True)[0]),
            float(scores.crps(baseline, truth, fair=True)[0]),
            float(((truth >= low) & (truth <= high)).mean()),
        )


def choose_known(summariser: EventSummariser, rng: np.random.Generator) -> tuple[Array, str]:
    """The first half of the hours before the peak or, with none, a tenth of the cells."""
    selection = summariser.selection
    known = np.zeros(selection.shape, dtype=bool)
    if selection.peak_index:
        steps = (selection.peak_index + 1) // 2
        known[:steps] = True
        return known, f"the field up to {selection.lags[steps - 1]:+g} h"
    count = min(GIVEN_CELLS, -(-known.shape[1] // 10))
    known[0, rng.choice(known.shape[1], count, replace=False)] = True
    return known, f"{count} of {known.shape[1]:,} cells"


def forecast_events(
    shared: tuple[EventModel, Scorer], task: tuple[Array, np.random.SeedSequence]
) -> list[Forecast | str]:
    """The scores of each event (event, lag, cell), or why it has no ensemble."""
    (model, scorer), (events, seed) = shared, task
    generator, results = None, list[Forecast | str]()
    for event, stream in zip(events, seed.spawn(len(events)), strict=True):
        given = np.where(scorer.known, event, np.nan)
        try:
            generator = generator.given(given) if generator else model.conditional_generator(given)
            members = generator.draw(np.random.default_rng(stream), MEMBERS).values
            results.append(scorer.score(scorer.summariser.points_of(members), event))
        except FrpotError as error:
            results.append(str(error))
    return results


def check_forecasts(results: list[Forecast | str], season: Array, given: str) -> Check:
    scored = [result for result in results if isinstance(result, Forecast)]
    troubles = [result for result in results if isinstance(result, str)]
    if not scored:
        return Check(NAME, "warn", f"No ensemble could be drawn. {troubles[0]}")
    crps, baseline, cover = np.array([astuple(forecast) for forecast in scored]).T
    mean = Forecast(crps.mean(), baseline.mean(), cover.mean())
    season = season[[isinstance(result, Forecast) for result in results]]
    ratio = mean.crps / mean.unconditional_crps
    p_value = scores.chance_of_doing_worse(crps - baseline, season)
    verdict = grade(p_value, large=ratio > RATIO_TOLERANCE)
    finding = f"Given {given} in each of {len(scored)} events, {mean.describe()}"
    if troubles:
        finding += f" No ensemble could be drawn for {len(troubles)} more. {troubles[0]}"
        verdict = "warn" if verdict == "pass" else verdict
    counts = {"events": len(scored), "events_without_ensemble": len(troubles)}
    return Check(NAME, verdict, finding, p_value, asdict(mean) | {"crps_ratio": ratio} | counts)
