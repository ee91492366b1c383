"""The spectral and the censored likelihood. They differ only in the level of censoring."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.censored import (
    CensoredIntensity,
    ConditionalDensity,
    ExponentMeasure,
    Quadrature,
)
from frpot_cli.stats.dependence.densities.factors import DENSE_POINTS, VecchiaFactor, make_factor
from frpot_cli.stats.dependence.estimators.likelihood_plan import (
    MOST_FOR_EXPONENT_MEASURE,
    plan_likelihood,
)
from frpot_cli.stats.dependence.estimators.normaliser import SelectionMeasure
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.dependence.estimators.triggers import cell_thresholds, trigger_levels
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.margins.transform import Margins

# Dimensions times quadrature points in one evaluation: about a tenth of a second.
QUADRATURE_WORK, FEWEST_POINTS, MOST_POINTS = 12_000_000, 64, 4_096
FEWEST_EFFECTIVE_DRAWS = 30

Measure = Callable[[Dependence, Margins], float]


@dataclass(frozen=True)
class _Term:
    events: Array
    columns: Array
    censored: Array  # (event, column): entries that stand at their level
    log_density: Callable[[Dependence, Array], Array]


class Likelihood:
    """Minus the log-likelihood of the data, the Jacobian of the margins included."""

    def __init__(self, data: Observations, reference: Dependence, *, local: bool) -> None:
        self.data, self._reference, self._local = data, reference, local
        self.plan = plan = plan_likelihood(data)
        self._warnings = [*data.warnings, *plan.warnings]
        self.details: dict[str, float | int | str] = {"factor": "dense", "subsets": plan.subsets}
        self._exposure = _exposure(data)
        self._terms: list[_Term] = []
        self._normalisers: list[tuple[Array, Measure]] = []
        # How many times each value's density enters.
        self._counted = np.zeros(data.observed.shape, np.int16)
        for columns in plan.blocks:
            self._add_block(columns)
        if plan.conditioned is not None:
            self._add_conditioned(plan.conditioned)
        if not self._counted.any():
            raise InputError(
                "The likelihood has nothing to fit: no event has an uncensored value where one is "
                "needed, or every event has a dry cell in the risk region. Set "
                "dependence.selection to exact, and lower dependence.censor_below if it is set."
            )
        self.size = sum(term.censored.size for term in self._terms)
        self._used = np.unique(np.concatenate([term.columns for term in self._terms]))
        self.details["points"] = len(self._used)
        self.details["censored_share"] = float(1 - data.observed.mean())

    def __call__(self, dependence: Dependence, margins: Margins) -> Array:
        z, level = self.data.z(margins), self.data.level_z(margins)
        scale, xi = (self.data.at_points(one)[self._used] for one in (margins.scale, margins.xi))
        loss = (self._counted[:, self._used] * (np.log(scale) + xi * z[:, self._used])).sum(axis=1)
        for term in self._terms:
            block = np.where(
                term.censored, level[term.columns], z[np.ix_(term.events, term.columns)]
            )
            loss[term.events] -= term.log_density(dependence, block)
        for events, log_measure in self._normalisers:
            if self._exposure is None:
                loss[events] += log_measure(dependence, margins)
            else:
                loss += self._exposure * np.exp(log_measure(dependence, margins)) / len(loss)
                loss[events] -= np.log(self._exposure)
        return loss

    @property
    def warnings(self) -> list[str]:
        """Those of the set-up, and of the latest evaluation."""
        draws = [m.effective_draws for _, m in self._normalisers if isinstance(m, SelectionMeasure)]
        if not draws or min(draws) >= FEWEST_EFFECTIVE_DRAWS:
            return self._warnings
        rough = (
            f"The likelihood's normaliser rests on about {min(draws):.0f} effective draws, because "
            "the fitted model seldom makes such events. dependence.method: gradient-score needs "
            "no normaliser."
        )
        return [*self._warnings, rough]

    def _add_block(self, columns: Array) -> None:
        data = self.data
        events, measure = self._entry(columns)
        if measure is None:
            return
        self._normalisers.append((events, measure))
        points, observed = data.points[columns], data.observed[np.ix_(events, columns)]
        factor = make_factor(points, self._reference, data.options.factor, data.options.neighbours)
        self.details["factor"] = factor.kind
        complete = observed.all(axis=1)
        if complete.any():
            self._add(events[complete], columns, lambda d, z: d.family.log_intensity(factor(d), z))
        if complete.all():
            return
        if isinstance(factor, VecchiaFactor):
            self._add_by_point(events[~complete], columns, factor)
        else:
            intensity = CensoredIntensity(points, observed[~complete], self._quadrature)
            self._add(events[~complete], columns, intensity)

    def _add(
        self, events: Array, columns: Array, log_density: Callable[[Dependence, Array], Array]
    ) -> None:
        observed = self.data.observed[np.ix_(events, columns)]
        self._counted[np.ix_(events, columns)] += observed
        self._terms.append(_Term(events, columns, ~observed, log_density))

    def _add_by_point(self, events: Array, columns: Array, factor: VecchiaFactor) -> None:
        observed = self.data.observed[np.ix_(events, columns)]
        used = factor.clear(~observed)
        if not self._local or self.data.options.joint or used.mean() < 0.5:
            raise InputError(
                f"A likelihood of {len(columns)} points needs the Vecchia factor, which takes "
                "censored values only if they are few, for Brown-Resnick, and without "
                "dependence.joint. Use a smaller risk.region, dependence.selection: ignored, or "
                "another dependence.method."
            )
        self._warnings.append(
            f"The Vecchia likelihood leaves out {np.count_nonzero(~used)} values that have a dry "
            "or censored neighbour, so its allowance for the selection is approximate."
        )

        def log_intensity(dependence: Dependence, z: Array) -> Array:
            whitening = factor(dependence)
            innovations, censored = whitening.innovations(z), ~observed[:, whitening.owner]
            terms = whitening.log_densities(innovations)
            terms[censored] = log_ndtr(innovations[censored])
            return terms.sum(axis=1, where=used[:, whitening.owner]) - z[:, whitening.anchor]

        self._add(events, columns, log_intensity)

    def _add_conditioned(self, subsets: Array) -> None:
        """Taking only events whose region is wet biases nothing: the region is given."""
        data, region = self.data, self.data.region
        events = np.flatnonzero(data.wet[:, region].all(axis=1))
        self.details["events_with_wet_region"] = len(events)
        if left_out := len(data.wet) - len(events):
            self._warnings.append(
                f"Cells outside the risk region are left out of the likelihood in {left_out} of "
                f"{len(data.wet)} events, which have a dry cell inside it."
            )
        if not len(events):
            return
        outside, positions, counts = np.unique(subsets, return_inverse=True, return_counts=True)
        columns = np.concatenate([region, outside])
        observed = data.observed[np.ix_(events, outside)]
        density = ConditionalDensity(
            data.points[columns], len(region), positions, observed, self._quadrature
        )
        self._counted[np.ix_(events, outside)] += observed * counts
        self._terms.append(
            _Term(events, columns, np.pad(~observed, ((0, 0), (len(region), 0))), density)
        )

    def _entry(self, columns: Array) -> tuple[Array, Measure | None]:
        """The events that enter a block, and the measure of the set that they fall in."""
        data, entry = self.data, self.plan.entry
        events = np.arange(len(data.sample))
        if entry == "selection" and (
            trigger_levels(data.selection) is None or len(data.region) > MOST_FOR_EXPONENT_MEASURE
        ):
            return events, SelectionMeasure(data.sample, data.margins, data.options.seed)
        if entry == "location":
            levels = np.maximum(data.margins.location, data.level)
        else:
            levels = np.maximum(cell_thresholds(data.selection), data.level)
        deciding = columns[np.isfinite(data.at_points(data.margins.to_log_pareto(levels))[columns])]
        if not len(deciding):
            return events, None
        if entry != "selection":
            high = (data.values >= levels).reshape(len(events), -1)[:, deciding]
            events = np.flatnonzero((high & data.observed[:, deciding]).any(axis=1))
        measure = ExponentMeasure(data.points[deciding], self._quadrature)
        return events, lambda d, m: measure(d, data.at_points(m.to_log_pareto(levels))[deciding])

    @cached_property
    def _quadrature(self) -> Quadrature:
        data, plan = self.data, self.plan
        sets = [*plan.blocks, *(() if plan.conditioned is None else plan.conditioned)]
        work = sum(int(np.count_nonzero(~data.observed[:, columns])) for columns in sets)
        work += sum(min(len(columns), MOST_FOR_EXPONENT_MEASURE) ** 2 for columns in plan.blocks)
        affordable = 2 ** int(np.log2(max(QUADRATURE_WORK // max(work, 1), FEWEST_POINTS)))
        count = data.options.integration_points or min(affordable, MOST_POINTS)
        quadrature = Quadrature(count, max(map(len, sets)), data.options.seed)
        self.details["integration_points"] = quadrature.digits.shape[1]
        return quadrature


def _exposure(data: Observations) -> float | None:
    """For the Poisson form: the expected number of events per unit of measure."""
    options = data.options
    if options.likelihood != "poisson":
        return None
    if options.selection != "exact":
        raise InputError(
            "The Poisson likelihood models the number of selected events, so it needs "
            "dependence.selection: exact."
        )
    if len(data.region) > DENSE_POINTS:
        raise InputError(
            "The Poisson likelihood needs an exact normaliser, which a risk region of more than "
            f"{DENSE_POINTS} points does not have. Set dependence.likelihood to conditional."
        )
    if options.exceedances_per_year is None:
        raise InputError(
            "The Poisson likelihood needs to know how often a cell exceeds its location b, which "
            "the events alone do not tell. Set margins.method to all-steps, or give "
            "dependence.exceedances_per_year."
        )
    return options.exceedances_per_year * data.sample.years
