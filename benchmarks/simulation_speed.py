"""Wall time and peak memory of whole commands, on synthetic archives in a temporary folder.

    python benchmarks/simulation_speed.py [CASE]...

storm     100,000 events of the paper's storm model, a calibrated and an empirical one
workers   a minute's simulation, on one worker and on two
first     the demo with empty caches, and again
pipeline  an archive of the paper's size, from files to report
large     every stage on 30,000 cells by 9 lags
scores    the gradient score and the censored likelihood on those cells
radar     one step of a 710 by 640 grid

The floor is NumPy's `Generator.standard_normal` in float32 for as many values as are simulated.
Run it on an idle machine with 7 GB of free disk.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from synthetic_archive import REGION

GIB = 2**30
STAGES = ("decluster", "exceed", "fit-margins", "fit-dependence", "simulate", "validate")
PAPER = {
    "margins": {"method": "given", "xi": -0.15, "scale": 3.0, "location": 24.0},
    "dependence": {
        "fixed": {"kappa": 3.5, "nu": 1, "tau_s": 614, "tau_t": 23.8, "anisotropy": 1.41}
        | {"angle": -4.12, "velocity_x": 51.3, "velocity_y": 14.4}
    },
}


class Cost(NamedTuple):
    seconds: float
    gib: float  # of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gib:.2f} GiB"


def command(*words: Any) -> Cost:
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen([sys.executable, *map(str, words)], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            log.seek(0)
            raise SystemExit(log.read())
    return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / GIB)


def frpot(stage: str, config: Path, *options: str, **settings: Any) -> Cost:
    for key, value in settings.items():
        options += ("--set", f"{key.replace('__', '.')}={value}")
    return command("-m", "frpot_cli", stage, config, *options)


def archive(folder: Path, steps: int, shape: tuple[int, int], **options: Any) -> Path:
    # In a child, whose memory the commands measured later do not inherit.
    code = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import pathlib, "
        f"synthetic_archive as s; s.write_archive(pathlib.Path({str(folder)!r}), {steps}, "
        f"{shape}, **{options})"
    )
    command("-c", code)
    return folder


def study(folder: Path, name: str, **sections: Any) -> Path:
    config = {
        "input": {"files": "*.nc", "variable": "fg10", "lower_bound": 0},
        "risk": {"region": REGION},
        "decluster": {"separation": "48h", "window": "24h"},
        "exceed": {"count": 63},
        "dependence": {"fixed": {"nu": 1}},
        "output": name,
    }
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(config | sections))
    return path


def floor(values: int) -> float:
    rng, block, times = np.random.default_rng(0), np.empty(2**20, dtype=np.float32), []
    for _ in range(50):
        start = time.perf_counter()
        rng.standard_normal(out=block, dtype=np.float32)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) * values / len(block)


def simulate(events: int, *cases: tuple[Path, int]) -> list[Cost]:
    """The better of two runs of each (config, workers), taken in turn to even out the machine."""
    rounds = [[_simulate_once(events, *case) for case in cases] for _ in range(2)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def _simulate_once(events: int, config: Path, workers: int) -> Cost:
    cost = frpot("simulate", config, compute__workers=workers, simulate__events=events)
    (config.with_suffix("") / "catalogue.nc").unlink()
    os.sync()
    return cost


def storm(folder: Path) -> Iterator[str]:
    archive(folder, 20_000, (22, 28))
    models = {"paper": PAPER, "calibrated": {}, "empirical": {"dependence": {"model": "empirical"}}}
    for name, sections in models.items():
        frpot("run", config := study(folder, name, **sections), "--until", "fit-dependence")
        (cost,), least = simulate(100_000, (config, 1)), floor(100_000 * 616 * 9)
        yield f"{name}: {cost}, {cost.seconds / least:.1f} times the floor"


def workers(folder: Path) -> Iterator[str]:
    config = study(
        archive(folder, 20_000, (22, 28)), "paper", simulate={"footprints_only": True}, **PAPER
    )
    frpot("run", config, "--until", "fit-dependence")
    one, two = (_simulate_once(250_000, config, count).seconds for count in (1, 2))
    yield f"{one:.0f} s on one worker, {one / two:.2f} times as fast on two"


def first(folder: Path) -> Iterator[str]:
    config, seconds = Path(__file__).parents[1] / "configs" / "sample-anywhere.yaml", []
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder), MPLCONFIGDIR=str(folder)):
        for name in ("first", "second"):
            seconds.append(frpot("run", config, "--output", str(folder / name)).seconds)
    yield "the demo takes {:.1f} s at first, and then {:.1f} s".format(*seconds)


def pipeline(folder: Path) -> Iterator[str]:
    config = study(archive(folder, 51_000, (22, 28)), "fit", dependence={})
    yield f"51,000 steps to 10,000 events and the report: {frpot('run', config)}"


def large(folder: Path) -> Iterator[str]:
    config = study(archive(folder, 4000, (150, 200)), "fit", simulate={"events": 1000})
    for stage in STAGES:
        yield f"{stage}: {frpot(stage, config)}"


def scores(folder: Path) -> Iterator[str]:
    config = study(archive(folder, 4000, (150, 200)), "fit")
    frpot("run", config, "--until", "fit-margins")
    for method in ("gradient-score", "censored"):
        yield f"{method}: {frpot('fit-dependence', config, dependence__method=method)}"


def radar(folder: Path) -> Iterator[str]:
    sections = {"decluster": {"separation": "12h", "window": "0h"}, "exceed": {"count": 30}}
    config = study(archive(folder, 400, (640, 710)), "fit", simulate={"events": 200}, **sections)
    for stage in STAGES:
        yield f"{stage}: {frpot(stage, config)}"


def main(names: list[str]) -> None:
    cases = {
        case.__name__: case for case in (storm, workers, first, pipeline, large, scores, radar)
    }
    for name in names or cases:
        with tempfile.TemporaryDirectory() as folder:
            for line in cases[name](Path(folder)):
                print(f"{name}, {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
