"""The tails of the cells, and the summary of the record behind them, as NetCDF variables."""

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.artefacts import time_variable
from frpot_cli.io.outputs.events import SEASON, with_members
from frpot_cli.io.outputs.study import Study
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.tails import CellTails

# Dimensions, meaning, and whether it has the data's units. Cells are in the order of the layout.
_SUMMARY = {
    "step_season": (("step",), "position of the step's season in record_seasons", False),
    "peaks": (("rank", "cell"), "largest peaks of the footprint", True),
    "peak_step": (("rank", "cell"), "position of the peak in record_time", False),
    "shares": (("season", "cell"), "observed share of the season", False),
    "maxima": (("season", "cell"), "largest footprint of the season", True),
    "means": (("season", "cell"), "mean footprint of the season", True),
    "variances": (("season", "cell"), "variance of the season's footprints, in units^2", False),
    "lowest": (("cell",), "lowest footprint", True),
    "quantiles": (("quantile", "cell"), "0.95, 0.98 and 0.99 quantiles of single steps", True),
}


def tails_variables(
    tails: CellTails, study: Study, prefix: str = "tails"
) -> dict[str, xr.Variable]:
    layout, units, knot = study.layout, study.quantity.units, f"{prefix}_knot"

    def table(values: np.ndarray, meaning: str, units: str) -> xr.Variable:
        return layout.variable(values, knot, long_name=meaning, units=units)

    rate = {"long_name": "peaks in a season-year", "units": "1"}
    degrees = {"long_name": "degrees of freedom of the errors", "units": "1", "skew": tails.skew}
    return {
        f"{prefix}_rate": xr.Variable(knot, tails.rates, rate),
        f"{prefix}_level": table(
            study.as_stored(tails.levels), "footprint that is passed at each rate", units
        ),
        f"{prefix}_error": table(tails.errors, "standard error of log(level - origin)", "1"),
        f"{prefix}_origin": layout.variable(
            study.as_stored(tails.origin), long_name="least extreme level", units=units
        ),
        f"{prefix}_degrees": xr.Variable((), float(tails.degrees), degrees),
    }


def tails_from_dataset(data: xr.Dataset, study: Study, prefix: str = "tails") -> CellTails | None:
    if f"{prefix}_level" not in data:
        return None
    levels, errors, origin = (
        study.layout.read(data[f"{prefix}_{name}"]) for name in ("level", "error", "origin")
    )
    rates, degrees = data[f"{prefix}_rate"].values, data[f"{prefix}_degrees"]
    levels, origin = study.as_modelled(levels), study.as_modelled(origin)
    return CellTails(rates, levels, errors, origin, float(degrees), degrees.attrs.get("skew", 0.0))


def summary_variables(summary: RecordSummary, study: Study) -> dict[str, xr.Variable]:
    quantity = study.quantity
    return {
        "record_seasons": xr.Variable("record_season", summary.seasons.astype(np.int32), SEASON),
        "record_time": time_variable("record_step", summary.time, quantity.calendar, "time"),
    } | {
        f"record_{name}": xr.Variable(
            [f"record_{dim}" for dim in dims],
            getattr(summary, name) * (quantity.sign if has_units else 1),
            {"long_name": meaning, "units": quantity.units if has_units else "1"},
        )
        for name, (dims, meaning, has_units) in _SUMMARY.items()
    }


def summary_from_dataset(data: xr.Dataset, study: Study) -> RecordSummary | None:
    if "record_peaks" not in data:
        return None
    seasons = data["record_seasons"].values.astype(np.int64)
    time = with_members(data["record_time"].values, seasons[data["record_step_season"].values])
    arrays = {
        name: data[f"record_{name}"].values * (study.quantity.sign if has_units else 1)
        for name, (_, _, has_units) in _SUMMARY.items()
    }
    return RecordSummary(seasons, time, **arrays)
