"""Write the synthetic archives beside this script, from true_parameters.yaml.

It uses none of frpot's code, and its storms are not drawn from any of frpot's models.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy import ndimage, special, stats

HERE = Path(__file__).parent
SYNTHETIC = {
    "source": "synthetic: made by make_sample_data.py from true_parameters.yaml",
    "comment": "SYNTHETIC DATA for examples and tests. It describes no real weather.",
}
LONGITUDE = np.arange(16, dtype=np.float32) * 1.125 - 6.75
LATITUDE = 56.25 - np.arange(11, dtype=np.float32) * 1.125
EAST, NORTH = np.meshgrid((LONGITUDE - 2) * 70.5, (LATITUDE - 50.6) * 111.2)  # km
STEP_HOURS, WINTERS_PER_FILE, GUST_RESOLUTION = 3, 4, 0.1
RAIN_X, RAIN_Y = 2_680_500.0 + 1000 * np.arange(24), 1_229_500.0 - 1000 * np.arange(20)
RAIN_EAST, RAIN_NORTH = np.meshgrid(np.arange(24.0), -np.arange(20.0))  # km


def strength(rng, law):
    return stats.genpareto.rvs(law["xi"], law["location"], law["scale"], random_state=rng)


def drifting_noise(rng, hours, east, north, *, size, velocity, memory, waves=60):
    """A smooth field (time, y, x) of unit variance: random waves that drift and fade."""
    number = rng.normal(size=(2, waves)) / size
    step = hours[1] - hours[0]
    amplitude = ndimage.gaussian_filter1d(
        rng.normal(size=(2, len(hours), waves)), memory / step, axis=1, mode="wrap"
    )
    amplitude = (amplitude[0] + 1j * amplitude[1]) / amplitude.std()
    drift = np.exp(-1j * np.outer(hours, np.asarray(velocity) @ number))
    pattern = np.exp(1j * (np.outer(number[0], east) + np.outer(number[1], north)))
    return ((amplitude * drift) @ pattern).real.reshape(-1, *east.shape) / np.sqrt(waves)


def climate_index(rng, truth, winters):
    days = pd.date_range(f"{winters[0]}-07-01", f"{winters[1] + 1}-06-30")
    memory, values = truth["daily_correlation"], rng.normal(size=len(days))
    for day in range(1, len(days)):
        values[day] = memory * values[day - 1] + np.sqrt(1 - memory**2) * values[day]
    winter = days.year - (days.month < 7) - winters[0]
    values += truth["winter_sd"] * rng.normal(size=winter.max() + 1)[winter]
    return pd.Series((values - values.mean()) / values.std(), days, name="index").round(2)


def storm(rng, truth, hours):
    """One travelling core of strong wind; `hours` count from its passage over the middle."""
    velocity = rng.normal(truth["velocity"], truth["velocity_sd"])
    heading = velocity / np.hypot(*velocity)
    hours = hours[:, None, None]
    east = EAST - velocity[0] * hours
    north = NORTH - velocity[1] * hours - rng.normal(120, 330)
    along, across = east * heading[0] + north * heading[1], north * heading[0] - east * heading[1]
    length, width = np.array(truth["radius"]) * rng.lognormal(0, 0.2)
    # The bend trails a front to the south-west of the core.
    along = along + 0.35 * np.minimum(across, 0) ** 2 / width
    age = (hours - rng.normal(0, 6)) / truth["lifetime"]
    shape = np.exp(-((along / length) ** 2 + (across / width) ** 2 + age**2) / 2)
    return strength(rng, truth["strength"]) * shape


def winter_gusts(rng, truth, index, year):
    time = pd.date_range(f"{year}-10-01", f"{year + 1}-03-31 21:00", freq=f"{STEP_HOURS}h")
    hours = STEP_HOURS * np.arange(len(time), dtype=float)
    season = np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 15) / 365)
    log_odds = truth["storm_log_odds"] + truth["seasonal_effect"] * season
    log_odds += truth["index_effect"] * index[time.normalize()].to_numpy()
    storms = np.zeros((len(time), *EAST.shape))
    for passage in hours[rng.random(len(time)) < special.expit(log_odds)]:
        near = np.abs(hours - passage) < 60
        storms[near] = np.maximum(storms[near], storm(rng, truth, hours[near] - passage))
    broad, fine = (
        drifting_noise(rng, hours, EAST, NORTH, size=size, velocity=truth["velocity"], memory=age)
        for size, age in ((450, 14), (130, 5))
    )
    background = truth["background"] * (1 + truth["seasonal_amplitude"] * season[:, None, None])
    # tanh bounds the noise, so that the storms' strength sets the tail.
    gusts = np.hypot(background * (1 + 0.7 * np.tanh(broad / 2)), storms)
    land = special.expit((0.55 * EAST - NORTH + 30 + 60 * np.sin(EAST / 140)) / 45)
    gusts *= (1 + 0.22 * np.tanh(fine / 2)) * (1 - (1 - truth["land_factor"]) * land)
    coords = {"time": time, "latitude": LATITUDE, "longitude": LONGITUDE}
    return xr.DataArray(gusts, coords, name="fg10")


def write_gusts(rng, truth, index):
    for first in range(truth["winters"][0], truth["winters"][1] + 1, WINTERS_PER_FILE):
        years = range(first, first + WINTERS_PER_FILE)
        gusts = xr.concat([winter_gusts(rng, truth, index, year) for year in years], "time")
        gusts.attrs = {"units": "m s**-1", "long_name": "10 metre wind gust (synthetic)"}
        data = gusts.to_dataset().assign_attrs(title="Synthetic winter gusts", **SYNTHETIC)
        data["longitude"].attrs = {"units": "degrees_east", "long_name": "longitude"}
        data["latitude"].attrs = {"units": "degrees_north", "long_name": "latitude"}
        packing = {
            "dtype": "int16",
            "scale_factor": GUST_RESOLUTION,
            "add_offset": round(float(gusts.mean()), 1),
            "_FillValue": -32767,
            "missing_value": -32767,
        }
        hours = {"units": "hours since 1900-01-01 00:00:00.0", "calendar": "gregorian"}
        write(
            data.transpose("time", "latitude", "longitude"),
            HERE / "gusts" / f"synthetic_fg10_{first}-{years[-1] + 1}.nc",
            packing | {"chunksizes": (248, *EAST.shape)},
            time=hours | {"dtype": "int32"},
        )


def rain_noise(rng, length, size):
    hours = np.arange(length + 20.0)
    noise = drifting_noise(rng, hours, RAIN_EAST, RAIN_NORTH, size=size, velocity=(4, 1), memory=1)
    return noise[:length]


def widespread_rain(rng, truth):
    """A front: hours of steady rain over most of the grid, patchy as it begins and ends."""
    length = 2 * rng.integers(3, 9) + 1
    course = np.sin(np.linspace(0.3, np.pi - 0.3, length))[:, None, None] ** 3
    noise = rain_noise(rng, length, truth["range"]) + 0.25 * rain_noise(rng, length, 3)
    pattern = np.maximum(course + 0.4 * np.tanh(noise / 2) - 0.1, 0) / 0.9
    return strength(rng, truth["strength"]) * pattern


def convective_rain(rng, truth):
    """A shower: a small, intense core that crosses the grid in three hours."""
    hours = np.arange(-1.0, 2)[:, None, None]
    east = RAIN_EAST - rng.uniform(-1, 24) - rng.normal(4, 2) * hours
    north = RAIN_NORTH + rng.uniform(-1, 20) - rng.normal(1, 2) * hours
    radius = truth["range"] * rng.lognormal(0, 0.15)
    distance = np.hypot((east + 0.3 * north) / 1.3, north) / radius
    core = (1 + distance**2 / 3) ** -2 * np.exp(-(hours**2))
    pattern = np.maximum(core * (1 + 0.5 * np.tanh(rain_noise(rng, 3, 2) / 2)) - 0.02, 0)
    return strength(rng, truth["strength"]) * pattern


def summer_rain(rng, truth, year):
    """May to October, and a table of its episodes, which never overlap."""
    time = pd.date_range(f"{year}-05-01", f"{year}-10-31 23:00", freq="h")
    rain, episodes = np.zeros((len(time), *RAIN_EAST.shape)), []
    free = np.arange(len(time) // 24)
    for kind, draw, weight in (
        ("convective", convective_rain, np.exp(-(((free - 75) / 60) ** 2))),
        ("widespread", widespread_rain, np.ones(len(free))),
    ):
        count = rng.poisson(truth[kind]["episodes_per_year"])
        days = rng.choice(free, count, replace=False, p=weight[free] / weight[free].sum())
        free = np.setdiff1d(free, days)
        for day in days:
            fields = draw(rng, truth[kind])
            start = 24 * day + (rng.integers(13, 20) if kind == "convective" else rng.integers(7))
            rain[start : start + len(fields)] = fields
            episodes.append((time[start], time[start + len(fields) - 1], kind))
    rain = np.round(rain / truth["resolution"]) * truth["resolution"]
    coords = {"REFERENCE_TS": time, "y": RAIN_Y, "x": RAIN_X}
    return xr.DataArray(rain.astype(np.float32), coords, name="CPC"), episodes


def write_rain(rng, truth):
    table = []
    for year in range(truth["years"][0], truth["years"][1] + 1):
        rain, episodes = summer_rain(rng, truth, year)
        table += episodes
        # As in the real archive, a few hours are missing and one comes twice.
        steps, (gap, twice) = np.arange(len(rain)), rng.integers(24, len(rain) - 24, size=2)
        rain = rain[np.sort(np.append(np.delete(steps, np.s_[gap : gap + 3]), twice))]
        rain.attrs = {"units": "mm", "long_name": "hourly rainfall (synthetic)"}
        write(
            rain.to_dataset().assign_attrs(title="Synthetic hourly rainfall", **SYNTHETIC),
            HERE / "rain" / f"synthetic_CPC_00060_H_{year}0501_{year}1031.nc",
            {"chunksizes": (168, *RAIN_EAST.shape), "shuffle": False},
            REFERENCE_TS={"units": "seconds since 1970-01-01", "dtype": "int32", "zlib": True},
        )
    episodes = pd.DataFrame(sorted(table), columns=["first_hour", "last_hour", "kind"])
    episodes.to_csv(HERE / "synthetic_rain_episodes.csv", index=False)


def write(data, path, storage, **axes):
    path.parent.mkdir(exist_ok=True)
    encoding = {name: {"_FillValue": None} | axes.get(name, {}) for name in data.coords}
    encoding |= {name: storage | {"zlib": True, "complevel": 9} for name in data}
    data.to_netcdf(path, format="NETCDF4_CLASSIC", encoding=encoding)


def main():
    truth = yaml.safe_load((HERE / "true_parameters.yaml").read_text())
    index_rng, gust_rng, rain_rng = np.random.default_rng(truth["seed"]).spawn(3)
    index = climate_index(index_rng, truth["index"], truth["gusts"]["winters"])
    index.rename("synthetic_index").to_csv(HERE / "synthetic_index.csv", index_label="date")
    write_gusts(gust_rng, truth["gusts"], index)
    write_rain(rain_rng, truth["rain"])


if __name__ == "__main__":
    main()
