"""Synthetic climates whose true return levels are known by brute force.

    python benchmarks/climates.py CLIMATE OUT.nc [--years 35] [--seed 1]

monsoon   daily rain on a masked grid, in three-day totals. It runs from a wet coast with a light
          tail to a desert with a heavy one, in years that differ in wetness.
stations  daily peak gusts at scattered stations with long gaps, rounded to 0.5 m/s. Each has its
          own exposure, which follows altitude only in part.
divide    daily rain with a light tail, and east of a sharp line rare downpours with a heavy one.
"""

import argparse
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.special import ndtr

PERIODS = np.array([5, 20, 200])


class Climate:
    """`season` gives one year's daily values as (step, cell)."""

    steps: int
    window: int  # steps in a footprint
    accumulation: bool
    loss_power: int
    xy: np.ndarray  # (cell, 2) km

    def season(self, rng):
        raise NotImplementedError

    def dataset(self, values, time, rng):
        raise NotImplementedError

    def root(self, reach):
        """Of a Matern 3/2 correlation."""
        h = cdist(self.xy, self.xy) / reach
        return np.linalg.cholesky((1 + h) * np.exp(-h) + 1e-8 * np.eye(len(h))).T

    def normal(self, rng, root, memory):
        """A standard normal field that is autoregressive in time."""
        noise = rng.standard_normal((self.steps, len(root))) @ root
        noise[1:] *= np.sqrt(1 - memory**2)
        return lfilter([1], [1, -memory], noise, axis=0)

    def footprints(self, season):
        windows = sliding_window_view(season, self.window, axis=0)
        return windows.sum(axis=-1) if self.accumulation else windows.max(axis=-1)

    def true_levels(self, years=10_000, periods=PERIODS):
        """(period, cell): the levels that a year's maximum passes with chance 1 / period."""
        rng = np.random.default_rng(0)
        maxima = [self.footprints(self.season(rng)).max(axis=0) for _ in range(years)]
        return np.quantile(maxima, 1 - 1 / periods, axis=0)

    def archive(self, years=35, seed=1):
        rng = np.random.default_rng(seed)
        values = np.concatenate([self.season(rng) for _ in range(years)]).astype(np.float32)
        starts = np.array([f"{1961 + year}-01-01" for year in range(years)], "datetime64[D]")
        time = (starts[:, None] + np.arange(self.steps)).ravel().astype("datetime64[ns]")
        return self.dataset(values, time, rng)


def _axis(dim, name, values):
    return dim, values, {"units": "km", "standard_name": f"projection_{name}_coordinate"}


class Monsoon(Climate):
    steps, window, accumulation, loss_power = 120, 3, True, 1
    x, y = 25.0 * np.arange(20), 25.0 * np.arange(13)

    def __init__(self):
        east, north = np.meshgrid(self.x / self.x[-1], self.y / self.y[-1])
        self.land = east > 0.1 + 0.1 * np.sin(7 * north)
        self.xy = np.column_stack([axis[self.land] for axis in np.meshgrid(self.x, self.y)])
        inland, north = east[self.land], north[self.land]
        self.wet = 0.6 - 0.45 * inland
        self.xi = -0.05 + 0.3 * inland
        self.scale = (
            14 - 8 * inland + 5 * np.exp(-((inland - 0.4) ** 2 + (north - 0.7) ** 2) / 0.02)
        )
        self.wide, self.narrow = self.root(120), self.root(20)

    def season(self, rng):
        score = 0.75 * self.normal(rng, self.wide, 0.5) + 0.65 * self.normal(rng, self.narrow, 0.1)
        rarity = np.log(self.wet / ndtr(-score - 0.12 * rng.standard_normal()))
        return self.scale * np.expm1(self.xi * np.maximum(rarity, 0)) / self.xi

    def dataset(self, values, time, rng):
        grid = np.full((len(time), *self.land.shape), np.nan, dtype=np.float32)
        grid[:, self.land] = values
        attrs = {"units": "mm", "long_name": "synthetic rain", "cell_methods": "time: sum"}
        coords = {"time": time, "y": _axis("y", "y", self.y), "x": _axis("x", "x", self.x)}
        return xr.Dataset({"v": (("time", "y", "x"), grid, attrs)}, coords)


class Divide(Monsoon):
    window = 1

    def season(self, rng):
        steady = 10 * np.maximum(self.normal(rng, self.wide, 0.4), 0)
        convective = self.normal(rng, self.narrow, 0.0)
        downpour = 18 * np.expm1(0.9 * np.maximum(convective - 2, 0))
        return steady + downpour * ndtr((self.xy[:, 0] - 270) / 25)


class Stations(Climate):
    steps, window, accumulation, loss_power = 181, 1, False, 3

    def __init__(self):
        rng = np.random.default_rng(7)
        towns = rng.uniform(0, 1, (9, 2)) * [700, 900]
        self.xy = towns[rng.integers(9, size=70)] + rng.normal(0, 70, (70, 2))
        self.altitude = rng.gamma(1.5, 220, 70)
        self.exposure = np.exp(self.altitude / 2500 + rng.normal(0, 0.15, 70))
        self.calm = rng.uniform(1, 5, 70)
        self.power = 0.5 + 0.06 * self.xy[:, 1] / 900 + rng.normal(0, 0.015, 70)

    @cached_property
    def _root(self):
        return self.root(130)

    def season(self, rng):
        local = rng.standard_normal((self.steps, len(self.xy)))
        score = 0.92 * self.normal(rng, self._root, 0.45) + 0.37 * local
        rarity = -np.log(ndtr(-score - 0.15 * rng.standard_normal()))
        return self.calm + 9 * self.exposure * rarity**self.power

    def dataset(self, values, time, rng):
        values = np.round(2 * values) / 2
        for column in values.T:
            length = int(rng.uniform(0, 0.5) * len(time))
            start = rng.choice([0, rng.integers(len(time) - length), len(time) - length])
            column[start : start + length] = np.nan
        values[rng.random(values.shape) < 0.02] = np.nan
        attrs = {"units": "m s-1", "long_name": "synthetic gust"}
        coords = {
            "time": time,
            "station": np.arange(1, len(self.xy) + 1),
            "x": _axis("station", "x", self.xy[:, 0]),
            "y": _axis("station", "y", self.xy[:, 1]),
            "altitude": ("station", self.altitude, {"units": "m"}),
        }
        return xr.Dataset({"v": (("time", "station"), values, attrs)}, coords)


CLIMATES = {"monsoon": Monsoon, "stations": Stations, "divide": Divide}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("climate", choices=CLIMATES)
    parser.add_argument("out", type=Path)
    parser.add_argument("--years", type=int, default=35)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    CLIMATES[args.climate]().archive(args.years, args.seed).to_netcdf(args.out)
