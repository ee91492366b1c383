"""The checks that predict observed events: cross-validation and conditional forecasts."""

from dataclasses import asdict, replace

import numpy as np

from frpot_cli.io.catalogue import open_catalogue
from frpot_cli.io.catalogue.given import read_event, read_given
from frpot_cli.io.outputs.events import Events
from frpot_cli.io.outputs.study import Study
from frpot_cli.stages.fit_dependence import recipe_for
from frpot_cli.stages.job import Job
from frpot_cli.stats.diagnostics import cross_validation, forecasts
from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.summaries import EventSummariser
from frpot_cli.stats.diagnostics.verdicts import Check, not_applicable
from frpot_cli.stats.models.interface import EventModel

EVENTS_IN_TASK = 5  # they share the set-up of the conditional law
CATALOGUE_MEMBERS = 1000


def cross_validate(
    job: Job, events: Events, summariser: EventSummariser, seed: np.random.SeedSequence
) -> Check:
    count, sample = job.config.validation.folds, events.sample
    if not count:
        return not_applicable(cross_validation.NAME, "For a verdict, set validate.folds, say to 5.")
    folds = cross_validation.split_seasons(sample, events.seasons, events.season_years, count, seed)
    shared = sample, recipe_for(job), summariser
    results = job.pool.map(cross_validation.score_fold, folds, shared=shared, label="Refitting")
    return cross_validation.check_cross_validation(list(results))


def score_forecasts(
    job: Job,
    events: Events,
    model: EventModel,
    statistics: SampleStatistics,
    seed: np.random.SeedSequence,
) -> Check:
    """One event can be scored but not judged, so a conditional catalogue sways no verdict."""
    check = _forecast(job, events, model, statistics, seed)
    own = _score_catalogue(job, events.study, statistics)
    if own is None:
        return check
    finding = f"For the catalogue's ensemble, {own.describe()} {check.finding}"
    return replace(check, finding=finding, measures=check.measures | {"catalogue": asdict(own)})


def _forecast(
    job: Job,
    events: Events,
    model: EventModel,
    statistics: SampleStatistics,
    seed: np.random.SeedSequence,
) -> Check:
    count, summariser, sample = (
        job.config.validation.forecasts,
        statistics.summariser,
        events.sample,
    )
    if not count:
        return not_applicable(forecasts.NAME, "For a verdict, set validate.forecasts, say to 20.")
    rng = np.random.default_rng(seed)
    known, given = forecasts.choose_known(summariser, rng)
    if known.all():
        return not_applicable(
            forecasts.NAME, "With one value an event, nothing is left to predict."
        )
    chosen = np.sort(rng.permutation(len(sample))[:count])
    groups = np.split(chosen, range(EVENTS_IN_TASK, len(chosen), EVENTS_IN_TASK))
    tasks = list(zip((sample.values[g] for g in groups), seed.spawn(len(groups)), strict=True))
    shared = model, forecasts.Scorer(summariser, known, statistics.simulated.points)
    results = job.pool.map(forecasts.forecast_events, tasks, shared=shared, label="Forecasting")
    flat = [result for group in results for result in group]
    return forecasts.check_forecasts(flat, sample.season[chosen], given)


def _score_catalogue(
    job: Job, study: Study, statistics: SampleStatistics
) -> forecasts.Forecast | None:
    """The score of a catalogue that continues an observed event."""
    given, summariser = job.config.simulate.given, statistics.summariser
    if given is None or given.event is None or not job.has("catalogue.nc"):
        return None
    known = ~np.isnan(read_given(given, study, job.source("events.nc")))
    if summariser.points_of(known[None]).all():
        return None
    event = read_event(job.source("events.nc"), given.event, study)
    with open_catalogue(job.source("catalogue.nc")) as catalogue:
        members = np.concatenate([*map(summariser.points_of, catalogue.fields(CATALOGUE_MEMBERS))])
    return forecasts.Scorer(summariser, known, statistics.simulated.points).score(members, event)
