"""Small synthetic studies in each layout, fitted once and copied for each test."""

import copy
import shutil
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

FIXED = {"kappa": 1, "nu": 1, "tau_s": 300, "tau_t": 24, "anisotropy": 1, "angle": 0}
CONFIG = {
    "input": {"files": "archive.nc", "variable": "gust", "months": [12, 1, 2]},
    "decluster": {"separation": "48h", "window": "12h"},
    "exceed": {"count": 60},
    "dependence": {
        "method": "least-squares",
        "fixed": FIXED | {"velocity_x": 10, "velocity_y": 0},
    },
    "simulate": {"events": 300},
    "compute": {"workers": 1},
    "output": "out",
}
PARTS = [{"variable": "gust", "threshold": 10}, {"variable": "rain", "threshold": 110}]
CHANGES = {
    "rain": {"input": CONFIG["input"] | {"lower_bound": 0}},
    "compound": {
        "input": CONFIG["input"] | {"variable": ["gust", "rain"]},
        "risk": {"functional": "min-of", "parts": PARTS},
    },
}
SITES = ["=1+1", "Zürich", *(f"site {number}" for number in range(10))]

# The CF checker asks these of one file thousands of times, which took most of its time.
REPEATED = (
    "coordinate_dimension_matrix",
    "get_auxiliary_coordinate_variables",
    "get_axis_variables",
    "get_geophysical_variables",
    "get_time_variable",
)


def axis(name, values, standard_name, units):
    return name, np.asarray(values, float), {"standard_name": standard_name, "units": units}


def space(layout):
    """The dimensions and coordinates of twelve cells."""
    if layout == "sites":
        lon, lat = np.mgrid[0:4, 50:53].reshape(2, -1)
        return {"station": 12}, {
            "station": SITES,
            "lon": axis("station", lon, "longitude", "degrees_east"),
            "lat": axis("station", lat, "latitude", "degrees_north"),
        }
    if layout == "projected":
        return {"y": 3, "x": 4}, {
            "y": axis("y", 1.15e6 + 5e4 * np.arange(3), "projection_y_coordinate", "m"),
            "x": axis("x", 2.55e6 + 5e4 * np.arange(4), "projection_x_coordinate", "m"),
        }
    if layout == "rotated":
        pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
        return {"rlat": 3, "rlon": 4}, {
            "rlat": axis("rlat", range(3), "grid_latitude", "degrees"),
            "rlon": axis("rlon", range(4), "grid_longitude", "degrees"),
            "pole": ((), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}),
        }
    return {"lat": 3, "lon": 4}, {
        "lat": axis("lat", [52, 51, 50], "latitude", "degrees_north"),
        "lon": axis("lon", range(4), "longitude", "degrees_east"),
    }


def write_archive(path, layout):
    rng = np.random.default_rng(5)
    if layout == "rain":
        time = xr.date_range("2000-12-01", "2012-02-30 18:00", freq="6h", calendar="360_day")
    else:
        time = pd.date_range("2000-12-01", "2012-02-29 18:00", freq="6h")
    time = time[np.isin(time.month, [12, 1, 2])]
    storm = np.convolve(rng.exponential(3, len(time)), [0.4, 1, 0.4], "same")
    values = storm[:, None] + rng.exponential(1.5, (len(time), 12))
    if layout in ("lonlat", "rain"):
        values[:, 1] = np.nan
    sizes, coords = space(layout)
    attrs = {"long_name": "wind gust", "units": "m s-1"}
    if layout == "rain":
        attrs = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm"}
    if layout == "rotated":
        attrs["grid_mapping"] = "pole"
    gust = (("time", *sizes), values.reshape(-1, *sizes.values()).astype(np.float32), attrs)
    data = xr.Dataset({"gust": gust}, coords | {"time": time})
    if layout == "compound":
        wet = 10 * (data.gust + rng.exponential(1, data.gust.shape))
        data["rain"] = wet.assign_attrs(long_name="rain", units="mm")
    data.to_netcdf(path)


@dataclass(frozen=True)
class Case:
    folder: Path
    frpot: object

    @property
    def out(self):
        return self.folder / "out"

    def attempt(self, command, *flags, **settings):
        """Keywords are keys of `simulate`, or of another section as `export__bins`."""
        for key, value in settings.items():
            key = key.replace("__", ".") if "__" in key else f"simulate.{key}"
            flags += ("--set", f"{key}={yaml.safe_dump([value], default_flow_style=True)[1:-2]}")
        return self.frpot(command, self.folder / "study.yaml", *flags)

    def run(self, command, *flags, **settings):
        outcome = self.attempt(command, *flags, **settings)
        assert outcome.status == 0, outcome.stderr
        return outcome

    def refusal(self, command, *flags, **settings):
        outcome = self.attempt(command, *flags, **settings)
        assert outcome.status == 2, outcome.stderr
        return " ".join(outcome.stderr.split())

    def load(self, name="catalogue.nc"):
        return xr.load_dataset(self.out / name)

    def simulate(self, **settings):
        self.run("simulate", **settings)
        return self.load()

    def document(self, name):
        return yaml.safe_load((self.out / name).read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def fitted(frpot, tmp_path_factory):
    @cache
    def fit(layout):
        case = Case(tmp_path_factory.mktemp(layout), frpot)
        write_archive(case.folder / "archive.nc", layout)
        (case.folder / "study.yaml").write_text(yaml.safe_dump(CONFIG | CHANGES.get(layout, {})))
        for stage in ("decluster", "exceed", "fit-margins", "fit-dependence"):
            case.run(stage)
        return case.folder

    return fit


@pytest.fixture
def make_case(fitted, frpot, tmp_path):
    return lambda layout: Case(shutil.copytree(fitted(layout), tmp_path / layout), frpot)


@pytest.fixture
def case(make_case):
    """A longitude-latitude grid with one masked cell, and 5 events a year."""
    return make_case("lonlat")


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("frpot_cli.stats.catalogue.plan.MANY_EVENTS", 40)


def remembered(function):
    known = cache(function)
    return lambda *args: copy.deepcopy(known(*args))


@pytest.fixture(scope="session")
def cf_faults():
    suite = pytest.importorskip("compliance_checker.runner").CheckSuite()
    util = pytest.importorskip("compliance_checker.cf.util")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        suite.load_all_available_checkers()

    def faults(path):
        with suite.load_dataset(str(path)) as data, pytest.MonkeyPatch.context() as patch:
            for name in REPEATED:
                patch.setattr(util, name, remembered(getattr(util, name)))
            groups, errors = suite.run_all(data, ["cf:1.11"])["cf:1.11"]
        # The checker's default criteria fail a file on its errors and its warnings.
        failed = [g for g in groups if g.weight >= 2 and g.value[0] < g.value[1]]
        return [(group.name, group.msgs) for group in failed] + list(errors.items())

    return faults
