"""From the settings to what is priced: the book, its covers, the views and the periods."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.config.sections.losses import BASE, ExcessSettings, LossesSettings
from frpot_cli.errors import InputError
from frpot_cli.io.formats.source import abridged
from frpot_cli.io.losses.curves import read_curves
from frpot_cli.io.losses.exposure import Exposure, read_exposure
from frpot_cli.io.outputs.artefacts import read_document
from frpot_cli.io.outputs.model import StoredModel
from frpot_cli.io.outputs.occurrence import scenario_rate
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.places.cells import name_cell
from frpot_cli.io.scan.footprints import footprint_rule
from frpot_cli.io.scan.losses import scan_quantile
from frpot_cli.stages.climate import reopen
from frpot_cli.stages.job import Job
from frpot_cli.stages.portfolio.events import EventSource
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.losses.book import Book
from frpot_cli.stats.losses.damage import Damage, ExcessPower
from frpot_cli.stats.losses.views import View
from frpot_cli.stats.losses.years import Cover
from frpot_cli.stats.record.tails import CellTails
from frpot_cli.stats.transform import Transform

USUAL_PERIODS = np.array([2.0, 5, 10, 20, 50, 100, 200, 500, 1000])
USUAL_TAIL, FEWEST_YEARS = 200.0, 5  # of those that pass a period's loss
RAREST_BASE = 0.25  # the share of steps that may pass a quantile


@dataclass(frozen=True)
class Terms:
    exposure: Exposure
    book: Book
    covers: list[Cover]  # the whole, each group, and then each layer
    views: list[View]
    transform: Transform  # at the book's cells

    def in_view(self, footprints: Array, view: View) -> Array:
        """The base view's footprints in another."""
        if view.climate == self.views[0].climate:
            return footprints
        return view.footprints(self.modelled(footprints), self.transform)

    def modelled(self, footprints: Array) -> Array:
        return self.transform.to_model(footprints, self.views[0].climate)


def read_terms(
    job: Job, settings: LossesSettings, stored: StoredModel, source: EventSource
) -> Terms:
    study, given = stored.study, settings.vulnerability
    damage: Damage
    if isinstance(given, ExcessSettings):
        exposure = read_exposure(settings, study.layout, [""])
        damage = _excess_power(job, given, stored, np.unique(exposure.portfolio.cell))
    else:
        damage = read_curves(given, study.quantity.sign)
        exposure = read_exposure(settings, study.layout, damage.names)
    book, views = Book(exposure.portfolio, damage), _views(job, settings, stored, source)
    covers = _covers(settings, exposure.groups)
    return Terms(exposure, book, covers, views, study.transform.take(book.cells))


def tails_of(stored: StoredModel) -> CellTails | None:
    """Those that give the catalogue's levels their intervals."""
    return stored.event_tails or stored.model.margins.tails


def _excess_power(job: Job, given: ExcessSettings, stored: StoredModel, cells: Array) -> Damage:
    """The base is that of the record's last climate, whatever the view."""
    study, sign = stored.study, stored.study.quantity.sign
    base = np.full(len(study.layout.cells), np.nan)
    if given.quantile is not None:
        base[cells] = sign * _quantile(job, given.quantile, study, cells)
    elif given.return_period is None:
        base[cells] = given.level
    elif tails := stored.model.margins.tails:
        base[cells] = sign * tails.level(tails.yearly_rate(given.return_period))[cells]
    else:
        raise InputError(
            "losses.vulnerability.return_period needs the tails of the whole record. Use "
            "`quantile` or `level`, or fit with margins.method: record."
        )
    if given.excess == "relative" and (wrong := cells[~(base[cells] > 0)]).size:
        raise InputError(
            f"losses.vulnerability: damage starts at {base[wrong[0]]:g} at "
            f"{name_cell(study.layout, study.layout.cells[wrong[0]])}, and a relative excess needs "
            "a start above 0. Set `excess: absolute`."
        )
    unit = base if given.excess == "relative" else np.ones(len(base))
    return ExcessPower(base, sign * unit, given.power, given.factor)


