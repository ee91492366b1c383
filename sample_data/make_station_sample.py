"""Draws the synthetic station rain, using none of frpot's code.

python sample_data/make_station_sample.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.special import ndtr

FOLDER = Path(__file__).with_name("stations")
STATIONS, YEARS = 30, np.arange(1965, 2025)
PER_KELVIN, WARMING = 0.07, 1.5
WET_SHARE, XI = 0.4, 0.08


def main():
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(6, 14, STATIONS).round(2), rng.uniform(47.5, 53.5, STATIONS).round(2)
    altitude = (rng.gamma(3, 30, STATIONS) * (54.5 - lat)).round()
    ids = [f"{number:03}" for number in range(1, STATIONS + 1)]
    xy = np.column_stack([70 * lon, 111 * lat])
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 120))
    warming = (WARMING * np.linspace(0, 1, len(YEARS)) ** 1.5).round(3)
    summers = []
    for year, warmer in zip(YEARS, warming, strict=True):
        days = pd.date_range(f"{year}-06-01", f"{year}-08-31", name="date")
        noise = rng.standard_normal((len(days), STATIONS)) @ root.T
        score = lfilter([np.sqrt(1 - 0.3**2)], [1, -0.3], noise, axis=0)
        rarity = np.maximum(np.log(WET_SHARE / ndtr(-score)), 0)
        rain = (5 + altitude / 250) * np.expm1(XI * rarity) / XI * (1 + PER_KELVIN) ** warmer
        summers.append(pd.DataFrame(rain.round(1), days, ids))
    rain = pd.concat(summers)
    rain.loc[:"1979", ids[::6]] = np.nan  # these stations opened late
    FOLDER.mkdir(exist_ok=True)
    rain.to_csv(FOLDER / "synthetic_rain.csv", float_format="%g")
    places = pd.DataFrame({"id": ids, "lon": lon, "lat": lat, "altitude": altitude.astype(int)})
    places.to_csv(FOLDER / "synthetic_stations.csv", index=False)
    covariate = pd.DataFrame({"year": YEARS, "warming": warming})
    covariate.to_csv(FOLDER / "synthetic_warming.csv", index=False)


if __name__ == "__main__":
    main()
