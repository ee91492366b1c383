"""losses: from a portfolio to its loss curves, with their intervals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.losses import results, tables
from frpot_cli.io.outputs.artefacts import write_netcdf
from frpot_cli.io.outputs.model import read_model
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.outputs.tables import write_table
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.losses import scan_history
from frpot_cli.runtime import messages
from frpot_cli.stages.climate import reopen
from frpot_cli.stages.job import Job
from frpot_cli.stages.portfolio import doubts, errors, smaller
from frpot_cli.stages.portfolio.events import open_events
from frpot_cli.stages.portfolio.places import place_columns
from frpot_cli.stages.portfolio.pricing import NEARNESS, EventLosses, price_events, revisit
from frpot_cli.stages.portfolio.summary import describe
from frpot_cli.stages.portfolio.terms import asked_periods, read_terms, tails_of
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.portfolio import check_portfolio
from frpot_cli.stats.diagnostics.verdicts import not_applicable
from frpot_cli.stats.losses.intervals import Estimates, luck_stretch, noise_errors
from frpot_cli.stats.losses.years import Measures, worst_years

# The stored curves have these periods too, as far as two of the studied years reach.
CURVE_PERIODS = np.concatenate(
    [[1.01, 1.1, 1.25], np.outer(10.0 ** np.arange(6), [1.5, 2, 2.5, 3, 4, 5, 7, 10]).ravel()]
)


@dataclass
class _Warnings:
    """The report repeats them."""

    given: list[str] = field(default_factory=list)

    def add(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            messages.warn(warning)
            self.given.append(warning)


def run(job: Job) -> None:
    settings = job.config.losses
    assert settings is not None
    stored, warnings = read_model(job.source("model.nc")), _Warnings()
    study, source = stored.study, open_events(job, settings, stored)
    periods, tail_period = asked_periods(settings, source.years) if source.annual else (None, 0.0)
    terms = read_terms(job, settings, stored, source)
    warnings.add(doubts.before_pricing(terms, source, study))
    warnings.add(doubts.of_settings(job, settings, source))
    cells, margins = terms.book.cells, stored.model.margins
    table, means = price_events(source, terms, margins, job.scratch(), job.pool)

    if periods is None:
        measures = Measures(np.array([*results.EVENT_QUANTILES.values()]))
        found, worst, tails = _estimates(job, table, measures, None), None, None
    else:
        years = errors.studied_years(source.years, periods[-1])
        measures = Measures(np.union1d(periods, CURVE_PERIODS[years >= 2 * CURVE_PERIODS]))
        samples = errors.choose_samples(table, means[0], years)
        wanted = [(own.events, np.searchsorted(cells, own.book.cells)) for own in samples.groups]
        tails = own.take(cells) if (own := tails_of(stored)) else None
        footprints, worst = revisit(table, wanted, _tail(table, tail_period), tails, job.pool)
        observed = errors.read_observed(job, study, samples)
        replicates = errors.replicate(
            *(table, samples, footprints, measures),
            margins=margins.take(cells),
            tails=tails,
            observed=observed,
            count=settings.replicates,
            pool=job.pool,
        )
        found = _estimates(job, table, measures, replicates)
        mean = np.array([own.loss[0, 0] for own in found])
        warnings.add(doubts.after_pricing(terms, mean, samples.groups[0], footprints[0]))
        warnings.add(doubts.of_intervals(periods, source.years, tails, observed))

    views = [view.name for view in terms.views]
    data = results.measures_dataset(found, terms.covers, views, measures, periods, source.years)
    tables.write_measures(job.target, data)
    write_table(job.target("place_losses.csv"), place_columns(terms, means, worst, tails))
    if periods is not None:
        warnings.add(_add_history(job, study, table, data))
        data.attrs |= {"years": source.years, "tail_period": tail_period}
    portfolio = terms.exposure.portfolio
    data.attrs |= {"events": len(table), "places": len(means[0]), "value": portfolio.value.sum()}
    data.attrs |= {} if source.climate is None else {"climate": source.climate}
    lines = [*describe(data)]
    if settings.smaller_set:
        lines.append(_write_smaller_set(job, table, settings.smaller_set, periods, data, warnings))
    places = results.portfolio_dataset(portfolio, terms.book.damage, terms.covers, study.layout)
    data = data.assign(places).assign_attrs(places.attrs, warnings="\n".join(warnings.given))
    write_netcdf(job.target("losses.nc"), data, job.provenance, title=results.TITLE)
    messages.result("\n".join([*lines, f"All measures: {job.config.output / 'losses.csv'}"]))


def _tail(table: EventLosses, period: float) -> tuple[Array, Array]:
    """The events of the worst years, and the weights by which they add up to the AEP's TVaR."""
    weight = worst_years(table.years(0, table.terms.covers[0]).total, period)
    occurring, year = table.occurrences(weight > 0)
    events, which = np.unique(occurring, return_inverse=True)
    return events, np.bincount(which, weight[year])