def _quantile(job: Job, quantile: float, study: Study, cells: Array) -> Array:
    upper = study.quantity.sign > 0
    if (chance := 1 - quantile if upper else quantile) > RAREST_BASE:
        raise InputError(
            f"losses.vulnerability.quantile is {quantile:g}, so ordinary weather would do damage, "
            f"which no event holds. In {'an upper' if upper else 'a lower'} tail, give "
            f"{f'{1 - RAREST_BASE:g} or more' if upper else f'{RAREST_BASE:g} or less'}."
        )
    archive = reopen(job, study.field)
    rule = footprint_rule(archive, job.config.decluster)
    return scan_quantile(archive, rule, study.layout.cells[cells], chance, job.pool)


def _covers(settings: LossesSettings, groups: list[str]) -> list[Cover]:
    covers = [Cover(name, number) for number, name in enumerate(groups)]
    for name, layer in settings.layers.items():
        if name in groups:
            raise InputError(f"losses.layers.{name} has the name of a group. Choose another.")
        if layer.group not in groups:
            raise InputError(
                f"losses.layers.{name}.group is {layer.group}, and the portfolio has "
                f"{abridged(groups)}. Choose one, in quotes if it looks like a number."
            )
        limit = layer.limit or np.inf
        yearly = np.inf if layer.reinstatements is None else limit * (1 + layer.reinstatements)
        covers.append(Cover(name, groups.index(layer.group), layer.attachment, limit, yearly))
    return covers


def _views(
    job: Job, settings: LossesSettings, stored: StoredModel, source: EventSource
) -> list[View]:
    study, usual = stored.study, job.config.simulate.scenario
    scenarios = [usual or {}, *(view.scenario or {} for view in settings.views.values())]
    covariates = sorted({name for scenario in scenarios for name in scenario})
    views = [View(BASE, source.climate, 1.0, _rate_errors(job, usual, covariates))]
    for name, view in settings.views.items():
        if view.climate is not None and study.climate is None:
            raise InputError(
                f"losses.views.{name}.climate needs a fit with a `climate` section. Add one, as "
                "climate: {covariate: {file: gmst.csv, column: anomaly}}."
            )
        own = replace(views[0], name=name)
        if view.climate is not None:
            own = replace(own, climate=view.climate)
        if view.scenario is not None:
            if not source.annual:
                raise InputError(
                    f"losses.views.{name}.scenario changes the rate of events, which a "
                    f"{source.kind} catalogue lacks. Set losses.years."
                )
            rate = _rate(job, view.scenario, f"losses.views.{name}.scenario")
            factor = rate / (stored.model.events_per_year if usual is None else _rate(job, usual))
            errors = _rate_errors(job, view.scenario, covariates)
            own = replace(own, rate_factor=factor, rate_errors=errors)
        views.append(own)
    summed = study.quantity.accumulation and len(study.selection.lags) > 1
    effect, climates = study.climate, {view.climate for view in views}
    if effect and effect.kind == "shift" and summed and climates != {effect.reference}:
        raise InputError(
            "A shift of each step cannot be applied to totals over a window, so these losses are "
            "of the record's last climate only. Set climate.effect: scale, or ask for no other."
        )
    return views


def _rate(job: Job, scenario: dict[str, float], key: str = "simulate.scenario") -> float:
    return scenario_rate(job.source("occurrence.yaml"), scenario, key)[0]


def _rate_errors(job: Job, scenario: dict[str, float] | None, covariates: list[str]) -> Array:
    """The log of the rate is nearly linear in each slope."""
    errors = np.zeros(len(covariates))
    for name, value in (scenario or {}).items():
        effect = np.log(_rate(job, {name: value}) / _rate(job, {}))
        term = read_document(job.source("occurrence.yaml"))["terms"][name]
        errors[covariates.index(name)] = effect * term["standard_error"] / (term["estimate"] or 1)
    return errors


def asked_periods(settings: LossesSettings, years: int) -> tuple[Array, float]:
    """Those of losses.csv, and that of the places' shares."""
    usual = USUAL_PERIODS[: max(np.count_nonzero(years >= FEWEST_YEARS * USUAL_PERIODS), 1)]
    tail = settings.tail_period or min(USUAL_TAIL, usual[-1])
    periods = np.unique(settings.periods or usual).astype(float)
    for key, longest in (("periods", periods[-1]), ("tail_period", tail)):
        if longest > years:
            raise InputError(
                f"losses.{key} has {longest:,g} years, and only {years:,} were simulated. Set "
                f"losses.years or simulate.years to {20 * longest:.0f} or more."
            )
    return periods, tail
