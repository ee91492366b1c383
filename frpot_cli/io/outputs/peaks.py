"""peaks.nc: the risk series and its declustered peaks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, time_variable, write_netcdf
from frpot_cli.io.outputs.events import SEASON, season_variables, with_members
from frpot_cli.io.outputs.study import Study
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.climate.trend import Trend, find_trend
from frpot_cli.stats.events.seasons import Seasons


@dataclass(frozen=True)
class Peaks:
    study: Study  # its threshold is the lowest peak; outside the risk region no cell is masked yet
    time: Array  # (peak,) ascending seconds since 1970 in the study's calendar
    risk: Array
    series_time: Array  # (step,)
    series_risk: Array  # NaN where too much of the risk region is missing
    series_season: Seasons
    seasons: Seasons  # every observed season
    season_years: Array  # the share of each in which a peak could have been found

    @property
    def season(self) -> Seasons:
        return self.series_season[np.searchsorted(self.series_time, self.time)]

    @property
    def trend(self) -> Trend | None:
        """A clear one, in a study that takes the climate to be constant."""
        if self.study.climate is not None:
            return None
        return find_trend(self.risk, self.season, self.seasons, self.season_years)


def write_peaks(path: Path, peaks: Peaks, provenance: Provenance, **attrs: str | int) -> None:
    calendar, units = peaks.study.quantity.calendar, peaks.study.quantity.risk_units
    sign = peaks.study.quantity.risk_sign
    data = peaks.study.to_dataset().assign(
        time=time_variable("peak", peaks.time, calendar, "time of the peak"),
        risk=("peak", sign * peaks.risk, {"long_name": "risk at the peak", "units": units}),
        season=("peak", peaks.season.astype(np.int32), SEASON),
        series_time=time_variable("step", peaks.series_time, calendar, "time of the step"),
        series_risk=("step", sign * peaks.series_risk, {"long_name": "risk", "units": units}),
        series_season=("step", peaks.series_season.astype(np.int32), SEASON),
        **season_variables(peaks.seasons, peaks.season_years),
    )
    write_netcdf(path, data.assign_attrs(attrs), provenance, title="Peaks of the risk series")


def peaks_from_dataset(data: xr.Dataset) -> Peaks:
    study = Study.from_dataset(data)
    return Peaks(
        study,
        with_members(data["time"].values, np.asarray(data.get("season", 0))),
        study.quantity.risk_sign * data["risk"].values,
        with_members(data["series_time"].values, data["series_season"].values),
        study.quantity.risk_sign * data["series_risk"].values,
        data["series_season"].values,
        data["observed_season"].values,
        data["season_years"].values,
    )


def read_peaks(path: Path) -> Peaks:
    with open_netcdf(path) as data:
        return peaks_from_dataset(data)