def _estimates(
    job: Job, table: EventLosses, measures: Measures, replicates: errors.Replicates | None
) -> list[Estimates]:
    """Those of each cover. The loss tables are written on the way."""
    terms, source, found = table.terms, table.source, list[Estimates]()
    path = job.target("loss_tables.nc")
    file = tables.LossTables(path, terms.covers, len(table), source.years, job.provenance)
    file.write_events(_event_rows(table))
    for number, cover in enumerate(terms.covers):
        years = [table.years(view, cover) for view in range(len(terms.views))]
        loss = np.array([*map(measures, years)])
        if source.annual:
            file.write_years(number, years[0])
        if source.annual and source.occurrences and cover.yearly_limit == np.inf:
            loss[:, 0] = [table.mean(view, cover) for view in range(len(years))]
        noise = noise_errors(loss, zip(*map(measures.influences, years), strict=True))
        others: list[Array | None] = replicates.of(number, loss) if replicates else [None, None]
        own = Estimates(loss, others, noise, measures.ceilings(cover))
        if cover.group < number:
            own = replace(own, stretch=found[cover.group].stretch)
        elif replicates and replicates.seasons:
            luck = years[0].total, replicates.seasons, own.sources()[0, :, 0, 0]
            own = replace(own, stretch=luck_stretch(*luck))
        found.append(own)
    for name in file.copy_to_csv(job.target):
        messages.note(f"note: {name} would overflow a spreadsheet, so it is in {path.name} alone")
    return found


def _event_rows(table: EventLosses) -> Iterator[dict[str, Array]]:
    years = table.parts("year") if table.source.occurrences is None else None
    for loss, frequency in zip(table.parts("loss", 0), table.parts("frequency"), strict=True):
        paid = [cover.of_events(loss[:NEARNESS][cover.group]) for cover in table.terms.covers]
        dated = {"year": next(years) + 1} if years else {}
        yield dated | {"frequency": frequency, "loss": np.array(paid)}


def _add_history(job: Job, study: Study, table: EventLosses, data: xr.Dataset) -> list[str]:
    """Returns any warning."""
    terms, history = table.terms, None
    try:
        archive = reopen(job, study.field)
        rule, climate = footprint_rule(archive, job.config.decluster), table.source.climate
        history = scan_history(archive, rule, terms.book, terms.transform, climate, job.pool)
    except InputError as error:
        messages.note(f"note: there are no observed losses, as the archive cannot be read. {error}")
    else:
        data.update(results.history_variables(history, terms.covers, data, study.field))
        tables.write_history(job.target, data)
    check = check_portfolio(history, table.years(0, terms.covers[0]), np.random.default_rng(0))
    if job.config.simulate.scenario is not None:
        check = not_applicable(check.name, "The record is not of simulate.scenario's seasons.")
    data.attrs |= results.check_attribute(check)
    if check.verdict not in ("warn", "fail"):
        return []
    return [f"The record disagrees with these losses. {check.finding}"]


def _write_smaller_set(
    job: Job,
    table: EventLosses,
    count: int,
    periods: Array | None,
    data: xr.Dataset,
    warnings: _Warnings,
) -> str:
    if periods is None:
        raise InputError(f"losses.smaller_set cannot shrink a {table.source.kind} catalogue.")
    chosen, error = smaller.choose_smaller_set(table, count, periods, data["loss"].values[0, :, 0])
    data["smaller_set_error"] = "group", error, {"long_name": "largest relative error of a measure"}
    write_netcdf(job.target("smaller_set.nc"), chosen, job.provenance, title="A smaller set")
    size, name = len(np.unique(chosen["stand_in"])), data["group"].values[error.argmax()]
    if error.max() > smaller.TOLERANCE:
        warnings.add([f"The smaller set is {error.max():.0%} out for {name}. Raise its size."])
    return f"A set of {size:,} events keeps every measure of the whole to {error[0]:.1%}."
