"""Synthetic daily weather whose return levels are known in closed form."""

import numpy as np
import xarray as xr
import yaml
from scipy.spatial.distance import cdist
from scipy.special import ndtr

DAYS = 90  # January to March
LAT, LON = np.arange(48.0, 53.0), np.arange(6.0)
SCALE = np.broadcast_to(4 + 0.5 * LON, (len(LAT), len(LON)))
FAST = {"fixed": {"move": 120, "noise": 0.3}}


def weather(years=30, seed=0, *, dry=0.0):
    """Independent days. Each cell is exponential, less `dry` of its scales and cut off at 0."""
    rng = np.random.default_rng(seed)
    xy = np.stack(np.meshgrid(LON, LAT), axis=-1).reshape(-1, 2)
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 4))
    score = (rng.standard_normal((years * DAYS, len(xy))) @ root.T).reshape(-1, *SCALE.shape)
    values = SCALE * np.maximum(-np.log(ndtr(-score)) - dry, 0)
    starts = (np.datetime64("1971") + np.arange(years)).astype("datetime64[s]")
    time = (starts[:, None] + np.arange(DAYS).astype("timedelta64[D]")).ravel()
    field = ("time", "latitude", "longitude"), values.astype("f4"), {"units": "K"}
    return xr.Dataset({"v": field}, {"time": time, "latitude": LAT, "longitude": LON})


def true_level(period, dry=0.0):
    return SCALE * (np.log(DAYS * period) - dry)


class Project:
    """An `anywhere` study in a folder, unless `sections` say otherwise."""

    def __init__(self, frpot, folder, data, **sections):
        folder.mkdir(exist_ok=True)
        self.frpot, self.path, self.out = frpot, folder / "study.yaml", folder / "out"
        data.to_netcdf(folder / "data.nc")
        keys = {
            "risk": {"functional": "anywhere"},
            "dependence": FAST,
            "simulate": {"years": 500},
            "compute": {"workers": 1},
            "output": "out",
        } | sections
        keys["input"] = {"files": "data.nc", "variable": "v"} | sections.get("input", {})
        keys["exceed"] = {"plots": False} | sections.get("exceed", {})
        self.path.write_text(yaml.safe_dump(keys))

    def attempt(self, *settings, until="simulate"):
        words = [word for setting in settings for word in ("--set", setting)]
        return self.frpot("run", self.path, "--until", until, *words)

    def run(self, *settings, until="simulate"):
        outcome = self.attempt(*settings, until=until)
        assert outcome.status == 0, outcome.stderr
        return outcome.stdout + outcome.stderr

    def load(self, name):
        if name.endswith(".nc"):
            return xr.load_dataset(self.out / name, decode_times=False)
        return yaml.safe_load((self.out / name).read_text())

    def levels(self, period, name="return_level"):
        return self.load("return_levels.nc")[name].sel(return_period=period).values
