"""A small synthetic archive, taken as far as events.nc for each test."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from scipy.ndimage import gaussian_filter

GRID = {"latitude": [50.0, 51.0, 52.0], "longitude": [0.0, 1.0, 2.0, 3.0]}
FIXED = {"kappa": 2, "nu": 1, "tau_s": 200, "anisotropy": 1}


@pytest.fixture(scope="session")
def small_archive(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("archive"), np.random.default_rng(0)
    time = xr.date_range("2001-01-01", "2008-12-31")
    noise = gaussian_filter(rng.normal(size=(2, len(time), 3, 4)), (0, 0.6, 1, 1), mode="wrap")
    noise /= noise.std()
    dims, height = ("time", *GRID), rng.uniform(0, 900, (3, 4))
    xr.Dataset(
        {
            "gust": (dims, 20 + (2 + height / 500) * noise[0], {"units": "m s-1"}),
            "rain": (dims, np.maximum(np.exp(noise[1]) - 1, 0), {"units": "mm"}),
        },
        {"time": time, **GRID},
    ).to_netcdf(folder / "archive.nc")
    static = {"height": height, "holed": np.where(height == height.max(), np.nan, height)}
    xr.Dataset({name: (dims[1:], values) for name, values in static.items()}, GRID).to_netcdf(
        folder / "static.nc"
    )
    return folder


@dataclass
class Project:
    frpot: object
    folder: Path
    archive: Path

    def configure(self, **sections):
        config = {
            "input": {"files": str(self.archive / "archive.nc"), "variable": "gust"},
            "decluster": {"separation": "72h", "window": "0h"},
            "exceed": {"count": 70, "plots": False},
            "dependence": {"method": "least-squares", "fixed": FIXED},
            "simulate": {"events": 50},
            "compute": {"workers": 1},
            "output": ".",
        }
        for name, keys in sections.items():
            config[name] = config.get(name, {}) | keys
        (self.folder / "study.yaml").write_text(json.dumps(config))
        return self

    def command(self, stage, *options):
        return self.frpot(stage, self.folder / "study.yaml", *options)

    def until(self, last):
        """Run the stages up to `last`, and return how that one ended."""
        stages = ["decluster", "exceed", "fit-margins", "fit-dependence", "simulate"]
        for stage in stages[: stages.index(last)]:
            outcome = self.command(stage)
            assert outcome.status == 0, outcome.stderr
        return self.command(last)

    def field(self, variable):
        return {"file": str(self.archive / "static.nc"), "variable": variable}

    def yaml(self, name):
        return yaml.safe_load((self.folder / f"{name}.yaml").read_text())

    def netcdf(self, name):
        return xr.load_dataset(self.folder / f"{name}.nc", decode_timedelta=False)


@pytest.fixture
def project(frpot, tmp_path, small_archive):
    return Project(frpot, tmp_path, small_archive).configure()
