"""Finding the wanted variables in every file, and checking that the files belong together."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive.members import member_sources
from frpot_cli.io.formats.axes import Axes
from frpot_cli.io.formats.calendars import GREGORIAN
from frpot_cli.io.formats.containers import open_datasets
from frpot_cli.io.formats.grid import align
from frpot_cli.io.formats.source import Source, field_names, match_name, no_such_variable
from frpot_cli.runtime.workers.pool import Pool

FILES_PER_TASK = 200


@dataclass(frozen=True)
class Contents:
    path: Path
    sources: list[tuple[str, Source]]  # with the name under which each was asked for
    fields: list[str]
    keys: set[str]  # every dimension and variable, in lower case


def find_sources(
    paths: list[Path], names: list[str], settings: InputSettings, pool: Pool | None = None
) -> dict[str, list[Source]]:
    """The sources of each variable, in time order and all on the grid of the earliest."""
    batches = [paths[i : i + FILES_PER_TASK] for i in range(0, len(paths), FILES_PER_TASK)]
    if pool is not None and len(batches) > 1:
        results = pool.map(_contents, batches, shared=(names, settings), label="Reading headers")
    else:
        results = (_contents((names, settings), batch) for batch in batches)
    files = [contents for batch in results for contents in batch]
    _check_names(files, names, settings)
    found = [pair for file in files for pair in file.sources if len(pair[1].records)]
    for name in set(names) - {name for name, _ in found}:
        keys = [f"input.{key}" for key in ("select", "leads") if getattr(settings, key)]
        advice = f"Check {' and '.join(keys)}." if keys else "Its time dimension is empty."
        raise InputError(f"{paths[0]} holds no time step of {name}. {advice}")
    found.sort(key=lambda pair: pair[1].time.min())
    sources = _on_one_grid([source for _, source in found])
    return {
        name: [source for (key, _), source in zip(found, sources, strict=True) if key == name]
        for name in names
    }


def _contents(wanted: tuple[list[str], InputSettings], paths: list[Path]) -> list[Contents]:
    names, settings = wanted
    files, known = [], dict[tuple[Any, ...], Axes]()
    for path in paths:
        file = Contents(path, [], [], set())
        with open_datasets(path) as datasets:
            for part, data in enumerate(datasets):
                file.fields.extend(fields := field_names(data))
                file.keys.update(str(key).lower() for key in (*data.variables, *data.dims))
                for name in names:
                    if not (spelled := match_name(name, fields)):
                        continue
                    for source in member_sources(path, part, data, spelled, settings):
                        # Thousands of files need only one copy of their axes.
                        axes = known.setdefault(_identity(source.axes), source.axes)
                        file.sources.append((name, replace(source, axes=axes)))
        files.append(file)
    return files


def _identity(axes: Axes) -> tuple[Any, ...]:
    return axes.grid.digest, axes.dims, *(order.tobytes() for order in axes.order)


def _check_names(files: list[Contents], names: list[str], settings: InputSettings) -> None:
    present = list(dict.fromkeys(name for file in files for name in file.fields))
    for name in names:
        if not match_name(name, present):
            others = f" (like the {len(files) - 1} other files)" if len(files) > 1 else ""
            raise no_such_variable(name, present, f"{files[0].path}{others}")
    for file in files:
        if not any(match_name(name, file.fields) for name in names):
            error = no_such_variable(names[0], file.fields, str(file.path))
            raise InputError(f"{error} Take that file out of input.files.")
        for _, source in file.sources:
            if source.calendar is None:
                raise InputError(
                    f"{file.path}: {source.name} has no time, so it is not an archive. A time "
                    "variable needs units such as 'hours since 1900-01-01'."
                )
    for key in set(settings.select) - {settings.members}:
        if not any(key.lower() in file.keys for file in files):
            raise InputError(f"input.select: {files[0].path} has no dimension {key}.")


def _on_one_grid(sources: list[Source]) -> list[Source]:
    first = sources[0]
    grid, aligned, joined = first.axes.grid, {}, []
    for source in sources:
        calendars = {first.calendar, source.calendar}
        if len(calendars) > 1 and calendars != GREGORIAN:
            raise InputError(
                f"{source.path} and {first.path} have different calendars ({source.calendar} and "
                f"{first.calendar}). Use the files of one of them."
            )
        axes, key = source.axes, _identity(source.axes)
        if key not in aligned:
            picks = align(grid, axes.grid)
            if picks is None:
                raise InputError(
                    f"{source.path} is on a different grid ({axes.grid.describe()}) from "
                    f"{first.path} ({grid.describe()}). Regrid it, or take it out of input.files."
                )
            order = tuple(np.take(*pair) for pair in zip(axes.order, picks, strict=True))
            aligned[key] = Axes(grid, axes.dims, order, axes.quirks)
        joined.append(replace(source, axes=aligned[key]))
    return joined
