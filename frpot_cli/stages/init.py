"""Print a commented starter config for some files."""

import contextlib
import glob
import os
import re
from pathlib import Path

import numpy as np

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive, open_archive
from frpot_cli.io.archive.meaning import described, is_extreme, is_precipitation, is_temperature
from frpot_cli.io.archive.seasons import is_irregular
from frpot_cli.io.archive.tables import TableSource
from frpot_cli.io.dates import DAY
from frpot_cli.io.files import find_files
from frpot_cli.io.formats.source import Source, abridged, match_name, no_such_variable
from frpot_cli.io.formats.units import SPEED, conversion, parse_unit
from frpot_cli.io.scan.record import read_maxima
from frpot_cli.io.scan.screening import running_totals
from frpot_cli.io.scan.survey import VariableFiles, sample_values, survey
from frpot_cli.runtime.messages import result, warn
from frpot_cli.stages.starter.entries import Entry, lines_of
from frpot_cli.stages.starter.extent import extent_entries
from frpot_cli.stages.starter.study import PERIODS, study_sections

MEMBERS = re.compile(r"number|member|reali[sz]ation|^ens", re.I)
WIND = re.compile(r"gust|wind(?!ow)|^(i?10?fg|fg10|si10|ws)", re.I)
FLOW = re.compile(r"discharge|stream_?flow|river|^(q|flow) ", re.I)
ASIDE = re.compile(r"direction|[_ ]dir\b|^(wdir|wdf\d|dd\w*) |time of|hour in which", re.I)
PART_OF_RAIN = re.compile(
    r"convective|large.scale|cumulus|grid.scale|snow|^(cp|lsp|rainn?c) ", re.I
)
LOWS = re.compile(r"\bmin|^(t_?min|tn|tasmin|mn2t)", re.I)
USUAL_UNITS = {"rain": "mm", "wind": "m/s", "temperature": "degC", "flow": "m3/s"}
ASSUMED = {
    "maxima": "each value is taken as its year's extreme",
    "table": "ASSUMED: check it against the warnings",
}


def run(files: list[Path], variable: str | None = None) -> None:
    found = survey([path.absolute() for path in find_files(files)])
    if found.faults:
        raise found.faults[0]
    timed = {name: held for name, held in found.variables.items() if held.first.calendar}
    if not timed:
        raise InputError(f"{files[0]} has no variable with a time axis, so it is not an archive.")
    names = _choose(timed, variable, str(files[0]))
    paths = sorted({path for name in names for path in timed[name].paths})
    chosen = names[0] if len(names) == 1 else {"speed": names}
    first = timed[names[0]]
    keys = {"files": paths, "variable": chosen, "select": first.select, "stations": first.stations}
    assumed = {key: value for key, value in first.assumed.items() if key != "select"}
    archive = open_archive(InputSettings.model_validate(keys | assumed))
    kind = "wind" if len(names) > 1 else _kind(first.first)
    if _are_maxima(archive):
        assumed["maxima"] = "yearly"
    others = [name for name in timed if name not in names]
    entries: list[Entry] = [
        ("files", _pattern(paths), "a glob or a list; relative paths start from this file"),
        ("variable", chosen, f"others: {abridged(others)}" if others else archive.quantity.units),
    ]
    if first.stations:
        entries.append(("stations", str(first.stations), "their identifiers and positions"))
    elif isinstance(first.first, TableSource) and not first.first.axes.dims:
        entries.append(("# stations", "stations.csv", "id, lon, lat: to use several stations"))
    if first.choices:
        options = "; ".join(f"{dim}: {abridged(each)}" for dim, each in first.choices.items())
        entries.append(("select", first.select, f"the first of {options}"))
        if members := next(filter(MEMBERS.search, first.choices), None):
            entries.append(("# members", members, "instead of select: each counts as more years"))
        warn(f"The config takes the first of {options}. Change input.select for another.")
    elif first.select:
        entries.append(("select", first.select, "leaves out the stations that have no position"))
    for doubt in first.doubts:
        warn(doubt)
    entries += [(key, value, ASSUMED.get(key, "assumed")) for key, value in assumed.items()]
    maxima = "maxima" in assumed
    entries += _value_entries(archive, first.first, kind, maxima=maxima)
    seasonal = not (maxima or any(key == "deaccumulate" for key, _, _ in entries))
    entries += extent_entries(archive, seasonal=seasonal and not _is_low(first.first, kind))
    later = {"# levels": [PERIODS]} if maxima else study_sections(archive, kind)
    lines = [
        "# A starter config. Save it as study.yaml. For return levels: frpot levels study.yaml"
    ]
    lines += (
        [] if maxima else ["# For a catalogue of storms and a report too: frpot run study.yaml"]
    )
    folder = re.sub(r"\W+", "-", archive.quantity.name)
    result("\n".join([*lines, *lines_of({"input": entries, **later}), f"output: results/{folder}"]))


