"""Values that are no weather: flagged ones, those beyond a file's valid range, and gap codes."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive.meaning import never_negative
from frpot_cli.io.formats.source import Source
from frpot_cli.io.formats.units import conversion
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.codes import (
    HUGE,
    SPELLS,
    acts_as_code,
    find_codes,
    is_code_like,
    spells_of,
)

Cells = tuple[Array, ...]  # the position of each cell on each axis of the files' grid
COUNTS = ("flagged", "coded", "above_valid_max", "below_valid_min")
STRONGEST_WIND = 120.0  # m/s
# An archive within these sizes is read once more, for its codes. A scan finds those of others.
SEARCHED_VALUES, SEARCHED_STATION_VALUES, SEARCHED_FILES = 2**23, 2**25, 200
FEWEST_VALUES = 40
FILLS = np.array([-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -32767, -32768], "f4")
NO_LIMITS = (-np.inf, np.inf)


@dataclass(frozen=True)
class Rejection:
    """The rules for one stored variable. Codes are in the files' own units."""

    kept_flags: tuple[str, ...] = ()
    own_limits: bool = True  # the files' valid ranges hold
    guess: bool = False  # numbers written as codes are missing, where no weather could be
    codes: dict[float, list[int] | None] = field(default_factory=dict)  # with their stations

    def read(self, source: Source, records: Array, cells: Cells, tally: Counter[str]) -> Array:
        low, high = source.packing.limits
        if (low, high) != NO_LIMITS:
            source = replace(source, packing=replace(source.packing, valid=NO_LIMITS))
        values = source.read(records, cells)
        if source.flags:
            _blank(values, self._flagged(source, records, cells), tally, "flagged")
        for code, stations in self.codes.items():
            coded = np.abs(values - np.float32(code)) <= 2e-7 * abs(code)
            coded &= True if stations is None else np.isin(cells[0], stations)
            _blank(values, coded, tally, "coded")
        if self.own_limits and (low, high) != NO_LIMITS:
            floor, ceiling = _possible(source)
            for name, beyond in zip(
                COUNTS[2:], (values > np.float32(high), values < np.float32(low)), strict=True
            ):
                lost, values[beyond] = values[beyond], np.nan
                lost = lost[(lost > floor) & (lost < ceiling)]
                distinct, counts = np.unique(lost, return_counts=True)
                tally[name] += len(lost) - int(counts[_written_as_codes(distinct)].sum())
        if self.guess and values.size:
            floor, ceiling = _possible(source)
            if np.fmin.reduce(values, None) <= floor or np.fmax.reduce(values, None) >= ceiling:
                _blank(values, _impossible_codes(values, floor, ceiling), tally, "coded")
        return values

    def _flagged(self, source: Source, records: Array, cells: Cells) -> Array:
        flagged, numbers = np.zeros((), dtype=bool), dict[str, Array]()
        for flag, packing in source.flags:
            if not is_kept(flag.meaning, self.kept_flags):
                if flag.variable not in numbers:
                    own = replace(source, name=flag.variable, packing=packing)
                    numbers[flag.variable] = own.read(records, cells, np.float64)
                flagged = flagged | flag.raised(numbers[flag.variable])
        return flagged


def is_kept(meaning: str, kept: tuple[str, ...]) -> bool:
    return any(word.lower() in ("all", meaning.lower()) for word in kept)


def _blank(values: Array, where: Array, tally: Counter[str], name: str) -> None:
    if where.any():
        tally[name] += int(np.sum(where & ~np.isnan(values)))
        values[where] = np.nan


def _possible(source: Source) -> tuple[float, float]:
    """Loose bounds on weather, in the file's units."""
    units = source.attrs.get("units", "")
    speed = conversion("m s-1", units)
    # A rate of rain in mm/h is a speed too, and one that this bound never meets.
    ceiling = min(speed[0] * STRONGEST_WIND, HUGE) if speed else HUGE
    return -1.0 if never_negative(source) or (speed and ceiling > 1e6) else -999.0, ceiling


