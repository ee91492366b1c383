"""Small synthetic archives, and ways to read them back."""

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.io.archive import open_archive

LAT, LON = np.arange(48.0, 52.0), np.arange(-2.0, 3.0)


def gusts(steps=40, start="2000-01-01", freq="6h", lat=LAT, lon=LON, seed=0):
    """A clean file: ascending axes, plain floats, and storms that lift the whole field."""
    rng = np.random.default_rng(seed)
    level = rng.gamma(4, 3, steps)[:, None, None]
    values = level + rng.uniform(0, 3, (steps, len(lat), len(lon)))
    return xr.Dataset(
        {"fg10": (("time", "latitude", "longitude"), values.astype("f4"), {"units": "m s**-1"})},
        {"time": pd.date_range(start, periods=steps, freq=freq), "latitude": lat, "longitude": lon},
    )


def stations(steps=40):
    data = gusts(steps).isel(latitude=0, drop=True).rename(longitude="station")
    return data.assign_coords(
        station=["06610", "BAS", "Säntis", "GVE", "LUG"],
        lon=("station", [6.9, 7.6, 9.3, 6.1, 9.0]),
        lat=("station", [46.8, 47.5, 47.2, 46.2, 46.0]),
    )


def save(folder, *datasets, **options):
    for number, data in enumerate(datasets):
        data.to_netcdf(folder / f"part{number}.nc", **options)
    return folder / "part*.nc"


def archive(files, variable="fg10", **keys):
    return open_archive(InputSettings(files=files, variable=variable, **keys))


def cube(opened):
    """Every value, as (time, *space)."""
    values = np.empty((len(opened.time), len(opened.layout.cells)), dtype="f4")
    for steps, block in opened.blocks():
        values[steps] = block
    return opened.layout.to_grid(values)


def seconds(data):
    return data["time"].values.astype("datetime64[s]").astype(int)


def assert_reads_as(opened, clean, atol=0):
    np.testing.assert_array_equal(opened.time, seconds(clean))
    for axis in ("latitude", "longitude"):
        np.testing.assert_allclose(opened.layout.coords[axis], clean[axis], atol=1e-3)
    np.testing.assert_allclose(cube(opened), clean["fg10"], atol=atol, rtol=1e-6)


def area_mean(field):
    return field.astype(float).weighted(np.cos(np.radians(field["latitude"]))).mean(field.dims[-2:])


def config(folder, files, variable="fg10", **sections):
    """A config that keeps every step as a peak, unless `decluster` says otherwise."""
    document = {"decluster": {"separation": "0h", "window": "0h"}, "compute": {"workers": 1}}
    document |= sections | {"output": "out"}
    document["input"] = {"files": str(files), "variable": variable} | sections.get("input", {})
    document["exceed"] = {"plots": False} | sections.get("exceed", {})
    (folder / "config.yaml").write_text(yaml.safe_dump(document))
    return folder / "config.yaml"


def output(folder, name):
    return xr.load_dataset(folder / "out" / name, decode_times=False)


def select_events(frpot, path):
    """Runs decluster and exceed, and returns all that they said."""
    outcomes = [frpot(stage, path) for stage in ("decluster", "exceed")]
    assert [outcome.status for outcome in outcomes] == [0, 0], outcomes
    return "".join(outcome.stdout + outcome.stderr for outcome in outcomes)
