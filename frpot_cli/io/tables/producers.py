"""The conventions of each data centre's tables, from its own description of them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from frpot_cli.io.tables.coding import GUST, HEAT, RAIN, WIND, Coding, Flag, Verdict
from frpot_cli.io.tables.names import GHCN_ID, PLACES
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

FAHRENHEIT = (-70, 135)  # the range of air temperatures
HOTTEST, WETTEST = 57, 30  # degrees Celsius, and inches in a day


@dataclass(frozen=True)
class Producer:
    name: str
    marks: tuple[str, ...]  # patterns that the names of its columns match, each at least once
    variables: dict[str, Coding] = field(default_factory=dict)  # by a pattern of their names
    missing: tuple[float | str, ...] = ()
    flags: tuple[Flag, ...] = ()
    others: str = ""  # a pattern for the columns of numbers that are no measurements
    ids: str = ""  # the pattern of its stations' identifiers, if they tell it apart
    units: Callable[[Table, Coding], Coding] | None = None  # if they depend on the order
    ahead: Callable[[Table, Array], Array] | None = None  # seconds by which it is ahead of UTC

    def wrote(self, table: Table) -> bool:
        if self.ids:
            station, first = table.find(*PLACES["id"]), table.header.sample[0].cells
            if station is None or not re.fullmatch(self.ids, "".join(first[station:][:1])):
                return False
        names = "\n".join(table.names)
        return all(re.search(f"(?im)^({mark})$", names) for mark in self.marks)

    def coding(self, table: Table, name: str) -> Coding:
        own = next((v for k, v in self.variables.items() if re.fullmatch(k, name, re.I)), Coding())
        own = replace(own, missing=own.missing + self.missing, flags=own.flags + self.flags)
        return self.units(table, own) if self.units and own.long_name else own


def producer_of(table: Table) -> Producer:
    return next((each for each in PRODUCERS if each.wrote(table)), Producer("", ()))


def _values(table: Table, pattern: str) -> Array:
    """The numbers in the columns with such names."""
    own = [i for i, name in enumerate(table.names) if re.fullmatch(pattern, name, re.I)]
    words = (word for column in own for word in table.coded(column).words)
    return np.array([float(w) for w in words if re.fullmatch(r"(?!-9999)-?\d*\.?\d+", w)])


def _finer(values: Array, unit: float) -> bool:
    return bool((np.abs(values / unit - np.rint(values / unit)) > 0.01).any())


def _ghcn_units(table: Table, coding: Coding) -> Coding:
    """NCEI's own files hold whole tenths. Orders are metric or US, and only their digits tell."""
    rain, heat, snow = (_values(table, own) for own in ("PRCP", "TMAX|TMIN|TAVG|TOBS", "SNOW|SNWD"))
    others = _values(table, "WSF.|AWND|(data_)?value")
    held = [i for i, n in enumerate(table.names) if re.match(r"(?i)(PRCP|T...|SN..|WSF.|AWND)$", n)]
    decimals = any("." in "".join(row.cells[i:][:1]) for row in table.header.sample for i in held)
    ordered = decimals or (table.find("name") or len(table.names)) < (table.find("date") or 0)
    mild = len(heat) and FAHRENHEIT[0] <= heat.min() and heat.max() <= FAHRENHEIT[1]
    whole = not (ordered or _finer(np.concatenate([rain, heat, snow, others]), 1))
    # Saved again with a decimal point, tenths are still too large to be millimetres.
    wet = rain[rain > 0]
    whole |= len(wet) > 50 and not _finer(wet, 1) and np.median(wet) > 100
    if whole and (not mild or len(rain) or len(others)):
        note = "GHCN-Daily: whole numbers are tenths, except of snow; see input.table.scale"
        return replace(coding, note=note)
    inches = _finer(snow, 1) or (_finer(rain, 0.1) and rain.max() < WETTEST)
    if inches or (mild and heat.max() > HOTTEST and not _finer(heat, 1)):
        units = {"mm": "inch", "degC": "degF", "m/s": "mph"}[coding.units]
        return replace(coding, units=units, scale=1, note="GHCN-Daily: an order in US units")
    if _finer(heat, 1) or (len(rain) > 20 and _finer(rain, 1) and not _finer(rain, 0.1)):
        return replace(coding, scale=1, note="GHCN-Daily: an order in metric units")
    note = "warning: this GHCN-Daily table does not say its units; its numbers are kept as is"
    return replace(coding, units="", scale=1, note=note)