def _written_as_codes(distinct: Array) -> Array:
    """Codes have at most four decimals, which spares a look at most numbers."""
    found = np.abs(distinct) >= HUGE
    digits = np.abs(distinct.astype(float)) * 1e4
    for at in np.flatnonzero(np.abs(digits - digits.round()) <= 1e-7 * digits)[:2000]:
        found[at] |= is_code_like(distinct[at])
    return found


def _impossible_codes(values: Array, floor: float, ceiling: float) -> Array:
    low = np.setdiff1d(values[values < FILLS[0]], FILLS)
    # Regridding mixes a code with its neighbours, but only a true variable goes just past it.
    fills = [fill for fill in FILLS if np.sum((low < fill) & (low > 1.1 * fill)) < 3]
    coded = (np.abs(values) >= HUGE) | np.isin(values, fills)
    beyond = values >= ceiling if floor <= FILLS[0] else (values >= ceiling) | (values <= floor)
    distinct = np.unique(values[beyond])
    alike = _written_as_codes(distinct)
    if np.sum(~alike & (distinct < 0)) > 2:  # the variable has a sign, whatever its name
        alike &= distinct > 0
    return coded | np.isin(values, distinct[alike])


def rejection_for(
    sources: list[Source], settings: InputSettings, cells: Cells, quirks: list[str], *, ranged: bool
) -> Rejection:
    """`ranged`: input.valid_range is given, and stands for the files' own."""
    rules = Rejection(tuple(settings.keep_flagged), own_limits=not ranged)
    meanings = {flag.meaning for source in sources for flag, _ in source.flags}
    if rejecting := sorted(m for m in meanings if not is_kept(m, rules.kept_flags)):
        quirks.append(f"values flagged as {', '.join(rejecting)} are missing")
    if settings.missing is not None:
        return replace(rules, codes=dict.fromkeys(settings.missing))
    if sources[0].screened:
        return rules
    rules, width = replace(rules, guess=True), len(cells[0]) if cells else 1
    most = SEARCHED_STATION_VALUES if len(cells) < 2 else SEARCHED_VALUES
    if len(sources) <= SEARCHED_FILES and width * sum(len(s.records) for s in sources) <= most:
        with suppress(InputError):  # the scan names a damaged file, if the study needs it
            rules = replace(rules, codes=_search(sources, cells, rules))
    if rules.codes:
        quirks.append(
            f"warning: {sources[0].name} holds {', '.join(f'{code:g}' for code in rules.codes)} "
            "far from its other values, which is taken as a code for missing data. If it is "
            "weather, set input.missing to the true codes, or to []"
        )
    return rules


def _search(sources: list[Source], cells: Cells, rules: Rejection) -> dict[float, list[int] | None]:
    by_units, codes = defaultdict(list), dict[float, list[int] | None]()
    for source in sources:
        by_units[source.attrs.get("units")].append(
            rules.read(source, source.records, cells, Counter())
        )
    for parts in by_units.values():
        values = np.concatenate(parts) if len(parts) > 1 else parts[0]
        ends = np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
        if codes_among(ends):  # which spares sorting a clean archive
            codes |= dict.fromkeys(codes_among(values))
        if len(cells) == 1:  # one station's code may be another's weather
            for station, series in zip(cells[0].tolist(), values.T, strict=True):
                for code in codes_among(series[:, None]):
                    if (stations := codes.setdefault(code, [])) is not None:
                        stations.append(station)
    return codes


def codes_among(values: Array) -> list[float]:
    """In (step, cell). A value that cells share in one step, as after regridding, counts once."""
    distinct = np.sort(values, axis=1)
    distinct[:, 1:][distinct[:, 1:] == distinct[:, :-1]] = np.nan
    codes = find_codes(distinct.ravel()) if distinct.size >= FEWEST_VALUES else np.empty(0)
    return [float(code) for code in codes if is_code_like(code) or _recurs(code, values, codes)]


def _recurs(code: float, values: Array, codes: Array) -> bool:
    """Much is asked of an ordinary number, since these files could have declared it."""
    rest = values[~np.isin(values, codes)]
    low, high = np.nanmin(rest), np.nanmax(rest)
    far = max(low - code, code - high) > (high - low) / 2
    return bool(far and spells_of(code, values) >= SPELLS and acts_as_code(code, values, codes))
