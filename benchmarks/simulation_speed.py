"""Wall time and peak memory of whole commands, on synthetic archives in a temporary folder.

    python benchmarks/simulation_speed.py [storm] [pipeline] [large] [radar]

storm     100,000 events of the paper's storm model and of a calibrated one, against the floor
pipeline  an archive of the paper's size, from files to report
large     every stage on 30,000 cells by 9 lags, and simulate against 3,000 cells
radar     one step of a 710 by 640 grid

The floor is NumPy's `Generator.standard_normal` in float32 for as many values as are simulated.
Run it on an idle machine with 7 GB of free disk. The exit status is 1 if a target is missed.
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


class Row(NamedTuple):
    what: str
    value: float
    most: float = np.inf
    least: float = 0.0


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
    """The best of three runs of each (config, workers), taken in turn to even out the machine."""
    rounds = [[_simulate_once(events, *case) for case in cases] for _ in range(3)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def _simulate_once(events: int, config: Path, workers: int) -> Cost:
    cost = frpot("simulate", config, compute__workers=workers, simulate__events=events)
    (config.with_suffix("") / "catalogue.nc").unlink()
    os.sync()
    return cost


def storm(folder: Path) -> Iterator[Row]:
    archive(folder, 20_000, (22, 28))
    models = {"paper's model": study(folder, "paper", **PAPER), "calibrated": study(folder, "fit")}
    seconds = {}
    for (name, config), most in zip(models.items(), (5, 10), strict=True):
        frpot("run", config, "--until", "fit-dependence")
        (one, two), least = simulate(100_000, (config, 1), (config, 2)), floor(100_000 * 616 * 9)
        seconds[name] = one.seconds
        yield Row(f"{name}, 100,000 events: seconds", one.seconds)
        yield Row(f"{name}: times the floor of {least:.1f} s", one.seconds / least, most)
        yield Row(f"{name}: GiB", one.gib, 1.5)
        yield Row(f"{name}: speed-up with two workers", one.seconds / two.seconds, least=1.7)
    yield Row("calibrated over paper's model", seconds["calibrated"] / seconds["paper's model"], 2)


def pipeline(folder: Path) -> Iterator[Row]:
    config = study(archive(folder, 51_000, (22, 28)), "fit", dependence={})
    yield Row(
        "51,000 steps to 10,000 events and report: seconds", frpot("run", config).seconds, 120
    )


def large(folder: Path) -> Iterator[Row]:
    small = study(archive(folder / "small", 4000, (50, 60)), "fit")
    frpot("run", small, "--until", "fit-dependence")
    config = study(archive(folder / "large", 4000, (150, 200)), "fit", simulate={"events": 1000})
    for stage in STAGES:
        cost = frpot(stage, config)
        yield Row(f"30,000 cells, {stage} ({cost.seconds:.0f} s): GiB", cost.gib, 3)
    seconds = [cost.seconds for cost in simulate(5000, (config, 1), (small, 1))]
    what = (
        f"simulate 5,000 events, 30,000 over 3,000 cells ({seconds[0]:.0f} s, {seconds[1]:.1f} s)"
    )
    yield Row(what, seconds[0] / seconds[1], 15)


def radar(folder: Path) -> Iterator[Row]:
    sections = {"decluster": {"separation": "12h", "window": "0h"}, "exceed": {"count": 30}}
    config = study(archive(folder, 400, (640, 710)), "fit", simulate={"events": 200}, **sections)
    for stage in STAGES:
        cost = frpot(stage, config)
        yield Row(f"710 by 640 cells, {stage} ({cost.seconds:.0f} s): GiB", cost.gib)


def main(names: list[str]) -> int:
    cases, missed = {case.__name__: case for case in (storm, pipeline, large, radar)}, False
    for name in names or cases:
        with tempfile.TemporaryDirectory() as folder:
            for row in cases[name](Path(folder)):
                met = row.least <= row.value <= row.most
                missed |= not met
                print(f"{row.what}: {row.value:.2f}{'' if met else '  MISSED'}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