def _hourly_rain_units(table: Table, coding: Coding) -> Coding:
    """The code for a gap, 99999 hundredths of an inch, is converted with the values."""
    values = _values(table, "HPCP|QPCP|QGAG")
    column = table.find("hpcp", "qpcp") or 0
    if not any("." in row.cells[column] for row in table.header.sample if row.cells[column:]):
        note = "NOAA: whole numbers are hundredths of an inch; see input.table.scale"
        return replace(coding, units="inch", scale=0.01, note=note)
    metric = (np.abs(values - 25399.75) < 0.1).any()
    return replace(coding, units="mm" if metric else "inch" if 999.99 in values.round(2) else "")


def _dwd_ahead(table: Table, time: Array) -> Array:
    """Values for ten minutes or one are stamped in MEZ until the end of 1999."""
    in_minutes = len(table.header.sample[0].cells[table.find("mess_datum") or 0]) == 12
    return 3600 * (in_minutes & (time < np.datetime64("2000-01-01", "s").astype(int)))


def _in_tenths(*, gust: str, wind: str, rain: str, heat: str) -> dict[str, Coding]:
    return {
        gust: Coding(GUST, "m/s", 0.1),
        wind: Coding(WIND, "m/s", 0.1),
        rain: Coding(RAIN, "mm", 0.1, zero=(-1,)),
        heat: Coding(HEAT, "degC", 0.1),
    }


