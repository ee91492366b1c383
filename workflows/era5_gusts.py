#!/usr/bin/env python3
"""Request hourly ERA5 gusts from the Climate Data Store, one file a month.

Needs `pip install cdsapi` beside frpot, a key in ~/.cdsapirc, and the data set's licence accepted
in your account. Months that are already in FOLDER are skipped, so it can be run from cron.
A month of preliminary ERA5T is replaced once the final data are out, two to three months later.
"""

import argparse
import calendar
import json
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import netCDF4
import numpy

DATASET = "reanalysis-era5-single-levels"
DELAY = timedelta(days=7)  # ERA5 runs about five days behind
FINAL_AFTER = timedelta(days=90)  # from a month's first day; the final data come no sooner


def request(year: int, month: int, lon: list[float], lat: list[float]) -> dict[str, object]:
    return {
        "product_type": ["reanalysis"],
        "variable": ["10m_wind_gust_since_previous_post_processing"],  # fg10: the hour's maximum
        "year": [str(year)],
        "month": [f"{month:02}"],
        "day": [f"{day:02}" for day in range(1, calendar.monthrange(year, month)[1] + 1)],
        "time": [f"{hour:02}:00" for hour in range(24)],
        "area": [max(lat), lon[0], min(lat), lon[1]],
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


def is_preliminary(path: Path) -> bool:
    """Whether any hour is ERA5T, which has experiment version 5. Final data have 1."""
    with netCDF4.Dataset(path) as data:
        return "expver" in data.variables and 5 in map(int, numpy.ravel(data["expver"][...]))


def may_be_replaced(path: Path, start: date) -> bool:
    try:
        return date.today() >= start + FINAL_AFTER and is_preliminary(path)
    except OSError as error:
        print(f"Cannot read {path}: {error.strerror}. Delete it to get it again.", file=sys.stderr)
        return False


def wanted(options: argparse.Namespace) -> Iterator[tuple[Path, dict[str, object]]]:
    """The whole months that are not there yet, or whose final data may have come out."""
    latest = date.today() - DELAY
    for year in range(options.years[0], options.years[1] + 1):
        for month in sorted(options.months):
            path = options.folder / f"era5_fg10_{year}_{month:02}.nc"
            whole = (year, month) < (latest.year, latest.month)
            if whole and (not path.exists() or may_be_replaced(path, date(year, month, 1))):
                yield path, request(year, month, options.lon, options.lat)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--years", type=int, nargs=2, required=True, metavar=("FIRST", "LAST"))
    parser.add_argument(
        "--months",
        type=int,
        nargs="+",
        choices=range(1, 13),
        default=[10, 11, 12, 1, 2, 3],
        metavar="MONTH",
        help="the season",
    )
    parser.add_argument("--lon", type=float, nargs=2, default=[-10, 12], help="west and east")
    parser.add_argument("--lat", type=float, nargs=2, default=[44, 58], help="south and north")
    parser.add_argument("--dry-run", action="store_true", help="print the requests and send none")
    options = parser.parse_args()
    if options.dry_run:
        for path, query in wanted(options):
            print(json.dumps({"dataset": DATASET, "request": query, "file": str(path)}))
        return

    import cdsapi

    client = cdsapi.Client()
    options.folder.mkdir(parents=True, exist_ok=True)
    for path, query in wanted(options):
        partial = path.with_name(f".{path.stem}.partial")  # hidden from a run's glob until whole
        client.retrieve(DATASET, query, str(partial))
        if path.exists() and is_preliminary(partial):
            partial.unlink()  # a new copy of the same data would make the study stale
        else:
            partial.replace(path)


if __name__ == "__main__":
    main()
