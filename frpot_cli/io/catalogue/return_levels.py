"""return_levels.nc: maps of the footprint that is passed once in so many years."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from frpot_cli.io.catalogue.reader import Catalogue
from frpot_cli.io.catalogue.schema import RETURN_PERIOD_UNITS
from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import return_levels

CAVEAT = (
    "Counts only events whose risk passes the threshold. Where other weather also brings high "
    "values, as it does away from the risk region, the true level is higher."
)


@dataclass(frozen=True)
class CellLevels:
    periods: Array
    level: Array  # (period, cell)
    interval: tuple[Array, Array] | None = None
    coverage: float = 0.95


def return_levels_dataset(catalogue: Catalogue, periods: Array, levels: Array) -> xr.Dataset:
    """`levels` is (period, cell)."""
    layout, quantity = catalogue.study.layout, catalogue.study.quantity
    period = xr.Variable(
        "return_period", periods, {"long_name": "return period", "units": RETURN_PERIOD_UNITS}
    )
    return (
        layout.to_dataset()
        .assign_coords(return_period=period)
        .assign(
            return_level=layout.variable(
                levels,
                "return_period",
                long_name=f"return level of the {catalogue.data['intensity'].long_name}",
                units=quantity.units,
                comment=CAVEAT,
            ),
            risk_level=xr.Variable(
                "return_period",
                return_levels(catalogue.risk[None], catalogue.frequency, periods)[:, 0],
                {"long_name": "return level of the risk", "units": quantity.risk_units},
            ),
        )
    )


def write_return_levels(path: Path, data: xr.Dataset, provenance: Provenance) -> None:
    write_netcdf(path, data, provenance, title="Return levels of the simulated events")


def read_return_levels(path: Path) -> CellLevels:
    with open_netcdf(path) as data:
        read = Layout.from_dataset(data).read
        periods, level = data["return_period"].values, read(data["return_level"])
        if "lower" not in data:
            return CellLevels(periods, level)
        coverage = float(data["lower"].attrs.get("coverage", CellLevels.coverage))
        return CellLevels(periods, level, (read(data["lower"]), read(data["upper"])), coverage)