_UNREPORTED = Flag("{}", r"999\.9", Verdict.QUIET)
PRODUCERS = (
    Producer(
        "KNMI",
        ("stn", "yyyymmdd"),
        {"RHX": Coding(RAIN, "mm", 0.1, zero=(-1,), highest=True)}
        | _in_tenths(
            gust="FXX|FX",
            wind="FG|FH|FF|FHX|FHN",
            rain="RH|RD",
            heat="T|TG|TN|TX|TD|T10N",
        ),
    ),
    Producer(
        "ECA&D",
        ("souid|staid", "date", "q_.."),
        _in_tenths(gust="FX", wind="FG", rain="RR", heat="TG|TN|TX"),
        missing=(-9999,),
        flags=(Flag("Q_{}", "1|9"),),
        others="souid|q_..",
    ),
    Producer(
        "DWD",
        ("mess_datum(_beginn)?",),
        {
            "FX|FX_911|FX_10|WINDSPITZE_MAXIMUM": Coding(GUST, "m/s"),
            "F|FM|FF|FF_10|WINDGESCHWINDIGKEIT": Coding(WIND, "m/s"),
            "RS|RSK|R1|RWS_10|RS_0[15]|NIEDERSCHLAGSHOEHE": Coding(RAIN, "mm"),
            "TXK|TNK|TMK|TGK|TT_TU|TT_10|LUFTTEMPERATUR.*": Coding(HEAT, "degC"),
        },
        missing=(-999,),
        others=r"qn(_\d+)?|qualitaets_niveau|mess_datum_.*",
        ahead=_dwd_ahead,
    ),
    Producer(
        "GSOD",
        ("frshtt", "mxspd|prcp"),
        {
            "GUST": Coding(GUST, "knot", flags=(_UNREPORTED,), quiet=True),
            "MXSPD|WDSP": Coding(WIND, "knot", missing=(999.9,)),
            "TEMP|MAX|MIN|DEWP": Coding(HEAT, "degF", missing=(9999.9,)),
            "SLP": Coding("pressure", "hPa", missing=(9999.9,)),
            "SNDP|VISIB|STP": Coding(missing=(999.9, 9999.9)),
            "PRCP": Coding(
                RAIN, "inch", missing=(99.99,), flags=(Flag("{}.attributes", "H"),), quiet=True
            ),
        },
        others="frshtt",
    ),
    Producer(
        "NOAA's hourly rain",
        ("hpcp|qpcp",),
        {"HPCP|QPCP|QGAG": Coding(RAIN, sparse=True)},
        missing=(99999, 999.99, 25399.75, 25399.7, 25399.746),
        flags=(
            Flag("measurement.flag", "A", Verdict.SEVERAL),
            Flag("measurement.flag", r"[a,\[\]{}M]"),
            Flag("quality.flag", "[Qq]"),
        ),
        ids=r"COOP:\d+",
        units=_hourly_rain_units,
    ),
    Producer(
        "GHCN-Daily",
        (),
        {
            "WSF[125GIM]": Coding(GUST, "m/s", 0.1),
            "AWND": Coding(WIND, "m/s", 0.1),
            "PRCP": Coding(RAIN, "mm", 0.1),
            "TMAX|TMIN|TAVG|TOBS": Coding(HEAT, "degC", 0.1),
            "SNOW": Coding("snowfall", "mm"),
            "SNWD": Coding("snow depth", "mm"),
        },
        missing=(-9999,),
        flags=(Flag("q(uality)?.?flag", "[A-Z]"), Flag("{}.attributes", "[^,]*, *[A-Z].*")),
        ids=f"(GHCND:)?{GHCN_ID}",
        units=_ghcn_units,
    ),
    Producer(
        "NDBC",
        ("yy(yy)?", "wspd", "gst"),
        {
            "GST": Coding(GUST, "m/s", missing=(99,)),
            "WSPD": Coding(WIND, "m/s", missing=(99,)),
            "WVHT": Coding("wave height", "m", missing=(99,)),
            "DPD|APD|VIS|TIDE": Coding(missing=(99,)),
            "WD|WDIR|MWD": Coding("direction", missing=(999,)),
            "PRES|BARO?": Coding("pressure", "hPa", missing=(9999,)),
            "ATMP|WTMP|DEWP": Coding(HEAT, "degC", missing=(999,)),
        },
        missing=("MM",),
    ),
    Producer(
        "USGS",
        ("agency_cd", "site_no"),
        {
            r".*00060(_\d+)?": Coding("discharge", "ft3/s", zero=("Dry", "ZFl")),
            r".*00065(_\d+)?": Coding("stage", "ft"),
            r".*00045(_\d+)?": Coding(RAIN, "inch"),
            "peak_va": Coding("peak discharge", "ft3/s", yearly=True),
            "gage_ht": Coding("peak stage", "ft", yearly=True),
        },
        missing=(-999999, "Ice", "Eqp", "Ssn", "Dis", "Bkw", "Mnt", "Rat", "Fld", "Pr", "Tst"),
        flags=(Flag("peak_cd", r"(.*,)?[7O](,.*)?", Verdict.UNSYSTEMATIC),),
        others=".*_cd|.*_tm|year_last_pk|ag_.*",
    ),
    Producer(
        "GESLA",
        ("sea_level", "use_flag"),
        {"sea_level": Coding("sea level", "m")},
        flags=(Flag("use_flag", "0"), Flag("qc_flag", "[345]")),
    ),
    Producer(
        "Environment Canada",
        (r"date/time.*", r".* flag"),
        {
            r"Spd of Max Gust.*": Coding(
                GUST, flags=(Flag("{} flag", "", Verdict.QUIET),), quiet=True
            ),
            r"Total (Rain|Precip).*|Precip\. Amount.*": Coding(RAIN),
            r"Dir of.*|Wind Dir.*": Coding("direction"),
        },
        flags=(Flag("{} flag", "[AF]", Verdict.SEVERAL), Flag("{} flag", "[CLM]")),
    ),
    Producer(
        "Météo-France",
        ("num_poste", "aaaammjj(hh)?"),
        {
            "RR1?": Coding(RAIN, "mm"),
            "FXI|FXI3S": Coding(GUST, "m/s"),
            "FF|FFM|FXY": Coding(WIND, "m/s"),
            "T|TN|TX|TM": Coding(HEAT, "degC"),
        },
        flags=(Flag("Q{}", "2"),),
        others="q.*|alti",
    ),
    Producer(
        "Bureau of Meteorology",
        ("bureau of meteorology station number",),
        flags=(Flag("quality", "[WS]"),),
    ),
    Producer(
        "FMI",
        ("time zone", r"precipitation amount .mm."),
        {"precipitation amount.*": Coding(RAIN, "mm", zero=(-1,))},
    ),
    Producer(
        "MeteoSwiss",
        (r"(fkl010|fu3010|rre150|rka150|tre200)\w\w",),
        {
            "fkl010[zhd][13]": Coding(GUST, "m/s"),
            "fu3010[zhd][13]": Coding(GUST, "km/h"),
            "fkl010[zhd]0": Coding(WIND, "m/s"),
            "fu3010[zhd]0": Coding(WIND, "km/h"),
            "r(re|ka)150[zhd]0": Coding(RAIN, "mm"),
            "tre200[shd][0nx]": Coding(HEAT, "degC"),
        },
        missing=(32767,),
    ),
)
