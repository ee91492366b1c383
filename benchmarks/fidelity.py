"""How well catalogues reproduce real events, by a scorer that uses none of frpot's code.

    python benchmarks/fidelity.py SCORER CONFIG...

SCORER is a script called as `SCORER catalogue.nc observed.nc [training.nc]` that prints JSON. Each
study is fitted by the paper's recipe and by the calibrated one: first to all seasons, then to each
half of them (early, late, odd, even) and scored on the other half. Halves are averaged, and the
worst energy ratio among them is added.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from frpot_cli.config.sections.dependence import DependenceSettings
from frpot_cli.io.outputs.events import Events, read_events
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.fit import MarginRecipe
from frpot_cli.stats.models.fitting import fit_model
from frpot_cli.stats.models.interface import Recipe

METHODS = ("least-squares", "calibrated")
EVENTS = 6000


def catalogue(sample: Sample, method: str) -> np.ndarray:
    settings = DependenceSettings(method=method, fixed={"nu": 1})
    recipe = Recipe(MarginRecipe(), settings.model_dump())
    return fit_model(sample, recipe).model.simulate(EVENTS, seed=1)


def score(scorer: str, folder: Path, *fields: np.ndarray) -> dict[str, float]:
    paths = [folder / f"{number}.nc" for number in range(len(fields))]
    for path, values in zip(paths, fields, strict=True):
        xr.Dataset({"field": (("event_id", "lag", "cell"), values)}).to_netcdf(path)
    return json.loads(subprocess.check_output([sys.executable, scorer, *paths]))


def halves(events: Events) -> Iterator[tuple[Sample, Sample]]:
    sample, seasons = events.sample, events.seasons
    for chosen in (seasons[: len(seasons) // 2], seasons[::2]):
        inside = np.isin(sample.season, chosen)
        first, second = sample.take(np.flatnonzero(inside)), sample.take(np.flatnonzero(~inside))
        yield from ((first, second), (second, first))


def main(scorer: str, *configs: str) -> None:
    for config in configs:
        with tempfile.TemporaryDirectory() as name:
            folder, run = Path(name), [sys.executable, "-m", "frpot_cli", "run", config]
            subprocess.run(
                [*run, "--until", "exceed", "--output", name], check=True, capture_output=True
            )
            events = read_events(folder / "events.nc")
            for method in METHODS:
                whole = score(
                    scorer, folder, catalogue(events.sample, method), events.sample.values
                )
                held = [
                    score(scorer, folder, catalogue(fitted, method), other.values, fitted.values)
                    for fitted, other in halves(events)
                ]
                mean = {key: round(float(np.mean([h[key] for h in held])), 3) for key in held[0]}
                mean["worst_energy_ratio"] = max(h["energy_ratio"] for h in held)
                print(
                    f"{Path(config).name}, {method}\n  all: {whole}\n  halves: {mean}", flush=True
                )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
