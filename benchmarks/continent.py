"""An `anywhere` study of all Europe, from a synthetic archive to sparse footprints and the report.

    python benchmarks/continent.py [--cells 45000] [--steps 29000] [--years 1000]
                                   [--beside CHECKOUT] [--cluster] [--folder FOLDER]

Prints the time that xarray takes to read the archive, and then each stage's wall time on two
workers and the memory of its largest process. --beside does the same with another checkout of
frpot. With --cluster, the catalogue is drawn again on two local dask.distributed workers, and
compared. The files need 9 GB at the default size, in a temporary folder or in FOLDER.
"""

import argparse
import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from simulation_speed import STAGES, Cost, archive, command, frpot, study

IDLE_SECONDS = 20  # in which a cluster's heartbeats are timed
BYTES_A_VALUE = 7  # of the archive: the files, the events, the model and the catalogue


def prepare(folder: Path, cells: int, steps: int, years: int) -> Path:
    folder.mkdir(exist_ok=True)
    if (needed := BYTES_A_VALUE * cells * steps) > shutil.disk_usage(folder).free:
        raise SystemExit(f"{folder} needs {needed / 1e9:.0f} GB. Set TMPDIR to a larger disk.")
    rows = round((cells * 0.72) ** 0.5)
    if not any(folder.glob("gusts_*.nc")):
        archive(folder, steps, (rows, cells // rows), files=20, continent=True)
    sections = {"risk": {"functional": "anywhere"}, "exceed": {}, "dependence": {}}
    simulate = {"years": years, "keep_above": {"return_period": 1}}
    return study(folder, "europe", simulate=simulate, compute={"workers": 2}, **sections)


def on_a_cluster(config: Path) -> None:
    from distributed import Client, LocalCluster

    def traffic() -> int:
        return psutil.net_io_counters(pernic=True)["lo"].bytes_sent

    catalogue = config.with_suffix("") / "catalogue.nc"
    local = catalogue.rename(config.with_name("local.catalogue"))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:

        def busy() -> np.ndarray:
            """CPU seconds of frpot's own process, of the scheduler here, and of the workers."""
            workers = sum(client.run(time.process_time).values())
            return np.array([sum(os.times()[2:4]), time.process_time(), workers])

        before = busy()
        time.sleep(IDLE_SECONDS)
        idle, sent, before = (busy() - before) / IDLE_SECONDS, traffic(), busy()
        cost = frpot("simulate", config, compute=f"{{scheduler: {cluster.scheduler_address}}}")
        (own, scheduler, workers), sent = busy() - before - idle * cost.seconds, traffic() - sent
    with xr.open_dataset(local, engine="netcdf4") as one, xr.open_dataset(catalogue) as other:
        same = one["intensity"].equals(other["intensity"])
    print(f"cluster: {cost.seconds:.0f} s, {sent / 1e9:.2f} GB moved")
    print(f"CPU beyond idling: frpot {own:.1f} s, scheduler {scheduler:.1f}, workers {workers:.0f}")
    print(f"serial share: {(own + scheduler) / (own + scheduler + workers):.1%}")
    print(f"the same events: {same}")


def read_with_xarray(folder: Path) -> Cost:
    code = (
        "import glob, sys, xarray\n"
        "for path in glob.glob(sys.argv[1]):\n"
        "    with xarray.open_dataset(path) as data:\n"
        "        for first in range(0, data.sizes['time'], 100):\n"
        "            data['fg10'][first : first + 100].values"
    )
    return command("-c", code, folder / "gusts_*.nc")


def whole_study(config: Path, stages: Sequence[str]) -> None:
    shutil.rmtree(config.with_suffix(""), ignore_errors=True)
    total = 0.0
    for stage in stages:
        total += (cost := frpot(stage, config)).seconds
        print(f"{stage}: {cost}", flush=True)
    size = (config.with_suffix("") / "catalogue.nc").stat().st_size
    print(f"in all: {total:.0f} s; the catalogue has {size / 1e9:.2f} GB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    for name, default in (("cells", 45_000), ("steps", 29_000), ("years", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--cluster", action="store_true")
    for name in ("beside", "folder"):
        parser.add_argument(f"--{name}", type=lambda text: Path(text).resolve())
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.folder or Path(temporary)
        config = prepare(folder, args.cells, args.steps, args.years)
        print(f"xarray reads it: {read_with_xarray(folder)}", flush=True)
        if args.beside:
            print(f"{args.beside}:")
            with contextlib.chdir(args.beside):  # python -m looks there first
                whole_study(config, STAGES)
            print("this checkout:")
        whole_study(config, ("levels", *STAGES))
        if args.cluster:
            on_a_cluster(config)


if __name__ == "__main__":
    main()
