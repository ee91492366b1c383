"""occurrence.yaml, which holds the regression, and occurrence.nc, which holds its days."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from frpot_cli.errors import InputError
from frpot_cli.io.outputs.artefacts import open_netcdf, read_document, time_variable
from frpot_cli.runtime.messages import warn
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import MEANING
from frpot_cli.stats.occurrence import (
    CYCLE,
    TREND,
    DailyRecord,
    OccurrenceFit,
    daily_shares,
    rate_factor,
)

COVARIATE = "covariate_"
COLUMNS = {
    "season": MEANING,
    "year_fraction": "share of the year gone at noon",
    "steps": "time steps observed",
    "events": "events observed",
}


def occurrence_document(fit: OccurrenceFit) -> dict[str, Any]:
    record, regression = fit.record, fit.regression
    indices = {name: values for name, values in record.covariates.items() if name != TREND}
    return {
        "days": len(record.steps),
        "steps": record.steps.sum(),
        "events": record.events.sum(),
        "converged": regression.converged and not fit.separated,
        "separation": fit.separated,
        "null_deviance": fit.null_deviance,
        "residual_deviance": regression.deviance,
        "intercept": regression.intercept,
        "terms": {name: _term(fit, name) for name in regression.coefficients},
        "cycle_alone": fit.cycle,
        "correlations": {
            name: {other: np.corrcoef(values, indices[other])[0, 1] for other in indices}
            for name, values in indices.items()
        },
        "seasons": {
            "season": np.unique(record.season),
            "steps": record.season_totals(record.steps).astype(int),
            "observed": record.season_totals(record.events).astype(int),
            "expected": record.season_totals(fit.expected),
            "means": {name: record.season_means(values) for name, values in indices.items()},
        },
    }


def _term(fit: OccurrenceFit, name: str) -> dict[str, Any]:
    estimates, errors = fit.regression.coefficients[name], fit.regression.standard_errors[name]
    term: dict[str, Any] = {"estimates": estimates, "standard_errors": errors}
    if name != CYCLE:
        with np.errstate(over="ignore"):
            odds = np.exp(estimates[0])
        term = {"estimate": estimates[0], "standard_error": errors[0], "odds_ratio": odds}
    last, in_turn = fit.given_others[name], fit.in_turn[name]
    return term | {
        "degrees_of_freedom": last.degrees_of_freedom,
        "deviance": last.deviance,
        "p_value": last.p_value,
        "deviance_in_turn": in_turn.deviance,
        "p_value_in_turn": in_turn.p_value,
    }


def occurrence_dataset(fit: OccurrenceFit, time: Array, calendar: str) -> xr.Dataset:
    record, chance = fit.record, special.expit(fit.regression.log_odds)
    columns = {name: (getattr(record, name), meaning) for name, meaning in COLUMNS.items()}
    columns["probability"] = chance, "modelled probability that a step is the peak of an event"
    columns |= {COVARIATE + name: (values, name) for name, values in record.covariates.items()}
    return xr.Dataset(
        {
            name: ("time", values, {"long_name": meaning, "units": "1"})
            for name, (values, meaning) in columns.items()
        },
        {"time": time_variable("time", time, calendar, "start of the day")},
    )


def scenario_rates(path: Path, scenario: dict[str, float], month: Array, day: Array) -> Array:
    """Events expected on each of a season's days. `path` is occurrence.yaml."""
    rate, warnings = scenario_rate(path, scenario, "simulate.scenario")
    for warning in warnings:
        warn(warning)
    return rate * daily_shares(np.array(read_document(path)["cycle_alone"]), month, day)


def scenario_rate(path: Path, scenario: dict[str, float], key: str) -> tuple[float, list[str]]:
    """Events expected in a season whose covariates have these means, and warnings about `key`.

    Covariates that are not named keep their observed values.
    """
    document, warnings = read_document(path), []
    if not document["converged"]:
        raise InputError(
            f"The regression in {path} has no valid estimate, so it cannot give a rate. Remove "
            f"terms from `occurrence`, or remove {key}."
        )
    slopes = {name: term["estimate"] for name, term in document["terms"].items() if name != CYCLE}
    record, log_odds = _read_days(path.with_suffix(".nc"), list(slopes))
    for name, value in scenario.items():
        if name not in record.covariates:
            raise InputError(
                f"{key} names {name!r}, which is not a covariate of the occurrence model. Its "
                f"covariates are: {', '.join(record.covariates) or 'none'}."
            )
        means = record.season_means(record.covariates[name])
        if not means.min() <= value <= means.max():
            warnings.append(
                f"{key} sets the season mean of {name} to {value:g}, outside the observed "
                f"{means.min():.4g} to {means.max():.4g}. The rate is an extrapolation."
            )
    return document["events_per_year"] * rate_factor(record, log_odds, slopes, scenario), warnings


def _read_days(path: Path, names: list[str]) -> tuple[DailyRecord, Array]:
    with open_netcdf(path) as data:
        record = DailyRecord(
            **{name: data[name].values for name in COLUMNS},
            covariates={name: data[COVARIATE + name].values for name in names},
        )
        return record, special.logit(data["probability"].values)
