"""What a table says about itself is believed. The values are made up, and the forms are real."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from frpot_cli.errors import InputError
from frpot_cli.io.dates import format_time
from frpot_cli.io.tables.stations import read_stations
from tests.archives import archive, cube

NAN = np.nan
GSOD_ROW = (
    "990001 99999  2001010{}    40.0 24    35.0 24  1010.0 24  1000.0 24   10.0 24    8.0 24"
    "   15.0  {:>5}    45.0*   35.0* {} 999.9  010000\n"
)
GSOD = "STN--- WBAN   YEARMODA    TEMP\n" + "".join(
    GSOD_ROW.format(*row) for row in [(1, 22.0, " 1.25G"), (2, 999.9, "99.99 "), (3, 30, " 0.00H")]
)
ECAD = """\
EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on 01-01-2020
FILE FORMAT (MISSING VALUE CODE IS -9999):

01-06 SOUID: Source identifier
08-15 DATE : Date YYYYMMDD
17-21 TX   : Maximum temperature in 0.1 &#176;C
23-27 Q_TX : Quality code for TX (0='valid'; 1='suspect'; 9='missing')

 SOUID,    DATE,   TX, Q_TX
100001,20010101,  -12,    0
100001,20010102,  400,    1
100001,20010103,-9999,    9
"""
NDBC = """\
#YY  MM DD hh mm WDIR WSPD GST  WVHT
#yr  mo dy hr mn degT m/s  m/s     m
2001 01 01 00 50  99  5.0  7.0 99.00
2001 01 01 01 50 999  6.0 99.0  1.50
2001 01 01 02 50  MM  6.0  8.0    MM
"""
RDB = """\
# A river
agency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\t7_00060_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t099\t2001-10-28 00:30\tMDT\t120\tA
USGS\t099\t2001-10-28 01:30\tMDT\tIce\tP
USGS\t099\t2001-10-28 01:30\tMST\t130\tA:e
"""
GESLA = """\
# TIME ZONE HOURS 2
# NULL VALUE 301.0001
# COLUMN 5 Use-in-analysis flag (1 = use, 0 = do not use)
#
2001/01/01 02:00:00     1.0000 1 1
2001/01/01 03:00:00   301.0001 1 1
2001/01/01 04:00:00     4.2000 1 0
"""
CANADA = """\
"Climate ID","Date/Time","Total Rain (mm)","Total Rain Flag","Spd of Max Gust (km/h)","Spd of Max Gust Flag"
"61","2001-01-01","0.0","T","<31",""
"61","2001-01-02","0.0","C","","M"
"61","2001-01-03","80.0","A","",""
"61","2001-01-04","2.5","","70",""
"""  # noqa: E501
HPD = """\
STATION,DATE,HPCP,Measurement Flag,Quality Flag
COOP:1,20010101 01:00,0.00,g,
COOP:1,20010101 03:00,999.99,a,
COOP:1,20010101 05:00,2.10,A,
COOP:1,20010101 06:00,0.10,,
COOP:1,20010101 07:00,0.20,,
"""
SITES = "".join(
    f"#\nagency_cd\tsite_no\tdatetime\t{names}\n5s\t15s\t20d\t14n\nUSGS\t{row}\n"
    for names, row in [
        ("7_00060_00003", "01\t2001-01-01\t5"),
        ("8_00010_00003\t9_00060_00003", "02\t2001-01-02\t4\t6"),
    ]
)
RNOAA = "id,year,month,element," + ",".join(f"VALUE{n},QFLAG{n}" for n in range(1, 32))
RNOAA += "\nUSW00000001,2001,1,PRCP,125,,900,X" + ",0," * 29 + "\n"
INMET = """\
REGIAO:;S
UF:;RS
CODIGO (WMO):;A999
LATITUDE:;-28,25
LONGITUDE:;-52,5
DATA DE FUNDACAO:;27/11/06
Data;Hora UTC;PRECIPITACAO TOTAL, HORARIO (mm);VENTO, RAJADA MAXIMA (m/s);
2019/01/01;0100 UTC;,8;4,2;
2019/01/01;0200 UTC;-9999;5;
2019/01/01;0300 UTC;12;6,1;
"""
CDEC = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
CDEC += "".join(
    f"XYZ,H,20,FLOW,20010101 0{hour}00,,{cells},CFS\n"
    for hour, cells in enumerate(["70, ", "---, ", "900,N", "80,r"], 1)
)
DLY = "US10made00120010" + "2PRCP  125  Z 9000 XZ    0T Z" + "-9999   " * 28 + "\n"


def days(header, *cells):
    return header + "\n" + "".join(f"2001-01-0{n},{cell}\n" for n, cell in enumerate(cells, 1))


def ghcn(names, *cells):
    return days(f"DATE,STATION,{names}", *(f"USW00000001,{cell}" for cell in cells))


CASES = {
    "gsod gusts": ("a.op", GSOD, "GUST", "knot", [22, 0, 30]),
    "gsod rain": ("a.op", GSOD, "PRCP", "inch", [1.25, NAN, NAN]),
    "eca&d": ("a.txt", ECAD, "TX", "degC", [-1.2, NAN, NAN]),
    "ndbc": ("a.txt", NDBC, "WVHT", "m", [NAN, 1.5, NAN]),
    "ndbc twice": (
        "a.txt",
        "YYYY MM DD hh mm WSPD GST WVHT\n"
        + "".join(f"2001 01 01 0{h} {m}0 1 2 {h}\n" for h in (1, 2) for m in (1, 2)),
        "WVHT",
        "m",
        [1, 2],
    ),
    "usgs": ("a.rdb", RDB, "00060", "ft3 s-1", [120, NAN, 130]),
    "gesla": ("a.txt", GESLA, "sea_level", "m", [1, NAN, NAN]),
    "canadian rain": ("a.csv", CANADA, "Total Rain", "mm", [0, NAN, NAN, 2.5]),
    "canadian gusts": ("a.csv", CANADA, "Spd of Max Gust", "km h-1", [0, NAN, 0, 70]),
    "noaa hourly": ("a.csv", HPD, "HPCP", "inch", [0, 0, 0.1, 0.2]),
    "dly": ("a.dly", DLY, "PRCP", "mm", [12.5, NAN, 0]),
    "us order": ("a.csv", ghcn("PRCP,SNOW", "0.25,1.0", "1.07,0.0"), "SNOW", "inch", [1, 0]),
    "metric order": ("a.csv", ghcn("PRCP,TMAX", "2.5,1.1", "7.0,3"), "PRCP", "mm", [2.5, 7]),
    "tenths": ("a.csv", days("date,v (1/10 mm)", 12, 3), "v", "mm", [1.2, 0.3]),
    "precision": ("a.csv", days("# v: rain (0.1 mm)\ndate,v", 1.2, 3), "v", "1", [1.2, 3]),
    "resolution": ("a.csv", days("# v: rain (0.1 mm resolution)\ndate,v", 1, 3), "v", "1", [1, 3]),
    "another's": ("a.csv", days("# v: rain; snow in 0.1 mm\ndate,v", 1, 3), "v", "1", [1, 3]),
    "rounded": ("a.csv", days("# v: in mm, read in 0.1 mm\ndate,v", 1, 3), "v", "mm", [1, 3]),
    "legend": ("a.csv", days("# v: rain, in 0.1 mm\ndate,v", 1, 3), "v", "mm", [0.1, 0.3]),
    "acis": (
        "a.csv",
        days("date,v", "T", "S", "3.50A", "M", 0.25),
        "v",
        "1",
        [0, *[NAN] * 3, 0.25],
    ),
    "rnoaa": ("a.dly", RNOAA, "PRCP", "mm", [12.5, NAN, *[0] * 29]),
    "usgs sites": ("a.rdb", SITES, "00060_00003", "ft3 s-1", [5, 6]),
    "inmet": ("a.csv", INMET, "PRECIPITACAO TOTAL, HORARIO", "mm", [0.8, NAN, 12]),
    "cdec": ("a.csv", CDEC, "FLOW", "ft3 s-1", [70, NAN, NAN, 80]),
    "stated code": ("a.csv", days("# NODATA_value -1\ndate,v", 2, -1), "v", "1", [2, NAN]),
    "traces": ("a.csv", days("date,v", "T", "tr", "<0.1", 4), "v", "1", [0, 0, 0, 4]),
    "flag words": ("a.csv", days("date,v,v_qc", "1,good", "9,Suspect"), "v", "1", [1, NAN]),
    "several days": ("a.csv", days("date,v,Days accumulated", "1,1", "9,3"), "v", "1", [1, NAN]),
    "usgs by day": (
        "a.rdb",
        RDB.replace("7_00060", "7_00060_00003"),
        "00060_00003",
        "ft3 s-1",
        [120, NAN, 130],
    ),
    "own flags": (
        "a.csv",
        ghcn("PRCP,Quality Flag,TMAX,Quality Flag", "5,,200,X", "9,X,200,"),
        "PRCP",
        "mm",
        [0.5, NAN],
    ),
    "no legend": ("a.txt", ECAD[ECAD.index(" SOUID,") :], "TX", "degC", [-1.2, NAN, NAN]),
    "r": ("a.txt", '"date" "v"\n"1" 2001-01-01 5\n"2" 2001-01-02 7\n', "v", "1", [5, 7]),
    "r by date": ("a.txt", '"v" "w"\n"2001-01-01" 5 1\n"2001-01-02" 7 1\n', "v", "1", [5, 7]),
    "cut": ("a.csv", days("date,v,w", "1,1", "2,1", "3,1") + "2001-01-04,4", "v", "1", [1, 2, 3]),
}


@pytest.mark.parametrize("case", CASES)
def test_values_and_units(tmp_path, case):
    name, text, variable, units, values = CASES[case]
    (tmp_path / name).write_text(text)
    opened = archive(tmp_path / name, variable)
    np.testing.assert_allclose(cube(opened).ravel(), values, rtol=1e-6)
    assert opened.quantity.units == units


@pytest.mark.parametrize(
    ("text", "variable", "first"),
    [
        (NDBC, "GST", "2001-01-01 00:50"),
        ("YY MM DD hh WSPD GST\n98 01 01 05 1 2\n98 01 01 06 1 2\n", "GST", "1998-01-01 05:00"),
        (RDB, "7_00060", "2001-10-28 06:30"),
        (GESLA, "sea_level", "2001-01-01 00:00"),
        ("MESS_DATUM;FX_10\n199912311200;5\n199912311210;6\n", "FX_10", "1999-12-31 11:00"),
        ("MESS_DATUM;FX_10\n200001011200;5\n200001011210;6\n", "FX_10", "2000-01-01 12:00"),
        ("time (CET),v\n2001-01-01 05:00,1\n2001-01-01 06:00,2\n", "v", "2001-01-01 04:00"),
        ("at,v\n2001-07-01 05:00 CEST,1\n2001-07-01 06:00 CEST,2\n", "v", "2001-07-01 03:00"),
        (INMET, "VENTO, RAJADA MAXIMA", "2019-01-01 01:00"),
        ("date,v\n36892.041667,1\n36892.083333,2\n", "v", "2001-01-01 01:00"),
        ("timestamp,v\n978310800,1\n978314400,2\n", "v", "2001-01-01 01:00"),
        ("made,at,v\n2020-01-01,2001-01-01,1\n2020-01-01,2001-01-02,2\n", "v", "2001-01-01 00:00"),
        ("2001,1,1,5,7\n2001,1,1,6,8\n", "column 5", "2001-01-01 05:00"),
        ("time,v\n2001.125,1\n2001.208,2\n", "v", "2001-02-01 00:00"),
        ("Water year,v\n2000/01,1\n2001/02,2\n", "v", "2000-01-01 00:00"),
    ],
)
def test_times(tmp_path, text, variable, first):
    (tmp_path / "a.txt").write_text(text)
    assert format_time(archive(tmp_path / "a.txt", variable).time[0], "standard") == first


@pytest.mark.parametrize(
    ("across", "top", "variable"),
    [
        ("day", "", "value"),
        ("day", "Daily Madeup precipitation (mm).\nFormat=Year, Month, 1-31\n", "precipitation"),
        ("month", "", "value"),
        ("month", "Year Day Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n", "value"),
    ],
)
def test_days_or_months_across(tmp_path, across, top, variable):
    time = pd.date_range("2003", "2004-12-31")
    rows = pd.DataFrame({"year": time.year, "month": time.month, "day": time.day, "v": range(731)})
    grid = rows.set_index(["year", "month", "day"])["v"].unstack(across, fill_value=-999)
    (tmp_path / "a.txt").write_text(top + grid.to_csv(sep=" ", header=False))
    opened = archive(tmp_path / "a.txt", variable)
    assert (opened.time[0], cube(opened).ravel().tolist()) == (time[0].timestamp(), [*range(731)])


def test_daylight_saving_names_its_key(tmp_path):
    utc = pd.date_range("2001-10-27", periods=48, freq="h", tz="UTC")
    local = utc.tz_convert("Europe/Zurich").tz_localize(None)
    pd.DataFrame({"time": local, "v": range(48)}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=r"daylight saving.*input.table.zone"):
        cube(archive(tmp_path / "a.csv", "v"))
    opened = archive(tmp_path / "a.csv", "v", table={"zone": "Europe/Zurich"})
    assert opened.time.tolist() == [stamp.timestamp() for stamp in utc]
    assert cube(opened).ravel().tolist() == [*range(48)]


def test_an_unknown_flag_on_the_record_names_its_key(tmp_path):
    frame = {"date": pd.date_range("2001", periods=50), "v": range(50), "quality": [1] * 49 + [4]}
    pd.DataFrame(frame).to_csv(tmp_path / "a.csv", index=False)
    assert "input.table.reject: {quality: [4]}" in " ".join(archive(tmp_path / "a.csv", "v").quirks)
    opened = archive(tmp_path / "a.csv", "v", table={"reject": {"quality": 4}})
    assert np.nanmax(cube(opened)) == 48


def test_a_common_minus_one_in_rain_names_its_keys(tmp_path):
    frame = {"date": pd.date_range("2001", periods=90), "rain": [-1, 0, 4.5] * 30}
    pd.DataFrame(frame).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=r"input\.table\.zero.*input\.table\.missing"):
        archive(tmp_path / "a.csv", "rain")
    assert cube(archive(tmp_path / "a.csv", "rain", table={"zero": -1})).sum() == 135


def test_a_workbook_with_two_tables_names_its_key(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, factor in (("rain", 1), ("wind", 2)):
        sheet = book.create_sheet(name)
        for row in [
            ("date", "v"),
            *zip(pd.date_range("2001", periods=2), (factor, 5), strict=True),
        ]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"input\.table\.sheet"):
        archive(tmp_path / "a.xlsx", "v")
    opened = archive(tmp_path / "a.xlsx", "v", table={"sheet": "wind"})
    assert cube(opened).ravel().tolist() == [2, 5]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("STAID,STANAME ,CN,      LAT,       LON\n\n    7,A PLACE ,GB,+52:30:00,-000:15:00\n", "7"),
        ('"USAF","WBAN","LAT","LON"\n"007018","99999","+52.500","-000.250"\n', "00701899999"),
        ("site_no\tdec_lat_va\tdec_long_va\n15s\t16s\t16s\n099\t52.5\t-0.25\n", "099"),
    ],
)
def test_lists_of_stations(tmp_path, text, name):
    (tmp_path / "a.txt").write_text(text)
    assert read_stations(tmp_path / "a.txt") == {name: {"lon": -0.25, "lat": 52.5}}


def test_init_passes_over_a_column_of_codes(tmp_path, frpot):
    rows = "".join(f"2001 01 01 0{hour} {hour + 3}.5 99.0\n" for hour in range(3))
    (tmp_path / "a.txt").write_text(f"YYYY MM DD hh SPD GSP\n{rows}")
    assert "variable: SPD" in frpot("init", tmp_path / "a.txt").stdout
