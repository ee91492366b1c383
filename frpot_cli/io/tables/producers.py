"""What the numbers in the tables of KNMI, DWD, GHCN-Daily and MeteoSwiss stand for."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frpot_cli.io.tables.names import GHCN_ID, PLACES
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

GUST, WIND = ("wind gust", "m/s"), ("wind speed", "m/s")
RAIN, HEAT = ("precipitation", "mm"), ("temperature", "degC")
KNMI = {"FXX|FX": GUST, "FG|FH|FF|FHX|FHN": WIND, "RH|RHX|RD": RAIN, "T|TG|TN|TX|TD|T10N": HEAT}
KNMI_UNITS = {
    "m/s": "m/s",
    "mm|millimet": "mm",
    "graden Celsius|degrees Celsius": "degC",
    "hPa": "hPa",
}
DWD = {
    "FX|FX_911|FX_10|WINDSPITZE_MAXIMUM": GUST,
    "F|FM|FF|FF_10|WINDGESCHWINDIGKEIT": WIND,
    "RS|RSK|R1|RWS_10|NIEDERSCHLAGSHOEHE": RAIN,
    "TXK|TNK|TMK|TGK|TT_TU|TT_10|LUFTTEMPERATUR.*": HEAT,
}
GHCN_TENTHS = {"WSF[125GIM]": GUST, "AWND": WIND, "PRCP": RAIN, "TMAX|TMIN|TAVG|TOBS": HEAT}
GHCN_WHOLE = {"SNOW": ("snowfall", "mm"), "SNWD": ("snow depth", "mm")}
FAHRENHEIT = (-70, 135)  # the range of air temperatures
METEOSWISS = {
    "fkl010[zhd][13]": GUST,
    "fu3010[zhd][13]": ("wind gust", "km/h"),
    "fkl010[zhd]0": WIND,
    "fu3010[zhd]0": ("wind speed", "km/h"),
    "r(re|ka)150[zhd]0": RAIN,
    "tre200[shd][0nx]": HEAT,
}


@dataclass(frozen=True)
class Coding:
    long_name: str = ""
    units: str = ""
    scale: float = 1
    missing: tuple[float, ...] = ()
    trace: float | None = None  # the code for less than can be measured, which is read as 0
    rejected: Array | None = None  # (row,) values that failed the producer's quality checks
    note: str = ""

    @property
    def covers_step(self) -> bool:
        """Whether it is known to be a total or a maximum over each step."""
        return self.long_name in (GUST[0], RAIN[0])


def coding_of(table: Table, name: str) -> Coding:
    """Of the variable `name`, by the first producer whose form the table has."""
    return next(filter(None, (producer(table, name) for producer in _PRODUCERS)), Coding())


def _look_up(known: dict[str, tuple[str, str]], name: str) -> tuple[str, str]:
    return next((v for k, v in known.items() if re.fullmatch(k, name, re.I)), ("", ""))


def _knmi(table: Table, name: str) -> Coding | None:
    """The legend above the table gives the units: `FXX = Hoogste windstoot (in 0.1 m/s)`."""
    if table.find("stn") is None or table.find("yyyymmdd") is None:
        return None
    long_name, _ = _look_up(KNMI, name)
    entry = re.compile(rf"[# ]*{re.escape(name)} *[=:] *(.*)", re.I)
    legend = next(filter(None, map(entry.match, table.header.preamble)), None)
    if legend is None:
        note = "warning: KNMI writes tenths, but no legend says so here; see input.table.scale"
        trace = -1 if long_name == RAIN[0] else None
        return Coding(long_name, trace=trace, note=note if long_name else "")
    tenths = re.search(r"\bin (0[.,]1|tiende|tenths( of)?) ?([^)]*)", legend[1])
    if not tenths:
        return Coding(long_name)
    units = next((unit for words, unit in KNMI_UNITS.items() if re.match(words, tenths[3])), "")
    trace = -1 if re.search(r"-1 (voor|for) *<", legend[1]) else None
    note = "KNMI: tenths are scaled as the legend says, and a trace (-1) is 0"
    return Coding(long_name, units, 0.1, trace=trace, note=note)


def _dwd(table: Table, name: str) -> Coding | None:
    if table.find("mess_datum") is None:
        return None
    return Coding(*_look_up(DWD, name), missing=(-999,), note="DWD: -999 is missing")


def _meteoswiss(table: Table, name: str) -> Coding | None:
    long_name, units = _look_up(METEOSWISS, name)
    return Coding(long_name, units, missing=(32767,)) if long_name else None


def _ghcn(table: Table, name: str) -> Coding | None:
    """NCEI's own files hold whole tenths. Orders from Climate Data Online are in other units."""
    station, first = table.find(*PLACES["id"]), table.header.sample[0].cells
    if station is None or not re.fullmatch(GHCN_ID, "".join(first[station : station + 1])):
        return None
    rejected = None
    if (flags := table.find("q_flag", "qflag", "q-flag")) is not None:
        rejected = (table.coded(flags).words != "")[table.coded(flags).codes]
    elif (flags := table.find(f"{name}_attributes")) is not None:
        texts = table.coded(flags)  # measurement, quality and source flags
        failed = [bool(re.match(r"[^,]*, *[A-Z]", text)) for text in texts.words]
        rejected = np.array(failed)[texts.codes]
    long_name, units = _look_up(GHCN_TENTHS | GHCN_WHOLE, name)
    if not long_name:
        return Coding(missing=(-9999,), rejected=rejected)
    if not _in_whole_tenths(table):
        note = "warning: this GHCN-Daily table does not say its units; its numbers are kept as is"
        return Coding(long_name, missing=(-9999,), rejected=rejected, note=note)
    scale = 0.1 if _look_up(GHCN_TENTHS, name)[0] else 1
    note = "GHCN-Daily: whole numbers are tenths, except of snow; see input.table.scale"
    return Coding(long_name, units, scale, (-9999,), rejected=rejected, note=note)


def _in_whole_tenths(table: Table) -> bool:
    if (table.find("name") or len(table.names)) < (table.find("date") or 0):
        return False
    held = [
        i for i, n in enumerate(table.names) if _look_up(GHCN_TENTHS, n)[0] or "value" in n.lower()
    ]
    if any("." in "".join(row.cells[i : i + 1]) for row in table.header.sample for i in held):
        return False
    columns = [table.numbers(column) for column in held]
    if any((values % 1 > 0).any() for values in columns):
        return False
    # An order of temperatures alone may be in whole degrees Fahrenheit.
    heat = all(_look_up(GHCN_TENTHS, table.names[column]) == HEAT for column in held)
    if not held or not heat or any(name.lower().endswith("_attributes") for name in table.names):
        return True
    low, high = FAHRENHEIT
    return any((((values > high) | (values < low)) & (values != -9999)).any() for values in columns)


_PRODUCERS: tuple[Callable[[Table, str], Coding | None], ...] = (_knmi, _dwd, _ghcn, _meteoswiss)
