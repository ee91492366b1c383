"""Draws the README's picture: the storm of a catalogue whose return period is nearest 100 years.

python docs/storm_picture.py results/sample-windstorm/catalogue.nc
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

PICTURE = Path(__file__).with_name("storm.png")


def main(path: str) -> None:
    with xr.open_dataset(path) as catalogue:
        nearest = int(np.argmin(np.abs(np.log(catalogue["return_period"].values / 100))))
        storm = catalogue["field"].isel(event_id=nearest).sel(lag=[-6, -3, 0, 3, 6]).load()
    figure = Figure(figsize=(11, 2.1), layout="constrained")
    row, levels = figure.subplots(1, len(storm)), np.arange(0, float(storm.max()) + 3, 3)
    for axes, step in zip(row, storm, strict=True):
        filled = axes.contourf(step.longitude, step.latitude, step, levels, cmap="magma_r")
        axes.set(title=f"{float(step.lag):+g} h" if step.lag else "peak", xticks=[], yticks=[])
        axes.set_aspect(1 / np.cos(np.radians(float(step.latitude.mean()))))
    figure.colorbar(filled, ax=row, label="gust (m/s)", pad=0.01, shrink=0.9)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
