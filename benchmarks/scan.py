"""CPU time and memory of decluster and exceed, against just reading the values that they need.

    python benchmarks/scan.py [STEPS] [FILES] [--compressed]

The archive is synthetic: by default 510,000 steps of 616 cells in one packed file of 630 MB, in a
temporary folder. The readers are plain loops with xarray and with netCDF4: the risk region at every
step, then the whole grid in each event's window. Each figure is the least of three fresh processes,
with one worker and the file in the page cache. "Work" leaves out the import of Python modules,
which does not grow with the archive. The exit status is 1 if the two stages take over 1.5 times as
long as xarray's loops, or either needs over 1 GiB.
"""

import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

REPEATS, BLOCK, HALF_WINDOW = 3, 50_000, 4
MOST_RATIO, MOST_BYTES = 1.5, 2**30
STAGES = ("decluster", "exceed")
READERS: dict[str, Any] = {
    "xarray": partial(xr.open_dataset, decode_times=False),
    "netCDF4": netCDF4.Dataset,
}
# xarray imports dask on first use.
IMPORTS = {
    "frpot": ["dask.array", "frpot_cli.cli", "frpot_cli.pipeline.single", "frpot_cli.stages.{}"],
    "xarray": ["dask.array"],
    "netCDF4": [],
}


def read_with(library: str, folder: Path, stage: str) -> None:
    """Unpacks the values that a stage needs, and does nothing with them."""
    places = np.load(folder / "places.npz")
    for path in sorted(folder.glob("*.nc")):
        with READERS[library](path) as file:
            gusts = file["fg10"]
            if stage == "decluster":
                box = [slice(*ends) for ends in places["box"]]
                keys = [(slice(i, i + BLOCK), *box) for i in range(0, len(gusts), BLOCK)]
            else:
                steps = np.flatnonzero(np.isin(file["time"][:], places["hours"]))
                keys = [slice(max(i - HALF_WINDOW, 0), i + HALF_WINDOW + 1) for i in steps]
            for key in keys:
                np.asarray(gusts[key])


def save_places(folder: Path) -> None:
    """The risk region's rows and columns in the files, and the events' hours since 1900."""
    with xr.open_dataset(folder / "out" / "events.nc", decode_times=False) as events:
        index = np.nonzero(events["risk_weight"].values[::-1])
        box = [(axis.min(), axis.max() + 1) for axis in index]
        np.savez(folder / "places.npz", box=box, hours=events["time"].values / 3600 + 613_608)


def child(stage: str, folder: Path, program: str, *options: str) -> None:
    """Does one task, and prints its seconds of work, its seconds in all and its peak bytes."""
    loaded = {name: importlib.import_module(name.format(stage)) for name in IMPORTS[program]}
    xr.backends.list_engines()
    start = time.process_time()
    if program in READERS:
        read_with(program, folder, stage)
    elif loaded["frpot_cli.cli"].main(
        [stage, f"{folder}/config.yaml", *options], standalone_mode=False
    ):
        raise SystemExit(1)
    end, status = time.process_time(), Path("/proc/self/status").read_text()
    peak = 1024 * int(status.split("VmHWM:")[1].split()[0])
    print(json.dumps([end - start, end, peak]))


def measure(stage: str, folder: Path, program: str, *options: str) -> list[float]:
    runs, one_thread = [], {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for _ in range(REPEATS):
        if (stage, program) == ("decluster", "frpot"):
            shutil.rmtree(folder / "out", ignore_errors=True)
        command = [sys.executable, __file__, "--child", stage, str(folder), program, *options]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | one_thread)
        if done.returncode:
            raise SystemExit(done.stderr)
        runs.append(json.loads(done.stdout.splitlines()[-1]))
    return [*np.min(runs, axis=0)[:2], max(run[2] for run in runs)]


def prepare(folder: Path, steps: int, files: int, compressed: bool) -> None:
    from synthetic_archive import REGION, write_archive

    write_archive(folder, steps, files=files, compressed=compressed)
    config = {
        "input": {"files": "*.nc", "variable": "fg10", "lower_bound": 0},
        "risk": {"region": REGION},
        "exceed": {"quantile": 0.96, "plots": False},
        "compute": {"workers": 1},
        "output": "out",
    }
    (folder / "config.yaml").write_text(json.dumps(config))


def main(steps: int = 510_000, files: int = 1, *, compressed: bool = False) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder, steps, files, compressed)
        found = {"frpot": np.array([measure(stage, folder, "frpot") for stage in STAGES])}
        save_places(folder)
        found |= {name: np.array([measure(s, folder, name) for s in STAGES]) for name in READERS}
        plotted = measure("exceed", folder, "frpot", "--set", "exceed.plots=true")
    ours = found["frpot"].sum(axis=0)
    print(f"{steps:,} steps in {files} file(s); CPU seconds of decluster + exceed")
    print("| Program | Work | frpot / it | Whole process | frpot / it | Peak, MiB |")
    for name, runs in found.items():
        cells = (
            f"{runs[0, i]:.2f} + {runs[1, i]:.2f} | {ours[i] / runs[:, i].sum():.2f}"
            for i in (0, 1)
        )
        print(f"| {name} | {' | '.join(cells)} | {runs[:, 2].max() / 2**20:.0f} |")
    print(f"exceed with its plots: {plotted[1]:.2f} s in all, {plotted[2] / 2**20:.0f} MiB")
    slow = ours[:2] > MOST_RATIO * found["xarray"].sum(axis=0)[:2]
    return int(slow.any() or found["frpot"][:, 2].max() > MOST_BYTES)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        child(sys.argv[2], Path(sys.argv[3]), *sys.argv[4:])
    else:
        sizes = [int(word) for word in sys.argv[1:] if word != "--compressed"]
        sys.exit(main(*sizes, compressed="--compressed" in sys.argv))
