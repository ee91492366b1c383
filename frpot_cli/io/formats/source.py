"""One variable of one file in normal form. Every quirk of a single file ends here."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.config.spelling import parse_duration
from frpot_cli.errors import InputError
from frpot_cli.io.dates import HOUR
from frpot_cli.io.formats.axes import Axes, find_axes, role_of, text_of
from frpot_cli.io.formats.containers import open_datasets, stored_array
from frpot_cli.io.formats.flags import Flag, flag_variables, rejecting_flags
from frpot_cli.io.formats.packing import Packing
from frpot_cli.io.formats.slabs import boxes, cached_tile, cells_of, pieces, runs, take
from frpot_cli.io.formats.times import Times, find_times
from frpot_cli.stats.arrays import Array

KEPT_ATTRS = ("units", "long_name", "standard_name", "cell_methods", "GRIB_stepType", "bucket")


@dataclass(frozen=True, eq=False)
class Source:
    """A record is one field: a flat index into `lead`."""

    path: Path
    part: int  # which dataset of the file
    name: str
    attrs: dict[str, str]
    packing: Packing
    axes: Axes
    fixed: dict[str, int]  # the position on each further dimension
    choices: dict[str, list[Any]]  # the values of those that were not selected
    lead: dict[str, int]  # the dimensions that count records, with their lengths
    records: Array  # those in use
    time: Array  # (record in use,) seconds since 1970; 0 for a field without time
    start: Array | None  # of each record's forecast
    preliminary: Array  # ERA5T, which the final ERA5 replaces
    calendar: str | None  # None for a field without time
    bounds: Array | None  # (record in use, 2) the interval that each value covers, if it is known
    member: int | str | None = None  # the label of its ensemble member
    flags: tuple[tuple[Flag, Packing], ...] = ()  # those that reject a value

    def later_by(self, seconds: Array | int) -> "Source":
        """With every time moved, by one amount or by one for each record."""
        return replace(
            self,
            time=self.time + seconds,
            start=None if self.start is None else self.start + seconds,
            bounds=None if self.bounds is None else self.bounds + np.reshape(seconds, (-1, 1)),
        )

    def keeping(self, kept: Array) -> "Source":
        """With only some of its records."""
        names = ("records", "time", "start", "preliminary", "bounds")
        own = {name: getattr(self, name) for name in names}
        return replace(self, **{name: v[kept] for name, v in own.items() if v is not None})

    @property
    def screened(self) -> bool:
        """Whether its gap codes have been found already, as a table's are."""
        return False

    def undetected_at(self, level: float) -> "Source":
        """With this value wherever a radar saw no echo, if the file gives none."""
        if not np.isnan(self.packing.dry_level):
            return self
        return replace(self, packing=replace(self.packing, dry_level=level))

    @property
    def files(self) -> list[Path]:
        """Those on which the values depend."""
        return [self.path]

    def read(self, records: Array, index: tuple[Array, ...], dtype: type = np.float32) -> Array:
        """(record, cell), for cells given by their position on each axis of the grid."""
        native = [order[at] for order, at in zip(self.axes.order, index, strict=True)]
        values: Array = np.empty((len(records), len(native[0]) if native else 1), dtype=dtype)
        with open_datasets(self.path) as datasets:
            data = datasets[self.part]
            array = stored_array(data, self.name)
            dims = [str(dim) for dim in data.variables[self.name].dims]
            kept = [dim for dim in dims if dim not in self.fixed]
            wanted = (*self.lead, *self.axes.dims)
            axes = [kept.index(dim) for dim in wanted if dim in kept]
            lacking = tuple(n for n, dim in enumerate(wanted) if dim not in kept)
            tile = self._tile(data.variables[self.name], data.sizes)
            for cells, box, flat in boxes(native, tile):
                where = self.fixed | dict(zip(self.axes.dims, box, strict=True))
                size = int(np.prod([part.stop - part.start for part in box]))
                for rows, run, within in runs(records, self.lead, size):
                    key = tuple((where | run).get(dim, slice(None)) for dim in dims)
                    stored = np.asarray(array[key]).transpose(axes)
                    if lacking:  # a flag for a whole step, or for a whole station
                        parts = [(data.sizes[d], (where | run).get(d, slice(None))) for d in wanted]
                        shape = [len(np.arange(length)[part]) for length, part in parts]
                        stored = np.broadcast_to(np.expand_dims(stored, lacking), shape)
                    table = cells_of(take(stored.reshape(-1, size), within, 0), flat, box)
                    for part in pieces(table):
                        whole = len(flat) == values.shape[1]
                        place = rows[part] if whole else np.ix_(rows[part], cells)
                        values[place] = self.packing.unpack(table[part], dtype)
        return values

    def _tile(self, variable: xr.Variable, lengths: Mapping[Any, int]) -> list[int]:
        chunks = variable.encoding.get("preferred_chunks", {})
        depth = int(np.prod([size for dim, size in chunks.items() if dim not in self.axes.dims]))
        sizes = [lengths[dim] for dim in self.axes.dims]
        sides = [chunks.get(dim, lengths[dim]) for dim in self.axes.dims]
        return cached_tile(sizes, sides, depth * variable.dtype.itemsize)


