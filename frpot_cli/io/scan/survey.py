"""What a set of files holds, found without a config."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive
from frpot_cli.io.archive.joining import find_sources
from frpot_cli.io.archive.opening import assemble
from frpot_cli.io.archive.tables import STATION, TableSource, are_tables
from frpot_cli.io.formats.containers import file_format, open_datasets
from frpot_cli.io.formats.source import Source, abridged, describe, field_names
from frpot_cli.io.scan.tables import is_station_list, survey_tables
from frpot_cli.io.tables.blocks import PAPERS
from frpot_cli.io.tables.workbooks import is_workbook
from frpot_cli.runtime.messages import warn
from frpot_cli.stats.arrays import Array

SAMPLED_STEPS, SAMPLED_VALUES = 24, 2**21


@dataclass
class VariableFiles:
    """One variable, and the files that have it."""

    first: Source
    paths: list[Path] = field(default_factory=list)
    stations: Path | None = None  # the list that places the stations of text tables
    unplaced: list[str] = field(default_factory=list)  # the stations, if nothing places them
    assumed: dict[str, Any] = field(default_factory=dict)  # `input` keys that the tables need
    doubts: list[str] = field(default_factory=list)  # why they do

    @property
    def choices(self) -> dict[str, list[Any]]:
        return {STATION: self.unplaced} if self.unplaced else self.first.choices

    @property
    def select(self) -> dict[str, Any]:
        listed = self.assumed.get("select", {})
        return {dim: values[0] for dim, values in self.choices.items()} | listed


@dataclass(frozen=True)
class Survey:
    variables: dict[str, VariableFiles]
    formats: dict[Path, str]
    faults: list[InputError]  # one for each file that cannot be read
    station_lists: list[Path]

    def groups(self) -> list[list[VariableFiles]]:
        """Variables that lie in the same files, on the same grid and at the same times."""
        groups = defaultdict(list)
        for variable_files in self.variables.values():
            source = variable_files.first
            alike = source.axes.grid.digest, source.time.tobytes(), *variable_files.choices
            groups[*variable_files.paths, *alike].append(variable_files)
        return list(groups.values())


def survey(paths: list[Path]) -> Survey:
    papers = [path for path in paths if PAPERS.fullmatch(path.name)]
    if 0 < len(papers) < len(paths):
        warn(f"Left out, as descriptions of the data: {abridged([path.name for path in papers])}.")
        paths = [path for path in paths if path not in papers]
    found, tables = Survey({}, {}, [], list(filter(is_station_list, paths))), []
    for path in paths:
        with contextlib.suppress(InputError):  # it is reported below
            if path not in found.station_lists and are_tables([path]):
                tables.append(path)
    if tables:
        _add_tables(found, tables)
    for path in sorted(set(paths) - {*tables, *found.station_lists}):
        try:
            _add_file(found, path)
        except InputError as fault:
            found.faults.append(fault)
    return found


def _add_tables(found: Survey, paths: list[Path]) -> None:
    try:
        tables = survey_tables(paths, next(iter(found.station_lists), None))
    except InputError as fault:
        found.faults.append(fault)
        return
    for source, own in tables.sources:
        found.variables[source.name] = VariableFiles(
            source, own, tables.stations, tables.unplaced, tables.assumed, tables.doubts
        )
    found.formats.update({path: "workbook" if is_workbook(path) else "CSV" for path in paths})


def _add_file(found: Survey, path: Path) -> None:
    with open_datasets(path) as datasets:
        fields = [(i, name) for i, data in enumerate(datasets) for name in field_names(data)]
        if not fields:
            raise InputError(f"{path} holds no numeric variable besides its coordinates.")
        for member, name in fields:
            if name not in found.variables:
                source = describe(path, member, datasets[member], name, None)
                found.variables[name] = VariableFiles(source)
    for name in dict.fromkeys(name for _, name in fields):
        found.variables[name].paths.append(path)
    found.formats[path] = file_format(path, str(path))


def open_group(group: list[VariableFiles]) -> list[Archive]:
    """An archive for each variable, from one pass over the headers."""
    paths, select = group[0].paths, group[0].select
    sources = {each.first.name: [each.first] for each in group}
    if not isinstance(first := group[0].first, TableSource):
        sources = find_sources(
            paths, list(sources), InputSettings(files=paths, variable=first.name, select=select)
        )
    elif first.clashes:
        raise first.clash_at(0, 0)
    return [
        assemble(InputSettings(files=paths, variable=name, select=select), {name: own})
        for name, own in sources.items()
    ]


def sample_values(archive: Archive) -> Array:
    """(step, cell) for a few steps spread over the archive."""
    cells = archive.layout.cells
    count = max(1, min(SAMPLED_STEPS, SAMPLED_VALUES // len(cells)))
    return archive.read(np.unique(np.linspace(0, len(archive.time) - 1, count).astype(int)), cells)
