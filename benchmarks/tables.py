"""Time and memory of `frpot inspect` on synthetic station tables of about 200 MB.

python benchmarks/tables.py [FOLDER]
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

SIZE = 200 * 10**6
DAYS = pd.date_range("1950-01-01", periods=25000)
RNG = np.random.default_rng(1)
NUMBERS = [f"{value:.1f}" for value in RNG.gamma(4, 3, 10**5)]


def numbers(count: int) -> list[str]:
    start = RNG.integers(len(NUMBERS) - count)
    return NUMBERS[start : start + count]


def wide() -> Iterator[str]:
    yield ",".join(["date", *(f"{n:05}" for n in range(2000))]) + "\n"
    for day in DAYS.strftime("%Y-%m-%d"):
        yield ",".join([day, *numbers(2000)]) + "\n"


def long() -> Iterator[str]:
    yield "station,date,gust\n"
    days = DAYS.strftime("%Y-%m-%d").tolist()
    for n in range(2000):
        yield "".join(f"{n:05},{d},{v}\n" for d, v in zip(days, numbers(len(days)), strict=True))


def padded() -> Iterator[str]:
    yield "# STN,YYYYMMDD," + ",".join(f"V{n}" for n in range(40)) + "\n"
    days = DAYS.strftime("%Y%m%d").tolist()
    rows = [",".join(f"{text:>5}" for text in numbers(40)) for _ in days]
    for n in range(2000):
        yield "".join(f"{n:5},{day},{row}\n" for day, row in zip(days, rows, strict=True))


def series() -> Iterator[str]:
    yield "time,gust\n"
    for n in range(2000):
        minutes = np.datetime64("1950-01-01T00:00") + np.arange(n * 10**4, (n + 1) * 10**4)
        pairs = zip(minutes.astype(str).tolist(), numbers(10**4), strict=True)
        yield "".join(f"{minute},{value}\n" for minute, value in pairs)


def measure(path: Path, layout: Callable[[], Iterator[str]]) -> None:
    with path.open("w") as file:
        for text in layout():
            if file.write(text) and file.tell() > SIZE:
                break
    start = time.perf_counter()
    command = [sys.executable, "-m", "frpot_cli", "inspect", str(path)]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    child = os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet)
    _, status, usage = os.wait4(child, 0)
    print(
        f"{layout.__name__:8}{time.perf_counter() - start:5.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} CPU-s, {usage.ru_maxrss / 2**20:.2f} GiB"
        + (", failed" if status else "")
    )


def main(folder: Path) -> None:
    rows = (f"{n:05},{n % 50 / 5},{45 + n // 50 / 5}" for n in range(2000))
    (folder / "stations.csv").write_text("\n".join(["id,lon,lat", *rows]))
    for layout in (wide, long, padded, series):
        measure(folder / f"{layout.__name__}.csv", layout)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