def field_names(data: xr.Dataset) -> list[str]:
    """The variables that may hold values, rather than coordinates, bounds or a projection."""
    bounds = {variable.attrs.get("bounds") for variable in data.variables.values()}
    bounds |= {flag for name in data.data_vars for flag in flag_variables(data, str(name))}
    return [
        str(name)
        for name, variable in data.data_vars.variables.items()
        if variable.ndim and variable.dtype.kind in "fiub"
        if name not in bounds and not re.search(r"_(bnds|bounds)$|^expver$", str(name))
        if " since " not in str(variable.attrs.get("units", ""))
        if variable.ndim > 2 or not role_of(str(name), variable)
    ]


def match_name(wanted: str, names: list[str]) -> str | None:
    """The name as it is spelled among `names`, which may differ in case."""
    # A name that only one group uses is listed without its path.
    spellings = wanted.lower().lstrip("/"), wanted.lower().rpartition("/")[2]
    alike = [name for spelling in spellings for name in names if name.lower() == spelling]
    return wanted if wanted in names else next(iter(alike), None)


def no_such_variable(wanted: str, names: list[str], label: str) -> InputError:
    hint = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(wanted, names, 1))
    return InputError(f"{label} has no variable {wanted}. It has: {', '.join(names)}.{hint}")


def describe(
    path: Path,
    part: int,
    data: xr.Dataset,
    name: str,
    select: Mapping[str, Any] | None,
    settings: InputSettings | None = None,
) -> Source:
    """Without any `select`, the first value of each further dimension is taken."""
    variable, label = data.variables[name], str(path)
    dims = [str(dim) for dim in variable.dims]
    keys, strict = [*map(str, data.variables), *dims], select is not None
    select = {match_name(key, keys) or key: value for key, value in (select or {}).items()}
    times = find_times(data, dims, label, settings.calendar if settings else None)
    axes = find_axes(data, name, set(dims) - set(times.valid.dims), label)
    lead = {dim: data.sizes[dim] for dim in (*map(str, times.valid.dims), "expver") if dim in dims}
    further = [dim for dim in dims if dim not in lead and dim not in axes.dims]
    choices = {d: labels_of(data, d) for d in further if d not in select and data.sizes[d] > 1}
    if strict and choices:
        dim, values = next(iter(choices.items()))
        raise InputError(
            f"{label}: {name} has a further dimension {dim} ({abridged(values)}). Choose one value "
            f"with input.select, as {{{dim}: {values[0]}}}. If they are the members of an "
            f"ensemble, set input.members: {dim}. If it is space, it needs coordinates."
        )
    time = _by_record(times.valid, lead)
    start = None if times.start is None else _by_record(times.start, lead)
    used = _records_with(data, lead, {k: v for k, v in select.items() if k != times.step_name})
    if start is not None and times.step_name in select:
        used &= np.isin((time - start) / HOUR, select[times.step_name])
    if settings and settings.leads:
        used &= _within_leads(time, start, settings.leads, label)
    bounds = _bounds(path, variable, times, lead, settings)
    preliminary = _records_with(data, lead, {"expver": 5}) & ("expver" in data.variables)
    flags, unexplained = rejecting_flags(data, name)
    quirks = (*axes.quirks, *times.quirks, *_undetected(variable), *map(_unread, unexplained))
    quirks += (variable.attrs["quirk"],) if "quirk" in variable.attrs else ()
    return Source(
        path,
        part,
        name,
        _attributes(name, variable),
        Packing.of(variable),
        replace(axes, quirks=quirks),
        {dim: _position(data, dim, select[dim], label) if dim in select else 0 for dim in further},
        choices,
        lead,
        np.flatnonzero(used),
        time[used],
        None if start is None else start[used],
        preliminary[used],
        times.calendar,
        None if bounds is None else bounds[used],
        flags=tuple((flag, Packing.of(data.variables[flag.variable])) for flag in flags),
    )


