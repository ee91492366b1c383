"""Errors of an `anywhere` study's levels and losses, over those of a GEV fit to each series.

    python benchmarks/hazard.py [--records 6] [CLIMATE]...

Each record is 35 years of a synthetic climate of climates.py, whose truth is found from 10,000.
An error is the root mean square of log(estimate / truth), at periods of 5, 20 and 200 years.
A loss is the mean, over the domain or a quarter of it, of the excess over each cell's 0.98
quantile, as a share of that quantile and to the climate's power.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from climates import CLIMATES, PERIODS
from scipy.special import gamma
from simulation_speed import frpot, study

YEARS, TRUE_YEARS = 35, 10_000


def gev_levels(maxima):
    """By L-moments (Hosking, Wallis and Wood, 1985), from one series that may have gaps."""
    x = np.sort(maxima[~np.isnan(maxima)])
    rank = np.arange(len(x))
    first = rank / (len(x) - 1)
    l2 = np.mean(x * (2 * first - 1))
    l3 = np.mean(x * (6 * first * (rank - 1) / (len(x) - 2) - 6 * first + 1))
    c = 2 / (3 + l3 / l2) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    scale = l2 * k / ((1 - 2**-k) * gamma(1 + k))
    return x.mean() + scale / k * (gamma(1 + k) - (-np.log1p(-1 / PERIODS)) ** k)


class Scorer:
    def __init__(self, climate):
        self.climate, rng = climate, np.random.default_rng(0)
        sample = np.concatenate([climate.footprints(climate.season(rng)) for _ in range(200)])
        self.base = np.quantile(sample, 0.98, axis=0)
        quarter = (climate.xy > np.median(climate.xy, axis=0)) @ [1, 2]
        self.portfolios = np.column_stack([quarter >= 0, *(quarter == n for n in range(4))]) * 1.0
        seasons = (climate.footprints(climate.season(rng)) for _ in range(TRUE_YEARS))
        self.truth = np.quantile(
            [self.series(each).max(axis=0) for each in seasons], 1 - 1 / PERIODS, axis=0
        )

    def series(self, footprints):
        """(event, cell) to (event, cell or portfolio). Cells that report stand in for the rest."""
        damage = np.fmax(footprints / self.base - 1, 0) ** self.climate.loss_power
        reporting = np.maximum(~np.isnan(footprints) @ self.portfolios, 1)
        return np.hstack([footprints, damage @ self.portfolios / reporting])

    def cells(self, variable):
        values = variable.values.reshape(len(variable), -1)
        return values[:, ~np.isnan(values).all(axis=0)]

    def direct(self, data):
        seasons = self.cells(data["v"]).reshape(YEARS, self.climate.steps, -1)
        series = np.array([self.series(self.climate.footprints(each)) for each in seasons])
        maxima = np.where(
            np.isnan(series).mean(axis=1) < 0.2, np.fmax.reduce(series, axis=1), np.nan
        )
        power = np.where(np.arange(maxima.shape[1]) < len(self.base), 1, self.climate.loss_power)
        return np.column_stack([gev_levels(each) for each in (maxima ** (1 / power)).T]) ** power

    def catalogue(self, folder):
        """Its levels, and the share of the true 200-year levels that its intervals hold."""
        catalogue = xr.load_dataset(folder / "catalogue.nc", decode_times=False)
        series = self.series(self.cells(catalogue["intensity"]))
        maxima = np.zeros((catalogue.attrs["years"], series.shape[1]))
        np.maximum.at(maxima, catalogue["year"].values - 1, series)
        maps = xr.load_dataset(folder / "return_levels.nc").sel(return_period=[200])
        truth = self.truth[-1, : len(self.base)]
        held = (self.cells(maps["lower"]) < truth) & (truth < self.cells(maps["upper"]))
        return np.quantile(maxima, 1 - 1 / PERIODS, axis=0), held.mean()


def score(name, records):
    scorer, rows = Scorer(CLIMATES[name]()), []
    sections = {
        "input": {"files": "*.nc", "variable": "v", "lower_bound": 0},
        "risk": {"functional": "anywhere"},
        "decluster": {"window": f"{scorer.climate.window - 1}d"},
        "exceed": {},
        "dependence": {},
        "simulate": {"years": 4000, "footprints_only": True},
    }
    for seed in range(1, records + 1):
        with tempfile.TemporaryDirectory() as folder:
            (data := scorer.climate.archive(YEARS, seed)).to_netcdf(Path(folder, "record.nc"))
            frpot("run", study(Path(folder), "out", **sections), "--until", "simulate")
            rows.append((*scorer.catalogue(Path(folder, "out")), scorer.direct(data)))
    ours, held, direct = map(np.array, zip(*rows, strict=True))
    for what, part in (
        ("cells", slice(len(scorer.base))),
        ("losses", slice(len(scorer.base), None)),
    ):
        one, other = (
            np.sqrt(np.mean(np.log(each / scorer.truth)[..., part] ** 2, axis=(0, 2)))
            for each in (ours, direct)
        )
        print(
            f"{name}, {what}: {np.mean(one / other):.2f} of the GEV fits' error "
            f"{np.round(one / other, 2)}"
        )
    print(f"{name}: the intervals hold {held.mean():.0%} of the true 200-year levels", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("climates", nargs="*", default=[*CLIMATES])
    parser.add_argument("--records", type=int, default=6)
    args = parser.parse_args()
    for climate in args.climates:
        score(climate, args.records)
