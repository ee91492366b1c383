"""Say how files will be read."""

import re
from pathlib import Path

import numpy as np

from frpot_cli.config.spelling import spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive
from frpot_cli.io.archive.tables import STATION
from frpot_cli.io.dates import format_times
from frpot_cli.io.files import find_files
from frpot_cli.io.formats.source import Source, abridged
from frpot_cli.io.places.cells import grid_of
from frpot_cli.io.scan.presence import observers
from frpot_cli.io.scan.screening import running_totals
from frpot_cli.io.scan.survey import VariableFiles, open_group, sample_values, survey
from frpot_cli.io.tables.stations import read_stations
from frpot_cli.runtime.messages import result, table, warn

MOST_VARIABLES, MOST_STEPS = 60, 4 * 10**6  # in all the variables of a group that are sampled
REMOVED = re.compile(r"taken as missing|left out|are missing|count as missing")


def run(files: list[Path]) -> None:
    faults = _inspect(find_files(files))
    if faults:
        raise InputError("\n".join(dict.fromkeys(map(str, faults))))


def _inspect(paths: list[Path]) -> list[InputError]:
    """Files that do not make one archive are described one by one."""
    found, apart = survey(paths), set()
    texts, faults = [], [*found.faults]
    for path in found.station_lists:
        result(
            f"{path}: the positions of {len(read_stations(path))} stations, for input.stations\n"
        )
    for group in found.groups():
        try:
            texts.append((group[0].paths, _describe(group, found.formats)))
        except InputError as fault:
            if len(group[0].paths) == 1:
                faults.append(fault)
            else:
                warn(f"These files cannot be read as one archive. {fault}")
                apart.update(group[0].paths)
    for own, text in texts:
        if not apart.issuperset(own):
            result(text)
    return faults + [fault for path in sorted(apart) for fault in _inspect([path])]


def _describe(group: list[VariableFiles], formats: dict[Path, str]) -> str:
    paths, first = group[0].paths, group[0].first
    kinds = ", ".join(sorted({formats[path] for path in paths}))
    more = f" to {paths[-1].name}: {len(paths)} files" if len(paths) > 1 else ""
    if first.calendar is None:
        rows = [("variable", _title(variable_files.first)) for variable_files in group]
        rows += [("grid", first.axes.grid.describe()), ("time", "none: a mask or a fixed field")]
    else:
        count = np.clip(MOST_STEPS // max(1, len(first.time)), 1, MOST_VARIABLES)
        rows = _archive_rows(group[:count], open_group(group[:count]))
        if others := [each.first.name for each in group[count:]]:
            rows.insert(count, ("others", f"{len(others)} more variables: {abridged(others)}"))
    rows += [("unsettled", doubt) for doubt in group[0].doubts]
    if group[0].stations:
        rows.append(("stations", str(group[0].stations)))
    elif STATION in group[0].choices:
        rows.append(
            ("stations", f"{len(group[0].choices[STATION])}; to use all, give input.stations")
        )
    rows += [
        ("select", f"{dim} has {abridged(values)}; choose with input.select (shown: the first)")
        for dim, values in group[0].choices.items()
    ]
    return f"{paths[0]}{more} ({kinds})\n{table(rows)}\n"


def _archive_rows(group: list[VariableFiles], archives: list[Archive]) -> list[tuple[str, str]]:
    archive, quantity = archives[0], archives[0].quantity
    archive.check_duplicates(np.arange(len(archive.time)))
    span = " to ".join(format_times(archive.time[[0, -1]], quantity.calendar))
    steps = f"{len(archive.time):,} steps of {spell_duration(archive.step)}"
    quirks = dict.fromkeys(quirk for each in archives for quirk in each.quirks)
    gaps = [quirk for quirk in quirks if quirk.startswith("gaps in time: ")]
    rows = [
        *(
            ("variable", f"{_title(variable_files.first)}; {_values(each)}")
            for variable_files, each in zip(group, archives, strict=True)
        ),
        ("grid", grid_of(archive.layout)[0].describe()),
    ]
    if "maxima" in group[0].assumed:  # peaks have no step, and no gaps between them
        rows.append(("time", f"{span}, {len(archive.time):,} dates of yearly maxima"))
    else:
        rows += [
            (
                "time",
                f"{span}, {steps if archive.time[1:].size else '1 step'} ({quantity.calendar})",
            ),
            (
                "season",
                f"months {list(quantity.months)}, {archive.season_years.sum():.2f} season-years",
            ),
            ("gaps", gaps[0].removeprefix("gaps in time: ") if gaps else "none"),
            *(("observed" * (not row), line) for row, line in enumerate(observers(archive))),
        ]
    return [
        *rows,
        *(("quirk", q) for q in quirks if q not in gaps and not REMOVED.search(q)),
        *(("removed", q.removeprefix("warning: ")) for q in quirks if REMOVED.search(q)),
    ]


def _title(source: Source) -> str:
    long_name = f": {source.attrs['long_name']}" if "long_name" in source.attrs else ""
    return f"{source.name}{long_name} [{source.attrs.get('units', 'no units')}]"


def _values(archive: Archive) -> str:
    values = sample_values(archive)
    missing = np.isnan(values).mean()
    span = "no value" if missing == 1 else f"{np.nanmin(values):.5g} to {np.nanmax(values):.5g}"
    text = f"{span}, {missing:.0%} missing (steps sampled: {len(values)})"
    if restart := running_totals(archive, archive.layout.cells):
        return f"{text}; looks like running totals: {restart.advice}"
    return f"{text}; an accumulation" if archive.quantity.accumulation else text
