"""CSV files that keep every digit and are safe in a spreadsheet."""

import csv
from pathlib import Path

import numpy as np
import xarray as xr

from frpot_cli.stats.arrays import Array

ROWS_AT_ONCE = 2**16
FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(value: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    risky = text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text


def write_table(path: Path, columns: dict[str, Array]) -> None:
    """Numbers keep all their digits, and a missing one is an empty field."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        for start in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            writer.writerows(
                zip(*(_fields(values[rows]) for values in columns.values()), strict=True)
            )


def long_columns(data: xr.Dataset, names: list[str], *dims: str) -> dict[str, Array]:
    """A row for each combination of the dimensions, of which the last changes fastest."""
    sizes = {dim: data.sizes[dim] for dim in dims}
    return {name: data[name].variable.set_dims(sizes).values.ravel() for name in names}


def write_rows(path: Path, data: xr.Dataset, labels: list[str], names: list[str]) -> None:
    """A row for each combination of the coordinates `labels`."""
    columns = long_columns(data, labels + names, *(dim for dim in labels if dim in data.dims))
    write_table(path, columns | {name: tidy(columns[name]) for name in labels})


def tidy(labels: Array) -> Array:
    """Whole numbers, without their decimal point."""
    whole = labels.dtype.kind == "f" and np.all(labels % 1 == 0)
    return labels.astype(np.int64) if whole else labels


def _fields(values: Array) -> list[str]:
    masked, values = np.ma.getmaskarray(values), np.asarray(values)
    if values.dtype.kind not in "iuf":
        return ["" if gap else as_text(value) for gap, value in zip(masked, values, strict=True)]
    return np.where(masked | np.isnan(values), "", values.astype(str)).tolist()
