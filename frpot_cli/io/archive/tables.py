"""Text tables as the sources of an archive: a single series, or a list of stations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.dates import DAY, TIME_UNITS, format_time
from frpot_cli.io.formats.containers import blamed_on, file_format
from frpot_cli.io.formats.source import Source, abridged, describe
from frpot_cli.io.formats.units import parse_unit
from frpot_cli.io.tables.blocks import is_table
from frpot_cli.io.tables.network import Clash, Network, blank_gap_codes, read_network, tabulate
from frpot_cli.io.tables.producers import Coding
from frpot_cli.io.tables.stations import Identifiers
from frpot_cli.stats.arrays import Array

STATION = "station"
LISTED = "listed"  # selects the stations that input.stations has
LIMITS = {"lon": 360, "lat": 90}


@dataclass(frozen=True, eq=False, kw_only=True)
class TableSource(Source):
    """Its values are in memory, so that no table is parsed twice."""

    values: Array  # (time, station); infinite where there are two different values
    clashes: list[Clash]
    labels: list[str]  # the stations
    tables: list[Path]

    @property
    def files(self) -> list[Path]:
        return self.tables

    def read(self, records: Array, index: tuple[Array, ...], dtype: type = np.float32) -> Array:
        stations = self.axes.order[0][index[0]] if index else np.zeros(1, dtype=int)
        values = self.values[np.ix_(records, stations)]
        if self.clashes and np.isinf(values).any():
            row, column = np.argwhere(np.isinf(values))[0]
            raise self.clash_at(records[row], stations[column])
        return values.astype(dtype, copy=False)

    def clash_at(self, step: int, station: int) -> InputError:
        clash = next((c for c in self.clashes if (c.step, c.station) == (step, station)), None)
        clash = clash or self.clashes[0]
        label, (one, other) = self.labels[clash.station], clash.values
        advice = "Keep only one of them."
        if not label:
            advice += " If they are of different stations, name that column as input.table.station."
        when = format_time(self.time[clash.step], str(self.calendar))
        where = f" at station {label}" if label else ""
        return InputError(
            f"Duplicate time {when} with different values of {self.name} ({one:.7g} and "
            f"{other:.7g}){where}, one of them in {clash.path}. {advice}"
        )


def are_tables(paths: list[Path]) -> bool:
    """By their names, unless their first bytes show another format."""
    for path in paths:
        with blamed_on(str(path)):
            if not is_table(path) or file_format(path, str(path)) not in ("CSV", "ZIP", "gzip"):
                return False
    return True


def table_sources(
    paths: list[Path], names: list[str], settings: InputSettings
) -> dict[str, list[Source]]:
    own = settings.stations and settings.stations.resolve()
    paths = [path for path in paths if path.resolve() != own] or paths
    if not are_tables(paths):
        raise InputError(
            f"input.stations is for text tables, and {paths[0]} is not one. Remove it."
        )
    network = read_network(paths, names, settings.stations, settings.table)
    return {source.name: [source] for source in sources_of(network, settings)}


def lacks_positions(network: Network) -> bool:
    """Whether the tables hold several stations side by side, and do not say where all are."""
    if len(network.stations) < 2 or set(network.stations) <= set(network.positions):
        return False
    parts = next(iter(network.readings.values()))
    return pd.Index(np.concatenate([part.time for part in parts])).has_duplicates


def sources_of(network: Network, settings: InputSettings) -> Iterator[TableSource]:
    """One for each variable, made as it is asked for. The network is emptied."""
    places, coords, notes = _choose_stations(network, settings)
    labels = coords[STATION][1].tolist() if coords else [*places][:1] if len(places) == 1 else [""]
    tables = network.paths + ([settings.stations] if settings.stations else [])
    last: tuple[list[Array], Source] | None = None
    for name in list(network.readings):
        times = [part.time for part in network.readings[name]]
        if not last or [*map(id, last[0])] != [*map(id, times)]:
            last = times, _described(network, name, coords, settings)
        parts, source = network.readings.pop(name), last[1]
        own = [*network.notes, *notes, *(part.coding.note for part in parts if part.coding.note)]
        if settings.table.missing is None:
            own += blank_gap_codes(parts)
        values, clashes, repeats = tabulate(parts, source.time, places, len(labels))
        if repeats:
            own.append(f"{repeats} duplicate times, each used once if its values agree")
        if rejected := sum(part.rejected for part in parts):
            own.append(
                f"warning: {rejected:,} values of {name} failed a quality check; they are missing"
            )
        units = {part.coding.units: part.path for part in parts if parse_unit(part.coding.units)}
        if (
            len({parse_unit(each) for each in units}) > 1
            or len({p.coding.scale for p in parts}) > 1
        ):
            kinds = {f"{p.coding.units or 'none'}, times {p.coding.scale:g}": p.path for p in parts}
            both = " and ".join(f"{path} ({kind})" for kind, path in kinds.items())
            raise InputError(f"{both} have different units. Use tables of one kind.")
        attrs = {"long_name": parts[0].coding.long_name, "units": next(iter(units), "")}
        attrs["stamped"] = _stamped(source.time, parts[0].coding)
        axes = replace(source.axes, quirks=(*source.axes.quirks, *dict.fromkeys(own)))
        attrs = {key: text for key, text in attrs.items() if text}
        fields: dict[str, Any] = vars(source) | {"name": name, "attrs": attrs, "axes": axes}
        yield TableSource(**fields, values=values, clashes=clashes, labels=labels, tables=tables)


def _described(
    network: Network, name: str, coords: dict[str, Any], settings: InputSettings
) -> Source:
    """As the same times and stations would be in a NetCDF file."""
    time = network.times(name)
    axis = {"time": ("time", time, {"units": TIME_UNITS, "calendar": network.calendar})}
    shape = (len(time), len(coords[STATION][1])) if coords else (len(time),)
    blank = np.broadcast_to(np.float32(0), shape)
    data = xr.Dataset({"values": (("time", STATION)[: len(shape)], blank)}, axis | coords)
    own = settings.model_copy(update={"calendar": None})  # the dates have shown it
    return describe(network.paths[0], 0, data, "values", {}, own)


def _stamped(time: Array, coding: Coding) -> str:
    """A day's value bears that day's date. The known producers stamp shorter ones at their end."""
    if not (time % DAY).any():
        return "start"
    return "end" if coding.covers_step else ""


def _choose_stations(
    network: Network, settings: InputSettings
) -> tuple[dict[str, int], dict[str, Any], list[str]]:
    """The column of each station used, their coordinates if they are not one series, and notes."""
    held, positions, path = network.stations, network.positions, network.paths[0]
    wanted, notes = _selection(settings.select, path), list[str]()
    if wanted not in (None, LISTED):
        if (found := Identifiers(tuple(held)).match(str(wanted))) is None:
            raise InputError(
                f"input.select: {path} has no station {wanted}. It has {abridged(held)}."
            )
        return {found: 0}, {}, notes
    if not settings.stations:
        if lacks_positions(network):
            raise InputError(
                f"{path} holds {len(held)} stations ({abridged(held)}). Give their positions in "
                f"input.stations, or take one with input.select, as {{station: '{held[0]}'}}."
            )
        if len(held) < 2 or not set(held) <= set(positions):
            if 1 < len(held) < 50:
                notes.append(f"warning: stations {abridged(held)} follow each other as one series")
            return dict.fromkeys(held, 0), {}, notes
    placed = [s for s in held if s in positions and np.isfinite([*positions[s].values()]).all()]
    if lost := sorted(set(held) - {"", *placed}):
        origin = settings.stations or "the tables"
        if wanted != LISTED or not placed:
            holder = next(
                p.path for v in network.readings.values() for p in v if lost[0] in p.stations
            )
            raise InputError(
                f"{origin} gives no position for station {abridged(lost)} of {holder}. Add it, or "
                f"leave such stations out with input.select: {{station: {LISTED}}}."
            )
        notes.append(f"{len(lost)} stations without a position are left out: {abridged(lost)}")
    if idle := sorted(set(positions) - set(held)):
        notes.append(f"{len(idle)} listed stations have no values: {abridged(idle)}")
    coords = {STATION: (STATION, np.array(placed), {"cf_role": "timeseries_id"})}
    for role in positions[placed[0]]:
        values = np.array([positions[name][role] for name in placed])
        if (beyond := np.abs(values) > LIMITS.get(role, np.inf)).any():
            raise InputError(
                f"{settings.stations or path}: station {placed[beyond.argmax()]} has {role} "
                f"{values[beyond][0]:g}. Give decimal degrees, or x and y with input.crs."
            )
        coords[role] = (STATION, values, {})
    return {name: column for column, name in enumerate(placed)}, coords, notes


def _selection(select: Mapping[str, Any], path: Path) -> str | None:
    for key in select:
        if key.lower() != STATION:
            raise InputError(f"input.select: {path} has no dimension {key}.")
    wanted = next(iter(select.values()), None)
    return (
        None if wanted is None else f"{wanted:.15g}" if isinstance(wanted, float) else str(wanted)
    )
