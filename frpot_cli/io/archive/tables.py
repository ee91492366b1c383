"""Text tables as the sources of an archive: a single series, or a list of stations."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.config.sections.tables import UnsettledError
from frpot_cli.errors import InputError
from frpot_cli.io.dates import DAY, HOUR, TIME_UNITS, format_time
from frpot_cli.io.formats.containers import blamed_on, file_format
from frpot_cli.io.formats.source import Source, abridged, describe
from frpot_cli.io.formats.units import parse_unit
from frpot_cli.io.tables.blocks import is_table
from frpot_cli.io.tables.coding import GUST, RAIN, Coding, Verdict
from frpot_cli.io.tables.network import (
    Clash,
    Network,
    in_steps,
    read_network,
    refuse_tips,
    remove_codes,
    settle_dry_code,
    tabulate,
)
from frpot_cli.io.tables.observed import Observed, Rules, as_code, observe
from frpot_cli.io.tables.readings import Readings
from frpot_cli.io.tables.stations import Identifiers
from frpot_cli.io.tables.workbooks import is_workbook
from frpot_cli.stats.arrays import Array

STATION = "station"
LISTED = "listed"  # selects the stations that input.stations has
LIMITS = {"lon": 360, "lat": 90}
KINDS = {
    RAIN: re.compile(
        r"precip|rain|snowfall|niederschlag|neerslag|^(tp|rr|pr|prcp|ppt|hpcp)\b", re.I
    ),
    GUST: re.compile(r"gust|böe|boe\b|rafale|^(fg10|fx)\b", re.I),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class TableSource(Source):
    """Its values are in memory, so that no table is parsed twice."""

    values: Array  # (time, station); infinite where there are two different values
    clashes: list[Clash]
    labels: list[str]  # the stations
    tables: list[Path]
    intervals: Array | None = None  # (station,) how many steps each value was spread over

    def intervals_at(self, index: tuple[Array, ...]) -> Array:
        stations = self.axes.order[0][index[0]] if index else np.zeros(1, dtype=int)
        return np.ones_like(stations) if self.intervals is None else self.intervals[stations]

    @property
    def files(self) -> list[Path]:
        return self.tables

    @property
    def screened(self) -> bool:
        return True

    def read(self, records: Array, index: tuple[Array, ...], dtype: type = np.float32) -> Array:
        stations = self.axes.order[0][index[0]] if index else np.zeros(1, dtype=int)
        values = self.values[np.ix_(records, stations)]
        if self.clashes and np.isinf(values).any():
            row, column = np.argwhere(np.isinf(values))[0]
            raise self.clash_at(records[row], stations[column])
        return values.astype(dtype, copy=False)

    def clash_at(self, step: int, station: int) -> InputError:
        clash = min(
            self.clashes, key=lambda c: (c.station != station, abs(c.time - self.time[step]))
        )
        label, (one, other) = self.labels[clash.station], clash.values
        advice = "Keep only one of them, or name a flag of the other in input.table.reject."
        if not label:
            advice += " If they are of different stations, name that column as input.table.station."
        when = format_time(clash.time, str(self.calendar))
        if re.search(r"-(0[349]|1[01])-.. 0[1-3]", when):
            advice += " If daylight saving ended then, set input.table.zone, as Europe/Zurich."
        where = f" at station {label}" if label else ""
        return InputError(
            f"Duplicate time {when} with different values of {self.name} ({one:.7g} and "
            f"{other:.7g}){where}, one of them in {clash.path}. {advice}"
        )


def are_tables(paths: list[Path]) -> bool:
    """By their names, unless their first bytes show another format."""
    for path in paths:
        with blamed_on(str(path)):
            if is_workbook(path):
                continue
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


def sources_of(
    network: Network, settings: InputSettings, *, surveyed: bool = False
) -> Iterator[TableSource]:
    """One for each variable, made as it is asked for. The network is emptied.

    If several are only `surveyed`, one in doubt is read as it stands, and settles no other.
    """
    places, coords, notes = _choose_stations(network, settings)
    labels = coords[STATION][1].tolist() if coords else [*places][:1] if len(places) == 1 else [""]
    tables = network.paths + ([settings.stations] if settings.stations else [])
    last: Source | None = None
    lenient = surveyed and len(network.readings) > 1
    for name in list(network.readings):
        own, parts = [*network.notes, *notes], network.readings[name]
        attrs, rules = _attributes(parts), _rules(name, parts, settings)
        own += [part.coding.note for part in parts if part.coding.note]
        done = sum((part.done for part in parts), Counter[str]())
        if settings.table.finds_codes:
            if rules.kind == RAIN and not settings.valid_range:
                done += settle_dry_code(parts, name, bounded=settings.lower_bound is not None)
            done.update({as_code(code): count for code, count in remove_codes(parts).items()})
        own += [_noted(name, text, count) for text, count in done.items()]
        if not (surveyed or any(np.isfinite(part.values).any() for part in parts)):
            raise InputError(
                f"{parts[0].path} holds no value of {name} that can be used. Choose another "
                f"input.variable. Notes on it: {'; '.join(dict.fromkeys(own)) or 'none'}."
            )
        if settings.table.tips:
            network.readings[name] = in_steps(parts, settings.table.tips_step, "sum")
        elif rules.coding.step == HOUR:
            by = "max" if rules.kind == RAIN else rules.by
            network.readings[name] = in_steps(parts, HOUR, by, running=rules.kind == RAIN)
            own.append(f"the reports of {name} within each hour give way to their {by}")
        elif rules.kind == RAIN and not rules.listed:
            refuse_tips(parts, name)
        time = network.times(name)
        values, clashes, repeats = tabulate(network.readings.pop(name), time, places, len(labels))
        if repeats:
            own.append(f"{repeats} duplicate times, each used once if its values agree")
        try:
            found = observe(time, values, labels, rules)
        except UnsettledError as doubt:
            if not lenient:
                raise
            own.append(f"warning: {doubt}")
            found = observe(time, values, labels, replace(rules, listed=True))
        if (scale := rules.coding.scale) != 1:
            np.multiply(found.values, scale, out=found.values, dtype=float, casting="same_kind")
        if last is None or not np.array_equal(last.time, found.time):
            last = _described(network, found.time, coords, settings)
        axes = replace(last.axes, quirks=(*last.axes.quirks, *dict.fromkeys(own + found.notes)))
        attrs = {
            k: text for k, text in (attrs | {"stamped": _stamped(found, rules)}).items() if text
        }
        fields: dict[str, Any] = vars(last) | {"name": name, "attrs": attrs, "axes": axes}
        yield TableSource(
            **fields,
            values=found.values,
            clashes=clashes,
            labels=labels,
            tables=tables,
            intervals=found.intervals,
        )


def _noted(name: str, text: str, count: int) -> str:
    """What the table itself states needs no warning."""
    stated = text.startswith(("are the code", "are traces", Verdict.OTHER.value))
    return f"{'' if stated else 'warning: '}{count:,} values of {name} {text}"


def _attributes(parts: list[Readings]) -> dict[str, str]:
    units = {part.coding.units: part.path for part in parts if parse_unit(part.coding.units)}
    if len({parse_unit(each) for each in units}) > 1 or len({p.coding.scale for p in parts}) > 1:
        kinds = {f"{p.coding.units or 'none'}, times {p.coding.scale:g}": p.path for p in parts}
        both = " and ".join(f"{path} ({kind})" for kind, path in kinds.items())
        raise InputError(f"{both} have different units. Use tables of one kind.")
    coding = parts[0].coding
    methods = "time: maximum" if coding.highest else ""
    return {"long_name": coding.long_name, "units": next(iter(units), ""), "cell_methods": methods}


def _rules(name: str, parts: list[Readings], settings: InputSettings) -> Rules:
    coding = parts[0].coding
    if coding.yearly and not settings.maxima:
        raise UnsettledError(
            f"{parts[0].path} holds each year's peak. Set input.maxima: yearly, and use "
            "`frpot levels`.",
            {"maxima": "yearly"},
        )
    return rules_for(name, coding, parts[0].stamped, settings)


def rules_for(name: str, coding: Coding, stated: str, settings: InputSettings) -> Rules:
    """`stated` is the end of its interval that a stamp marks, if the files say."""
    table = settings.table
    kind = next((k for k, words in KINDS.items() if words.search(coding.long_name or name)), "")
    unit = parse_unit(coding.units)
    if kind == RAIN and (
        settings.accumulation is False or coding.highest or (unit and unit.powers[1])
    ):
        kind = ""  # a rate or a maximum
    kind = RAIN if settings.accumulation or table.tips else kind
    coarsen = settings.coarsen and settings.coarsen.stamped
    stamped = table.stamped or coarsen or stated
    listed = bool(settings.maxima or settings.deaccumulate)
    by = "sum" if kind == RAIN else "min" if settings.tail == "lower" else "max"
    if settings.coarsen and isinstance(settings.coarsen.by, str) and kind != RAIN:
        by = settings.coarsen.by
    return Rules(name, kind, coding, table, stamped or "", by, bool(settings.interval), listed)


def _described(
    network: Network, time: Array, coords: dict[str, Any], settings: InputSettings
) -> Source:
    """As the same times and stations would be in a NetCDF file."""
    axis = {"time": ("time", time, {"units": TIME_UNITS, "calendar": network.calendar})}
    shape = (len(time), len(coords[STATION][1])) if coords else (len(time),)
    blank = np.broadcast_to(np.float32(0), shape)
    data = xr.Dataset({"values": (("time", STATION)[: len(shape)], blank)}, axis | coords)
    own = settings.model_copy(update={"calendar": None})  # the dates have shown it
    return describe(network.paths[0], 0, data, "values", {}, own)


def _stamped(found: Observed, rules: Rules) -> str:
    """A day's value bears that day's date. The known producers stamp shorter ones at their end."""
    if stated := found.stamped or rules.stamped:
        return stated
    if not (found.time % DAY).any():
        return "start"
    return "end" if rules.coding.long_name in KINDS else ""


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
            raise UnsettledError(
                f"{origin} gives no position for station {abridged(lost)} of {holder}. Add it, or "
                f"leave such stations out with input.select: {{station: {LISTED}}}.",
                {"select": {STATION: LISTED}} if placed else {},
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
