"""Logistic regression of whether a time step is the peak of an event (the paper's section 6.4).

Covariates are daily, so the steps of one day form one binomial count. Coefficients and changes
of deviance are those of the regression on single steps.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.eof import annual_waves
from frpot_cli.stats.events.seasons import Seasons

TREND, CYCLE = "year", "cycle"
DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
ITERATIONS = 100


def year_fraction(month: Array, day: Array) -> Array:
    return (DAYS_BEFORE_MONTH[month - 1] + day - 0.5) / 365


@dataclass(frozen=True)
class DailyRecord:
    """One row for each observed day."""

    season: Seasons
    year_fraction: Array
    steps: Array  # time steps observed
    events: Array  # those of them that are the peak of an event
    covariates: dict[str, Array]  # NaN where unknown

    @property
    def complete(self) -> Array:
        """Whether each day has every covariate."""
        return np.isfinite(np.column_stack([self.steps, *self.covariates.values()])).all(axis=1)

    def take(self, days: Array) -> "DailyRecord":
        covariates = {name: values[days] for name, values in self.covariates.items()}
        return DailyRecord(
            self.season[days],
            self.year_fraction[days],
            self.steps[days],
            self.events[days],
            covariates,
        )

    def season_means(self, values: Array) -> Array:
        """The mean of daily values over the steps of each season."""
        return self.season_totals(values * self.steps) / self.season_totals(self.steps)

    def season_totals(self, values: Array) -> Array:
        return np.bincount(np.unique(self.season, return_inverse=True)[1], values)


@dataclass(frozen=True)
class Regression:
    """log odds = intercept + the sum over terms of columns @ coefficients."""

    intercept: float
    coefficients: dict[str, Array]
    standard_errors: dict[str, Array]
    log_odds: Array  # (day,) that one step is the peak of an event
    deviance: float
    converged: bool


@dataclass(frozen=True)
class DevianceTest:
    """The likelihood-ratio test of one term."""

    degrees_of_freedom: int
    deviance: float

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, self.deviance))


@dataclass(frozen=True)
class OccurrenceFit:
    record: DailyRecord  # the days used
    regression: Regression
    null_deviance: float
    in_turn: dict[str, DevianceTest]  # each term added to those before it
    given_others: dict[str, DevianceTest]  # each term added to all the others
    cycle: Array  # coefficients of the annual waves alone, which place events within a season
    separated: bool  # the likelihood has no maximum

    @property
    def expected(self) -> Array:
        """Events expected on each day."""
        return self.record.steps * special.expit(self.regression.log_odds)


def fit_occurrence(record: DailyRecord, *, harmonics: int) -> OccurrenceFit:
    """Regress on the annual cycle and on every covariate of a record with no gaps."""
    terms = {CYCLE: annual_waves(record.year_fraction, harmonics)} if harmonics else {}
    terms |= {name: values[:, None] for name, values in record.covariates.items()}
    _check_identifiable(record, terms)
    names = list(terms)

    def fit(chosen: list[str]) -> Regression:
        return _regress(record, {name: terms[name] for name in chosen})

    def test(name: str, without: Regression, with_it: Regression) -> DevianceTest:
        return DevianceTest(terms[name].shape[1], max(without.deviance - with_it.deviance, 0.0))

    nested = [fit(names[:count]) for count in range(len(names) + 1)]
    dropped = {name: fit([other for other in names if other != name]) for name in names}
    converged = all(each.converged for each in (*nested, *dropped.values()))
    return OccurrenceFit(
        record,
        replace(nested[-1], converged=converged),
        nested[0].deviance,
        {name: test(name, *nested[place : place + 2]) for place, name in enumerate(names)},
        {name: test(name, dropped[name], nested[-1]) for name in names},
        nested[1].coefficients[CYCLE] if harmonics else np.zeros(0),
        _separated(record, _design(record, terms)[0]),
    )


def rate_factor(
    record: DailyRecord, log_odds: Array, slopes: dict[str, float], scenario: dict[str, float]
) -> float:
    """How many times more events the observed seasons would have had under a scenario.

    Each covariate named is shifted, season by season, until its season mean is the given value.
    Holding it constant instead would lose the stormy spells, and so understate the rate.
    """
    season = np.unique(record.season, return_inverse=True)[1]
    shift = sum(
        slopes[name] * (value - record.season_means(record.covariates[name])[season])
        for name, value in scenario.items()
    )
    shifted, fitted = (record.steps @ special.expit(odds) for odds in (log_odds + shift, log_odds))
    return float(shifted / fitted)


def daily_shares(cycle: Array, month: Array, day: Array) -> Array:
    """The share of a season's events that falls on each of its days."""
    return special.softmax(annual_waves(year_fraction(month, day), len(cycle) // 2) @ cycle)


def _design(record: DailyRecord, terms: dict[str, Array]) -> tuple[Array, Array, Array]:
    """The intercept and standardised columns, with their centres and spreads."""
    columns = np.hstack([np.empty((len(record.steps), 0)), *terms.values()])
    centre = columns.mean(axis=0)
    spread = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), np.inf)
    return np.column_stack([np.ones(len(columns)), (columns - centre) / spread]), centre, spread


def _regress(record: DailyRecord, terms: dict[str, Array]) -> Regression:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    design, centre, spread = _design(record, terms)
    quiet = record.steps - record.events
    with warnings.catch_warnings():
        # Separation and non-convergence are reported in the fit.
        warnings.simplefilter("ignore")
        model = GLM(np.column_stack([record.events, quiet]), design, family=Binomial())
        result = model.fit(maxiter=ITERATIONS)
        slopes, errors = result.params[1:] / spread, result.bse[1:] / spread
    log_odds = design @ result.params
    likelihood = record.events @ special.log_expit(log_odds) + quiet @ special.log_expit(-log_odds)
    ends = np.cumsum([columns.shape[1] for columns in terms.values()], dtype=int)
    return Regression(
        float(result.params[0] - slopes @ centre),
        dict(zip(terms, np.split(slopes, ends)[:-1], strict=True)),
        dict(zip(terms, np.split(errors, ends)[:-1], strict=True)),
        log_odds,
        float(-2 * likelihood),
        bool(result.converged),
    )


def _check_identifiable(record: DailyRecord, terms: dict[str, Array]) -> None:
    if not 0 < record.events.sum() < record.steps.sum():
        raise InputError(
            f"{record.events.sum()} of the {record.steps.sum()} time steps that have every "
            "covariate are events, so there is nothing to regress. Use covariates that cover "
            "the period of the archive, or change the threshold."
        )
    design, width = _design(record, terms)[0], 1
    remedies = {TREND: "Set occurrence.trend to false", CYCLE: "Lower occurrence.harmonics"}
    for name, columns in terms.items():
        width += columns.shape[1]
        if np.linalg.matrix_rank(design[:, :width], rtol=1e-7) < width:
            raise InputError(
                f"The occurrence term {name!r} is constant on the {len(design)} days used, or "
                f"repeats the terms before it. {remedies.get(name, 'Remove it')}."
            )


def _separated(record: DailyRecord, design: Array) -> bool:
    """Whether some direction never lowers an event's odds nor raises a quiet step's."""
    signed = np.vstack([design[record.events > 0], -design[record.events < record.steps]])
    best = optimize.linprog(-signed.sum(axis=0), -signed, np.zeros(len(signed)), bounds=(-1, 1))
    return bool(best.status == 0 and -best.fun > 1e-4)