def _kind(source: Source) -> str:
    words, unit = described(source), parse_unit(source.attrs.get("units", ""))
    kinds = {
        "rain": is_precipitation(source),
        "temperature": is_temperature(source),
        "wind": unit.powers == SPEED if unit else WIND.search(words) and not ASIDE.search(words),
        "flow": FLOW.search(words),
    }
    return next((kind for kind, fits in kinds.items() if fits), "other")


def _is_low(source: Source, kind: str) -> bool:
    return kind in ("temperature", "flow") and bool(LOWS.search(described(source)))


def _are_maxima(archive: Archive) -> bool:
    """One value a year at each place, whether it bears the year's date or its own."""
    if archive.step >= 360 * DAY and len(archive.time) > 2:
        return True
    few = 5 <= len(archive.time) <= 2**24 // len(archive.layout.cells)
    if few and (is_irregular(archive.time, archive.step) or archive.step > 31 * DAY):
        with contextlib.suppress(InputError):
            return bool(read_maxima(archive))
    return False


def _choose(timed: dict[str, VariableFiles], wanted: str | None, label: str) -> list[str]:
    """Gusts, then a pair of wind components, precipitation, river flow, or the first on a grid."""
    if wanted is not None:
        if name := match_name(wanted, list(timed)):
            return [name]
        raise no_such_variable(wanted, list(timed), label)
    timed = {name: held for name, held in timed.items() if not _is_idle(held.first)} or timed
    names = sorted(timed, key=lambda n: (-len(timed[n].first.axes.dims), len(timed[n].choices)))
    swap = str.maketrans("uU", "vV")
    twins = {name: name.translate(swap).replace("east", "north") for name in names}
    pairs = [[name, twin] for name, twin in twins.items() if twin != name and twin in timed]
    paired = {name for pair in pairs for name in pair}
    words = {name: described(timed[name].first) for name in names}
    names.sort(key=lambda name: bool(ASIDE.search(words[name])))
    winds = [n for n in names if WIND.search(words[n]) and not ASIDE.search(words[n])]
    winds.sort(key=lambda name: "gust" not in words[name].lower())
    rains = [n for n in names if is_precipitation(timed[n].first) and not ASIDE.search(words[n])]
    rains.sort(key=lambda n: (bool(PART_OF_RAIN.search(words[n])), is_extreme(timed[n].first)))
    flows = [name for name in names if FLOW.search(words[name])]
    ranked = [*([n] for n in winds if n not in paired), *pairs, *([n] for n in rains + flows)]
    return ranked[0] if ranked else names[:1]


def _is_idle(source: Source) -> bool:
    """A producer's table has a column of gusts even where none were ever measured."""
    return isinstance(source, TableSource) and not ((source.values > 0) | (source.values < 0)).any()


def _pattern(paths: list[Path]) -> str | list[str]:
    """A glob if one names just these files, as it will also take in later ones."""
    names = [str(path) for path in paths]
    start = os.path.commonprefix(names).rstrip("0123456789")  # noqa: RUF071
    pattern = f"{start}*{paths[0].suffix}"
    if len(names) > 1 and not glob.has_magic(Path(start).name):
        with contextlib.suppress(InputError):
            if find_files([Path(pattern)]) == paths:
                return pattern
    return names if len(names) > 1 else names[0]


def _value_entries(archive: Archive, source: Source, kind: str, *, maxima: bool) -> list[Entry]:
    entries: list[Entry] = []
    unit, sample = parse_unit(archive.quantity.units), sample_values(archive)
    if not maxima and (restart := running_totals(archive, archive.layout.cells)):
        entries.append(("deaccumulate", restart.setting, f"running totals, which {restart.habit}"))
    if kind == "rain" and unit:
        if unit.powers == SPEED and (maxima or is_extreme(source)):
            entries += [("units", "mm/h", f"the files are in {unit.spelling}")] * (unit.size > 1e-4)
        elif unit.spelling == "m" or unit.powers == SPEED:
            entries.append(("units", "mm", f"a step; the files are in {unit.spelling}"))
    if not source.attrs.get("units") and kind in USUAL_UNITS:
        entries.append(("# units", USUAL_UNITS[kind], "the files name none; this only labels them"))
    if kind == "rain" or (kind == "wind" and not np.any(sample < 0)):
        entries.append(("lower_bound", 0, "values at it are censored; none is simulated below it"))
    if _is_low(source, kind):
        entries.append(("tail", "lower", "the lowest values; upper studies the highest"))
    elif kind == "temperature":
        entries.append(("# tail", "lower", "for cold spells"))
    elif conversion(archive.quantity.units, "Pa"):
        entries.append(("# tail", "lower", "for deep lows"))
    return entries
