"""The dispersion and the seasonal cycle of events, in model.nc and catalogue.nc."""

import xarray as xr

from frpot_cli.stats.catalogue.arrivals import Arrivals


def arrival_variables(arrivals: Arrivals | None) -> dict[str, xr.Variable]:
    if arrivals is None:
        return {}
    cycle = {"long_name": "share of the events on each day of the season", "units": "1"}
    separation = {"long_name": "least time between events", "units": "h"}
    variables = {
        "seasonal_cycle": xr.Variable("season_day", arrivals.cycle, cycle),
        "separation": xr.Variable((), arrivals.separation, separation),
    }
    if arrivals.dispersion is not None:
        dispersion = {"long_name": "variance over mean of a season's events", "units": "1"}
        variables["dispersion"] = xr.Variable((), arrivals.dispersion, dispersion)
        link = {"long_name": "correlation of an event's strength with its season", "units": "1"}
        variables["storminess"] = xr.Variable((), arrivals.storminess, link)
    return variables


def read_arrivals(data: xr.Dataset) -> Arrivals | None:
    """None for a file without them, whose counts are Poisson and whose dates are uniform."""
    if "seasonal_cycle" not in data:
        return None
    names = (name for name in ("dispersion", "separation", "storminess") if name in data)
    return Arrivals(data["seasonal_cycle"].values, **{name: float(data[name]) for name in names})