def _unread(flags: str) -> str:
    return (
        f"warning: the quality flags {flags} lack flag_meanings with a flag_values or flag_masks "
        "for each, so they are not applied"
    )


def _undetected(variable: xr.Variable) -> tuple[str, ...]:
    if not np.isnan(variable.attrs.get("dry_level", 0)):
        return ()
    return ("pixels marked undetect are missing, unless input.lower_bound gives them a value",)


def _within_leads(
    time: Array, start: Array | None, leads: tuple[str | None, str | None], label: str
) -> Array:
    if start is None:
        raise InputError(f"input.leads: {label} has no forecast step or lead time. Remove the key.")
    first, last = leads
    kept = time - start >= (parse_duration(first) if first else 0)
    return kept & (time - start <= parse_duration(last)) if last else kept


def _bounds(
    path: Path,
    variable: xr.Variable,
    times: Times,
    lead: dict[str, int],
    settings: InputSettings | None,
) -> Array | None:
    """From input.interval, or else the file's bounds, or else the length of its totals."""
    time = _by_record(times.valid, lead)[:, None]
    if settings and settings.interval:
        length = parse_duration(settings.interval)
        from_stamp = settings.coarsen is not None and settings.coarsen.stamped == "start"
        return time + ([0, length] if from_stamp else [-length, 0])
    if times.bounds is not None:
        return np.column_stack([_by_record(side, lead) for side in times.bounds])
    duration = _duration(path, variable)
    return time + np.array([-duration, 0]) if duration else None


def _by_record(values: xr.Variable, lead: dict[str, int]) -> Array:
    return values.to_base_variable().set_dims(lead).values.ravel()


def _records_with(data: xr.Dataset, lead: dict[str, int], select: Mapping[str, Any]) -> Array:
    """Whether each record has the selected value of every label that is scalar or on `lead`."""
    used = np.ones(int(np.prod([*lead.values()])), dtype=bool)
    for key, wanted in select.items():
        if key in data.variables and set(data.variables[key].dims) <= set(lead):
            labels, which = np.unique(_by_record(data.variables[key], lead), return_inverse=True)
            fits = [any(same_label(label, value) for value in np.ravel(wanted)) for label in labels]
            used &= np.array(fits, dtype=bool)[which]
    return used


def _attributes(name: str, variable: xr.Variable) -> dict[str, str]:
    attrs = {key: str(variable.attrs[key]).strip() for key in KEPT_ATTRS if key in variable.attrs}
    combiprecip = {"units": "mm", "long_name": "precipitation"} if name.upper() == "CPC" else {}
    return combiprecip | {key: text for key, text in attrs.items() if text not in ("", "unknown")}


def _duration(path: Path, variable: xr.Variable) -> int | None:
    minutes = re.match(r"CPC\w*?_(0\d{4})[_.]", path.name)
    stated = variable.attrs.get("accumulation_seconds", minutes and 60 * int(minutes[1]))
    # ERA5's totals and extremes run over one hour. Other centres' ranges vary within a file.
    hours = re.fullmatch(r"([1-9]\d*)-(\d+)", str(variable.attrs.get("GRIB_stepRange", "")))
    if hours and int(hours[2]) - int(hours[1]) == 1 and variable.attrs.get("GRIB_centre") == "ecmf":
        return HOUR
    return int(stated) if stated else None


def labels_of(data: xr.Dataset, dim: str) -> list[Any]:
    values = np.ravel(data[dim].values).tolist()
    return [text_of(value) if isinstance(value, bytes) else value for value in values]


def same_label(value: Any, wanted: Any) -> bool:
    try:
        return bool(np.isclose(float(value), float(wanted), rtol=1e-6, atol=0))
    except (TypeError, ValueError):
        return str(value).strip() == str(wanted)


def _position(data: xr.Dataset, dim: str, wanted: Any, label: str) -> int:
    labels = labels_of(data, dim)
    for position, value in enumerate(labels):
        if same_label(value, wanted):
            return position
    raise InputError(f"input.select: {label} has no {dim} {wanted}. It has {abridged(labels)}.")


def abridged(values: list[Any]) -> str:
    return ", ".join(map(str, values if len(values) < 9 else [*values[:6], "...", values[-1]]))
