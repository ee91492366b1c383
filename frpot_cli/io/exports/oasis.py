"""The hazard files of an Oasis model, as CSV."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.catalogue import Catalogue
from frpot_cli.io.exports.bins import bin_numbers
from frpot_cli.io.exports.tables import write_table
from frpot_cli.io.exports.variables import Variable, variables_of
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.years import Dates

FOOTPRINT_HEADER = b"event_id,areaperil_id,intensity_bin_id,probability\n"


def exported_variable(catalogue: Catalogue, name: str | None) -> Variable:
    """Oasis takes one intensity a cell, so a compound study goes one variable at a time."""
    variables = variables_of(catalogue)
    chosen = [variable for variable in variables if name in (None, variable.name)]
    if len(chosen) != 1:
        names = ", ".join(variable.name for variable in variables)
        raise InputError(f"Oasis takes one variable. Set export.variable to one of: {names}.")
    return chosen[0]


def intensity_range(variable: Variable) -> tuple[float, float]:
    ranges = np.array([(block.min(), block.max()) for block in variable.footprints()])
    return float(ranges.min()), float(ranges.max())


def _pieces(numbers: Array, ending: bytes) -> Array:
    return np.char.add(numbers.astype(f"S{len(str(numbers.max()))}"), ending)


def footprint_bytes(events: int, cells: int, bins: int) -> int:
    """An upper bound."""
    return events * cells * len(f"{events},{cells},{bins},1\n")


def write_footprint(
    path: Path, variable: Variable, edges: Array, advance: Callable[[int], None]
) -> int:
    """Rows sorted by event, then area peril. Returns how many were written."""
    ids = _pieces(variable.catalogue.event_id, b",")
    areas = _pieces(np.arange(len(variable.cells)) + 1, b",")
    bins = _pieces(np.arange(len(edges)), b",1\n")
    row = np.dtype([("event", ids.dtype), ("area", areas.dtype), ("bin", bins.dtype)])
    done = written = 0
    with path.open("wb") as file:
        file.write(FOOTPRINT_HEADER)
        for block in variable.footprints():
            # Rows are put together at a fixed width and their padding is then removed, which is
            # many times faster than formatting numbers.
            numbers, rows = bin_numbers(edges, block), np.empty(block.shape, row)
            rows["event"], rows["area"] = ids[done : done + len(block), None], areas
            rows["bin"] = bins[numbers]
            file.write(rows[numbers > 0].tobytes().translate(None, b"\0"))
            done, written = done + len(block), written + int(np.count_nonzero(numbers))
            advance(len(block))
    return written


def write_dictionaries(target: Callable[[str], Path], variable: Variable, edges: Array) -> None:
    write_table(
        target("areaperil_dict.csv"),
        {"areaperil_id": np.arange(len(variable.cells)) + 1} | variable.places(),
    )
    write_table(
        target("intensity_bin_dict.csv"),
        {
            "bin_index": np.arange(1, len(edges)),
            "bin_from": edges[:-1],
            "bin_to": edges[1:],
            "interpolation": np.array([float(f"{x:.12g}") for x in (edges[:-1] + edges[1:]) / 2]),
        },
    )
    write_table(target("events.csv"), {"event_id": variable.catalogue.event_id})


def write_occurrence(
    target: Callable[[str], Path], event_id: Array, dates: Dates, periods: int
) -> None:
    dates = dates.gregorian()
    write_table(
        target("occurrence.csv"),
        {
            "event_id": event_id,
            "period_no": dates.year,
            "occ_year": dates.year,
            "occ_month": dates.month,
            "occ_day": dates.day,
        },
    )
    weights = np.full(periods, 1 / periods)
    write_table(target("periods.csv"), {"period_no": np.arange(periods) + 1, "weighting": weights})
