"""return_levels.nc: maps of the footprint that is passed once in so many years."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.catalogue.reader import Catalogue
from frpot_cli.io.catalogue.schema import RETURN_PERIOD_UNITS
from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import resolvable, return_levels
from frpot_cli.stats.record.tails import CellTails

CAVEAT = (
    "Counts only events whose risk passes the threshold. Where other weather also brings such "
    "values, as it does away from the risk region, the true level is more extreme."
)


@dataclass(frozen=True)
class LevelChange:
    """From one climate to another. Arrays are (period, cell)."""

    climate: float
    baseline: float
    level: Array
    probability_ratio: Array  # how many times as often the baseline's level is passed


@dataclass(frozen=True)
class CellLevels:
    """In the data's sign, and in the catalogue's climate."""

    periods: Array
    level: Array  # (period, cell)
    interval: tuple[Array, Array] | None = None
    coverage: float = 0.95
    change: LevelChange | None = None


def return_levels_dataset(
    catalogue: Catalogue, levels: CellLevels, record: CellTails | None
) -> xr.Dataset:
    """`record` are the tails of the whole record, if the model has them."""
    study, periods = catalogue.study, levels.periods
    layout, quantity = study.layout, study.quantity

    def maps(
        values: Array, long_name: str, units: str = quantity.units, **attrs: Any
    ) -> xr.Variable:
        return layout.variable(values, "return_period", long_name=long_name, units=units, **attrs)

    about = {"long_name": "return period", "units": RETURN_PERIOD_UNITS}
    data = layout.to_dataset().assign_coords(return_period=("return_period", periods, about))
    data["return_level"] = maps(
        levels.level, f"return level of the {catalogue.data['intensity'].long_name}"
    )
    risk = quantity.risk_sign * catalogue.data["risk"].values
    counted, risks = resolvable(periods, risk, catalogue.frequency), np.full(len(periods), np.nan)
    if counted.any():
        risks[counted] = return_levels(risk[None], catalogue.frequency, periods[counted])[:, 0]
    data["risk_level"] = xr.Variable(
        "return_period",
        quantity.risk_sign * risks,
        {"long_name": "return level of the risk", "units": quantity.risk_units},
    )
    for name, end in zip(("lower", "upper"), levels.interval or (), strict=False):
        data[name] = maps(end, f"{name} limit of the return level", coverage=levels.coverage)
    if not study.selection.risk.holds_all_weather:
        data["return_level"].attrs["comment"] = CAVEAT
        if record is not None:
            whole = study.transform.to_data(record.level(1 / periods[:, None]), catalogue.climate)
            data["record_level"] = maps(whole, "return level in all weather, from the whole record")
    if change := levels.change:
        data["level_change"] = maps(change.level, "return level, less that in the baseline climate")
        meaning = "how many times as often the baseline climate's level is passed"
        data["probability_ratio"] = maps(change.probability_ratio, meaning, "1")
        data.attrs |= {"climate": change.climate, "baseline_climate": change.baseline}
    return data


def write_return_levels(path: Path, data: xr.Dataset, provenance: Provenance) -> None:
    write_netcdf(path, data, provenance, title="Return levels of the simulated events")


def read_return_levels(path: Path) -> CellLevels:
    with open_netcdf(path) as data:
        read = Layout.from_dataset(data).read
        periods, level = data["return_period"].values, read(data["return_level"])
        if "lower" not in data:
            return CellLevels(periods, level)
        coverage = float(data["lower"].attrs.get("coverage", CellLevels.coverage))
        change = None
        if "level_change" in data:
            maps = (read(data[name]) for name in ("level_change", "probability_ratio"))
            change = LevelChange(data.attrs["climate"], data.attrs["baseline_climate"], *maps)
        return CellLevels(
            periods, level, (read(data["lower"]), read(data["upper"])), coverage, change
        )
