"""A synthetic archive of gusts, of any size, for benchmarks.

    python benchmarks/synthetic_archive.py FOLDER STEPS

Gusts are a skewed transform of a smooth Gaussian field that drifts east at 50 km/h and renews
itself in about a day. Files are laid out as ERA-Interim's: 3-hourly, October to March, packed.
"""

import sys
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

import netCDF4
import numpy as np
from scipy.signal import lfilter

from frpot_cli.stats.arrays import Array

WAVES, RANGE_KM, MEMORY_HOURS, DRIFT_KMH = 120, 450.0, 20.0, 50.0
STEP_HOURS, BLOCK_VALUES = 3, 2**22
SOUTH, NORTH, WEST, EAST = 43.5, 59.25, -9.0, 11.25
EUROPE, HOURS_TO_1980 = (28.0, 72.75, -22.0, 40.25), 701_256
REGION = {"lon": [-1, 5.25], "lat": [48.75, 52.5]}


def write_archive(
    folder: Path,
    steps: int,
    shape: tuple[int, int] = (22, 28),
    *,
    files: int = 1,
    seed: int = 1,
    compressed: bool = False,
    continent: bool = False,
) -> list[Path]:
    """Writes `fg10` on a grid of `shape` over western Europe, in bounded memory.

    A `continent` is all of Europe, every six hours of the whole year.
    """
    folder.mkdir(parents=True, exist_ok=True)
    south, north, west, east = EUROPE if continent else (SOUTH, NORTH, WEST, EAST)
    lat, lon = np.linspace(north, south, shape[0]), np.linspace(west, east, shape[1])
    hours = np.fromiter(islice(count(HOURS_TO_1980, 6) if continent else _winters(), steps), int)
    weather = _Weather(lat, lon, hours[1] - hours[0], np.random.default_rng(seed))
    length = BLOCK_VALUES // lat.size // lon.size
    paths = [folder / f"gusts_{number:04d}.nc" for number in range(files)]
    for path, own in zip(paths, np.array_split(hours, files), strict=True):
        with netCDF4.Dataset(path, "w") as file:
            gusts = _lay_out(file, own, lat, lon, compressed)
            for start in range(0, len(own), length):
                size = min(length, len(own) - start)
                gusts[start : start + size] = weather.advance(size).reshape(size, *shape)
    return paths


class _Weather:
    """A sum of waves, each with a complex amplitude that is autoregressive in time."""

    def __init__(self, lat: Array, lon: Array, step_hours: int, rng: np.random.Generator) -> None:
        north, east = np.meshgrid(111 * lat, 69 * lon, indexing="ij")
        # Student wavenumbers give a Matern covariance.
        numbers = rng.standard_normal((WAVES, 2)) / np.sqrt(rng.chisquare(2, (WAVES, 1))) / RANGE_KM
        phase = numbers @ np.stack([east.ravel(), north.ravel()])
        self.waves = (np.vstack([np.cos(phase), -np.sin(phase)]) / np.sqrt(WAVES)).astype("f4")
        self.memory = np.exp(-step_hours * (1 / MEMORY_HOURS + 1j * DRIFT_KMH * numbers[:, 0]))
        self.typical = np.linspace(13, 9, lon.size, dtype="f4")[None].repeat(lat.size, 0).ravel()
        self.rng, self.state = rng, rng.standard_normal((WAVES, 2)) @ [1, 1j]

    def advance(self, steps: int) -> Array:
        amplitudes = self.rng.standard_normal((WAVES, 2 * steps)).view(complex)
        for wave, memory in enumerate(self.memory):
            gain, before = np.sqrt(1 - abs(memory) ** 2), [memory * self.state[wave]]
            amplitudes[wave] = lfilter([gain], [1, -memory], amplitudes[wave], zi=before)[0]
        self.state = amplitudes[:, -1]
        field = np.vstack([amplitudes.real, amplitudes.imag], dtype="f4").T @ self.waves
        return self.typical * np.square(1 + 0.19 * field)


def _winters() -> Iterator[int]:
    """Hours since 1900."""
    for year in count(1979):
        ends = np.array([f"{year}-10-01", f"{year + 1}-04-01"], "M8[h]") - np.datetime64(
            "1900", "h"
        )
        yield from range(*ends.astype(int), STEP_HOURS)


def _lay_out(
    file: netCDF4.Dataset, hours: Array, lat: Array, lon: Array, compressed: bool
) -> netCDF4.Variable:
    file.title = "Synthetic gusts"
    axes = {
        "time": (hours, "hours since 1900-01-01"),
        "latitude": (lat, "degrees_north"),
        "longitude": (lon, "degrees_east"),
    }
    for name, (values, units) in axes.items():
        file.createDimension(name, len(values))
        axis = file.createVariable(name, values.dtype, name)
        axis[:], axis.units = values, units
    chunks = (min(len(hours), 1 + 2**19 // lat.size // lon.size), lat.size, lon.size)
    storage = {"zlib": True, "complevel": 1, "chunksizes": chunks} if compressed else {}
    gusts = file.createVariable("fg10", "i2", tuple(axes), fill_value=-32767, **storage)
    gusts.setncatts({"scale_factor": 0.002, "add_offset": 50.0, "units": "m s**-1"})
    gusts.long_name = "synthetic 10 metre wind gust"
    return gusts


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]), int(sys.argv[2]))
