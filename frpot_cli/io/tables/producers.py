"""The conventions of each data centre's tables, from its own description of them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from frpot_cli.io.dates import DAY, HOUR
from frpot_cli.io.tables.coding import GUST, HEAT, RAIN, WIND, Coding, Flag, Verdict
from frpot_cli.io.tables.names import GHCN_ID, PLACES
from frpot_cli.io.tables.table import Table
from frpot_cli.stats.arrays import Array

FAHRENHEIT = (-70, 135)  # the range of air temperatures
HOTTEST, WETTEST = 57, 30  # degrees Celsius, and inches in a day
US_UNITS = {"mm": "inch", "degC": "degF", "m/s": "mph"}


@dataclass(frozen=True)
class Producer:
    name: str
    marks: tuple[str, ...]  # patterns that the names of its columns match, each at least once
    variables: dict[str, Coding] = field(default_factory=dict)  # by a pattern of their names
    missing: tuple[float | str, ...] = ()
    flags: tuple[Flag, ...] = ()
    others: str = ""  # a pattern for the other columns of numbers that are no measurements
    place: str = ""  # a pattern for a station's lon, lat and perhaps id, above the table
    decimal: str | None = None  # the mark, where the cells would mislead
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

    def declared(self, name: str) -> Coding | None:
        return next((v for k, v in self.variables.items() if re.fullmatch(k, name, re.I)), None)

    def places(self, table: Table) -> dict[str, dict[str, float]]:
        found = re.finditer(self.place, "\n".join(table.header.preamble)) if self.place else ()
        return {
            match.groupdict().get("id", ""): {role: float(match[role]) for role in ("lon", "lat")}
            for match in found
        }

    def coding(self, table: Table, name: str) -> Coding:
        own = self.declared(name) or Coding()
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
        units = US_UNITS[coding.units]
        return replace(coding, units=units, scale=1, note="GHCN-Daily: an order in US units")
    if _finer(heat, 1) or (len(rain) > 20 and _finer(rain, 1) and not _finer(rain, 0.1)):
        return replace(coding, scale=1, note="GHCN-Daily: an order in metric units")
    note = "warning: this GHCN-Daily table does not say its units; input.units names them"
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


def _lcd_units(table: Table, coding: Coding) -> Coding:
    """In US units, winds and temperatures are whole numbers, and rain has hundredths."""
    others = _values(table, "Hourly(DryBulbTemperature|Wind(Gust)?Speed)|DailyPeakWindSpeed")
    rain = _values(table, "(Hour|Dai)lyPrecip(itation)?")
    us = not _finer(others, 1) if others.any() else _finer(rain, 0.1)
    note = f"NOAA LCD: its digits show {'US' if us else 'metric'} units"
    return replace(coding, units=US_UNITS[coding.units] if us else coding.units, note=note)


def _report(name: str, units: str, cell: str = "([^M]+)", *flags: Flag) -> Coding:
    return Coding(name, units, flags=flags, cell=cell, step=HOUR)


def _gusts(units: str, wind: str, cell: str = "([^M]+)") -> Coding:
    """An airport's report that has a wind and no gust says that there was none."""
    calm = Flag(wind, r"(?!.*,9999,)\d.*", Verdict.QUIET)
    return replace(_report(GUST, units, cell, calm), quiet=True)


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
_LON, _LAT = (rf"(?P<{role}>-?\d+\.?\d*)" for role in ("lon", "lat"))
_SUSPECT = r"(.*?)[s*]?"
_ONE_HOUR = Flag("ob_hour_count", "(?!1$).*", Verdict.OTHER)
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
        place=rf"(?m)^[# ]*(?P<id>\d+):? +{_LON} +{_LAT} +-?\d",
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
        "NOAA LCD",
        ("report_type|reporttpye", "(hour|dai)ly(precip|wind|peak|drybulb).*"),
        {
            "HourlyWindGustSpeed": _gusts("m/s", "HourlyWindSpeed", _SUSPECT),
            "HourlyWindSpeed": _report(WIND, "m/s", _SUSPECT),
            "HourlyPrecip(itation)?": _report(
                RAIN, "mm", _SUSPECT, Flag("report.*t[yp]+e", "FM-12", Verdict.OTHER)
            ),
            "HourlyDryBulbTemp(erature|F)": _report(HEAT, "degC", _SUSPECT),
            "DailyPeakWindSpeed": Coding(GUST, "m/s", cell=_SUSPECT, step=DAY),
            "DailyPrecip(itation)?": Coding(RAIN, "mm", cell=_SUSPECT, step=DAY),
            "DailyM..imumDryBulbTemp(erature)?": Coding(HEAT, "degC", cell=_SUSPECT, step=DAY),
        },
        flags=(Flag("{}", r".*\ds"),),
        others=".*",
        units=_lcd_units,
    ),
    Producer(
        "NOAA ISD",
        ("report_type", "wnd|tmp|aa1|oc1"),
        {
            "OC1": _gusts("m/s", "WND", r"(?!9999)(\d+),."),
            "WND": _report(WIND, "m/s", r"\d+,.,.,(?!9999)(\d+),."),
            "AA1": _report(RAIN, "mm", r"01,(?!9999)(\d+),.,."),
            "TMP": _report(HEAT, "degC", r"(?!.9999)(.\d+),."),
            "SLP": _report("pressure", "hPa", r"(?!99999)(\d+),."),
        },
        flags=(Flag("{}", ".*,[2367]"), Flag("report_type", "SO[DM]", Verdict.OTHER)),
        others=".*",
        decimal=".",
        units=lambda _, own: replace(own, scale=0.1, note="NOAA ISD: tenths; rain over 1h only"),
    ),
    Producer(
        "NOAA ISD-Lite",
        ("isd_rain_6h",),
        _in_tenths(gust="", wind="wind", rain="rain_1h", heat="temp|dewpt")
        | {"slp": Coding("pressure", "hPa", 0.1)},
        missing=(-9999,),
        others=".*",
    ),
    Producer(
        "GHCN-Hourly",
        (".*_report_type", ".*_source_code"),
        {
            "wind_gust": _gusts("m/s", "wind_speed"),
            "wind_speed": _report(WIND, "m/s"),
            "precipitation": _report(RAIN, "mm"),
            "temperature": _report(HEAT, "degC"),
            "sea_level_pressure": _report("pressure", "hPa"),
        },
        flags=(
            Flag("{}_Quality_Code", "[2367DdEFKLNOoQqSTVWwXYZ]"),
            Flag("{}_Measurement_Code", "(?i).*accum.*", Verdict.SEVERAL),
        ),
        others=".*",
    ),
    Producer(
        "IEM ASOS",
        ("station", "valid", "sknt|gust_mph|p01[im]|tmp[fc]|drct|metar"),
        {
            "gust": _gusts("knot", "sknt"),
            "gust_mph": _gusts("mph", "sknt|sped"),
            "sknt": _report(WIND, "knot"),
            "p01i": _report(RAIN, "inch"),
            "p01m": _report(RAIN, "mm"),
            "tmpf": _report(HEAT, "degF"),
            "tmpc": _report(HEAT, "degC"),
        },
        missing=("M",),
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
        ("yy(yy)?", "w?spd", "gst|gsp"),
        {
            "GST|GSP": Coding(GUST, "m/s", missing=(99,)),
            "W?SPD": Coding(WIND, "m/s", missing=(99,)),
            # Among rows ten minutes apart, an hour's waves may be given once or twice.
            "WVHT": Coding("wave height", "m", missing=(99,), step=HOUR),
            "DPD|APD|VIS|TIDE": Coding(missing=(99,)),
            "WD|W?DIR|GDR|MWD": Coding("direction", missing=(999,)),
            "PRES|BARO?": Coding("pressure", "hPa", missing=(9999,)),
            "ATMP|WTMP|DEWP": Coding(HEAT, "degC", missing=(999,)),
        },
        missing=("MM",),
        others="gmn|gtime",
    ),
    Producer(
        "USGS",
        ("agency_cd|parameter_code", "site_no|monitoring_location_id"),
        {
            r".*00060(_\d+)?": Coding("discharge", "ft3/s", zero=("Dry", "ZFl")),
            r".*00010(_\d+)?": Coding("water temperature", "degC"),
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
        "GRDC",
        ("yyyy-mm-dd", "hh:mm"),
        {"Value|Original|Calculated": Coding("discharge", "m3/s")},
        missing=(-999,),
        flags=(Flag("flag", "99"),),
        place=rf"(?s)GRDC-No.: *(?P<id>\d+).*Latitude.*?: *{_LAT}.*Longitude.*?: *{_LON}",
        decimal=".",
    ),
    Producer(
        "MIDAS",
        ("src_id", "ob_(end_time|date|time)"),
        {
            "max_gust_speed|q10mnt_mxgst_spd": Coding(GUST, "knot", flags=(_ONE_HOUR,)),
            "mean_wind_speed": Coding(WIND, "knot", flags=(_ONE_HOUR,)),
            "prcp_amt": Coding(RAIN, "mm", flags=(_ONE_HOUR,)),
            "air_temperature|m.._air_temp": Coding(HEAT, "degC"),
        },
        flags=(Flag("version_num", "0", Verdict.OTHER),),
        others="id|.*_(q|j|id|ind|num|count|dur|dir|[ce]time)",
        place=f"\nlocation,G,{_LAT},{_LON}",
    ),
    Producer(
        "SMHI",
        ("kvalitet", "tidsutsnitt:"),
        {
            "Byvind": Coding(GUST, "m/s"),
            "Vindhastighet": Coding(WIND, "m/s"),
            "Vindriktning": Coding("direction"),
            "Nederbördsmängd": Coding(RAIN, "mm"),
            "Lufttemperatur": Coding(HEAT, "degC"),
        },
        place=rf"(?s)Stationsnummer.*?\n[^;]*;(?P<id>\d+).*:\d\d;[^;]*;{_LAT};{_LON}",
    ),
    Producer(
        "GESLA",
        ("sea_level", "use_flag"),
        {"sea_level": Coding("sea level", "m")},
        flags=(Flag("use_flag", "0"), Flag("qc_flag", "[345]")),
    ),
    Producer(
        "Environment Canada",
        ("date/time.*|climate_identifier", ".*[ _]flag"),
        {
            r"Spd of Max Gust(?! flag).*|SPEED_MAX_GUST": Coding(
                GUST, "km/h", flags=(Flag("{}[ _]flag", "", Verdict.QUIET),), quiet=True
            ),
            r"(Total.(Rain|Precip)|Precip.{1,2}Amount)(?!.*flag).*": Coding(RAIN, "mm"),
            r"Dir of.*|Wind Dir.*": Coding("direction"),
        },
        flags=(Flag("{}[ _]flag", "[AF]", Verdict.SEVERAL), Flag("{}[ _]flag", "[CLM]")),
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
        ("bureau of meteorology station number|dc|h[dm]", ".*station number"),
        flags=(Flag("quality( of .*)?", "[WSI]", beside=True),),
    ),
    Producer(
        "Water Survey of Canada",
        ("param", "sym"),
        {"1": Coding("discharge", "m3/s"), "2": Coding("stage", "m")},
    ),
    Producer(
        "Met Éireann",
        ("date", "ind"),
        {"hg": Coding(GUST), "hm|wdsp": Coding(WIND)},
        others="ind|igmin",
        place=rf"(?s)Station Name: *(?P<id>[^\n,]*\w).*Latitude: *{_LAT} *,Longitude: *{_LON}",
    ),
    Producer(
        "Météo-France SYNOP",
        ("numer_sta", "date"),
        {
            "rafper|raf10": Coding(GUST, "m/s"),
            "ff": Coding(WIND, "m/s"),
            r"rr\d+": Coding(RAIN, "mm", zero=(-0.1,)),
            r"t|t[nx]\d+": Coding(HEAT, "K"),
        },
        missing=("mq",),
    ),
    Producer(
        "INMET",
        ("data.*", "hora .?utc.?"),
        {
            "PRECIPITA.*": Coding(RAIN, "mm"),
            "VENTO, RAJADA.*": Coding(GUST, "m/s"),
            "VENTO, VELOCIDADE.*": Coding(WIND, "m/s"),
            "VENTO, DIRE.*": Coding("direction"),
            "TEMPERATURA.*": Coding(HEAT, "degC"),
            "PRESS.*": Coding("pressure", "hPa"),
        },
        missing=(-9999,),
        place=rf"CODIGO \(WMO\):;(?P<id>\w+).*\nLATITUDE:;{_LAT}.*\nLONGITUDE:;{_LON}",
        decimal=",",
    ),
    Producer(
        "CDEC",
        ("sensor_number", "data_flag"),
        {"PPT INC": Coding(RAIN), "PEAK WS": Coding(GUST)},
        missing=("---", -9999, -9998, "BRT"),  # ART, above the rating table, is for the user
        flags=(Flag("data_flag", "[Nv]"),),
    ),
    Producer("NASA POWER", ("prectotcorr",), {"PRECTOTCORR": Coding(RAIN)}, missing=(-999,)),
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
