"""Made-up values in the forms in which weather services publish theirs."""

import zipfile

import numpy as np
import pytest

from frpot_cli.errors import InputError
from tests.archives import archive, cube

NAN = np.nan
KNMI = """\
BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)
Opmerking: door stationsverplaatsingen, en veranderingen, zijn deze reeksen inhomogeen!
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 260         5.180       52.100      1.90        De Bilt
# 235:        4.781       52.928      -1.20       De Kooy
FXX       = Hoogste windstoot (in 0.1 m/s) / Maximum wind gust (in 0.1 m/s)
# RH        : Etmaalsom van de neerslag (in 0.1 mm) (-1 voor <0.05 mm)

# STN,YYYYMMDD,  FXX,   RH
#
  260,20010130,  125,   -1
  260,20010131,     ,   32
  235,20010130,  201,    0
  235,20010131,   90,
"""
DWD = """\
STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;eor
{0:>11};20010130;   10;  {1};   2.1;eor
{0:>11};20010131;-999;-999;-999;eor
"""
DWD_LIST = """\
Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland Abgabe
----------- --------- --------- ------------- --------- --------- ------------ ---------- ------
00044 19690101 20240101             44     52.9336    8.2370 Großenkneten     Niedersachsen   Frei
01975 19360101 20240101             11     53.6332    9.9881 Bad Hamburg (Nord) Hamburg       Frei
"""
GHCN = """\
"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","PRCP","PRCP_ATTRIBUTES"
"{0}","2001-01-30","{1}","-73.9","39.6","A PARK, NY US","  125",",,W,2400"
"{0}","2001-01-31","{1}","-73.9","39.6","A PARK, NY US"," 9000",",{2},W,"
"""
GHCN_YEAR = """\
USW00094728,20010130,TMAX,-11,,,W,2400
USW00094728,20010130,PRCP,125,,,W,
GME00102276,20010130,PRCP,7,,,E,
GME00102276,20010131,PRCP,0,T,,E,
"""
GHCN_LIST = """\
GME00102276  48.1631   11.5433  515.0    MUENCHEN STADT                         10865
USW00094728  40.7789  -73.9692   39.6 NY NEW YORK CNTRL PK TWR              HCN 72506
"""
SWISS = """\
station_abbr;reference_timestamp;fkl010d1\r
{0};01.02.2001 00:00;{1}\r
{0};02.02.2001 00:00;\r
"""
SWISS_LIST = """\
station_abbr;station_name;station_data_since;station_height_masl;station_coordinates_wgs84_lat;station_coordinates_wgs84_lon
SMA;Zürich / Fluntern;01.01.1864;604.0;47.381003;8.567194
SAE;Säntis;01.09.1882;2501.0;47.249447;9.343469
"""
IDAWEB = """
stn;time;rre150d0
BAS;20010130;12.5
BAS;20010131;-

stn;time;rre150d0
SMA;20010130;0.0
SMA;20010131;3.2
"""
FORMS = {
    "knmi gusts": ({"v.txt": KNMI}, None, "FXX", "m s-1", [[12.5, 20.1], [NAN, 9]]),
    "knmi rain": ({"v.txt": KNMI}, None, "RH", "mm", [[0, 0], [3.2, NAN]]),
    "dwd": (
        {"v1.zip": DWD.format(44, 12.5), "v2.txt": DWD.format(1975, 20.1)},
        *(DWD_LIST, "FX", "m s-1", [[12.5, 20.1], [NAN, NAN]]),
    ),
    "ghcn by station": (
        {
            "v1.csv": GHCN.format("USW00094728", 40.7, "X"),
            "v2.csv": GHCN.format("USC00305801", 41, ""),
        },
        *(None, "PRCP", "mm", [[12.5, 12.5], [NAN, 900]]),
    ),
    "ghcn by year": ({"v.csv": GHCN_YEAR}, GHCN_LIST, "PRCP", "mm", [[0.7, 12.5], [0, NAN]]),
    "meteoswiss": (
        {"v_sma_d.csv": SWISS.format("SMA", 12.5), "v_sae_d.csv": SWISS.format("SAE", 40)},
        *(SWISS_LIST, "fkl010d1", "m s-1", [[12.5, 40], [NAN, NAN]]),
    ),
    "idaweb": (
        {"v.txt": IDAWEB},
        *("id,lon,lat\nBAS,7.6,47.5\nSMA,8.6,47.4", "rre150d0", "mm", [[12.5, 0], [NAN, 3.2]]),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_are_read_as_they_come(tmp_path, frpot, form):
    files, listed, variable, units, values = FORMS[form]
    for name, text in files.items():
        if name.endswith(".zip"):
            with zipfile.ZipFile(tmp_path / name, "w") as bundle:
                bundle.writestr("Metadaten_Geographie_00044.txt", "Stations_id;Stationshoehe\n44;4")
                bundle.writestr("produkt_klima_tag_00044.txt", text)
        else:
            (tmp_path / name).write_bytes(text.encode("cp1252"))
    if listed:
        (tmp_path / "list.txt").write_bytes(listed.encode("cp1252"))
    opened = archive(tmp_path / "v*", variable, stations=listed and tmp_path / "list.txt")
    np.testing.assert_allclose(cube(opened), values, rtol=1e-6)
    assert (opened.quantity.units, opened.step) == (units, 86400)
    assert opened.quantity.accumulation == (units == "mm")
    outcome = frpot("inspect", *tmp_path.iterdir())
    assert outcome.status == 0
    assert variable in outcome.stdout
    assert "2 sites" in outcome.stdout


LCD = """\
STATION,DATE,REPORT_TYPE,HourlyPrecipitation,HourlyWindGustSpeed,HourlyWindSpeed,DailyPrecipitation
1,2001-01-30T00:51:00,FM-15,0.10,,5,
1,2001-01-30T00:57:00,FM-16,0.15,40,20,
1,2001-01-30T01:00:00,FM-12,0.90,,9,
1,2001-01-30T01:51:00,FM-15,0.25,30,20,
1,2001-01-30T02:20:00,FM-16,0.05,,,
1,2001-01-30T02:51:00,FM-15,3.00s,,,
1,2001-01-30T03:51:00,FM-15,T,,0,
"""
ISD = """\
STATION,DATE,LATITUDE,REPORT_TYPE,WND,TMP,AA1,OC1
1,2001-01-30T01:00:00,40.5,FM-15,"090,1,N,0061,1","-0026,1","01,0125,9,5",
1,2001-01-30T01:30:00,40.5,FM-16,"090,1,N,0150,1","+0010,1",,"0210,1"
1,2001-01-30T02:00:00,40.5,FM-12,"090,1,N,0900,3","+9999,9","06,0300,9,1","0190,1"
1,2001-01-30T03:00:00,40.5,FM-15,"999,9,9,9999,9","+0155,1","01,0000,9,5",
"""
ASOS = """\
station,valid,sknt,gust,p01i
A,2001-01-30 00:53,5.00,M,0.10
A,2001-01-30 01:15,9.00,31.00,0.10
A,2001-01-30 01:53,9.00,M,0.30
A,2001-01-30 02:53,M,M,T
"""
MIDAS = """\
Conventions,G,BADC-CSV,1
location,G,51.5,-0.4
data
ob_end_time,id,ob_hour_count,version_num,src_id,prcp_amt
2001-01-30 08:00:00,11,1,1,708,1.5
2001-01-30 09:00:00,11,12,1,708,30
2001-01-30 09:00:00,12,1,0,708,99
2001-01-30 09:00:00,12,1,1,708,2.5
end data
"""
GRDC = """\
# GRDC-No.:   {0}
# Latitude (DD):   51.8
# Longitude (DD):   6.{0}
YYYY-MM-DD;hh:mm; Value
2001-01-30;--:--;    12{0}.100
2001-01-31;--:--;   -999.000
"""
SMHI = """\
Stationsnamn;Stationsnummer
Ort;{0}

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd;Latitud;Longitud
1995-05-01 00:00:00;2020-09-30 23:59:59;45.6;51.8;6.{0}

Datum;Tid (UTC);Byvind;Kvalitet;;Tidsutsnitt:
2001-01-30;01:00:00;12{0}.1;G;;Text
2001-01-30;02:00:00;;G
"""
PEAKS = """\
agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht
5s\t15s\t10d\t8s\t33s\t8s
USGS\t01\t1999-06-00\t9900\t2,7\t21.5
USGS\t01\t2000-06-02\t500\t\t5.5
USGS\t01\t2001-06-02\t700\t\t6.5
"""
NDBC = """\
YYYY MM DD hh  WD WSPD GST WVHT DPD APD MWD BAR ATMP WTMP DEWP VIS TIDE
2000 07 31 23 110 3.1 5.5 2.6 14.3 99.00 999 1012.0 25.0 25.7 999.0 99.0
2000 08 01 00 110 3.1 6.5 2.6 14.3 99.00 999 1012.0 25.0 25.7 999.0 99.0 99.00
"""
CANADA = """\
x,y,CLIMATE_IDENTIFIER,ID,LOCAL_DATE,TOTAL_PRECIPITATION,TOTAL_PRECIPITATION_FLAG
-79.4,43.6,615,615.2001.1.30,2001-01-30 00:00:00,2.5,
-79.4,43.6,615,615.2001.1.31,2001-01-31 00:00:00,80,A
"""
HOURS = "StnID,Lat,Lon,Elev,Year-Month-Day,Element,HR00Val,\nUSC00010063,34,-87,9,2001-01-30,HPCP,"
HOURS += "25, , ,4, ,-9999, , ,4, ,300,A, ,4, ," + "0, , ,4, ," * 22 + "\n"
NRFA = "file,timestamp,x\ndataType,id,gdf\ndata,last,2001-01-31\n2001-01-30,1.5\n2001-01-31,2,E\n"
ORDER = """\
STATION           STATION_NAME   DATE     PRCP     TMAX
----------------- -------------- -------- -------- --------
GHCND:USW00000001   A TOWN NY US 20010130 0.25     38
GHCND:USW00000001   A TOWN NY US 20010131 -9999    60
"""
GHCNH = """\
STATION|DATE|wind_speed|wind_gust|wind_gust_Quality_Code|wind_gust_Report_Type|wind_gust_Source_Code
USW00000001|2001-01-30T00:54:00|3.1||||
USW00000001|2001-01-30T01:20:00|9.3|21.1|5|FM16|343
USW00000001|2001-01-30T01:54:00|9.3|77.2|S|FM15|343
"""
LITE = "2001 01 30 0{}   -22   -50 10130   270    46 -9999{:6} -9999\n"
BOM = """\
dc,Station Number,Year,Month,Day,Rain in mm,Quality of rain,Days of accumulation for rain,\
Gust in km/h,Quality of gust,Time of gust
dc,66062,2001,01,28,1.5,Y,1,40,Y,12:10
dc,66062,2001,01,29,80,Y,3,50,Y,03:40
dc,66062,2001,01,30,2.5,Y,1,250,W,22:00
dc,66062,2001,01,31,0,Y,1,Calm,Y,08:00
"""
WSC = " ID,PARAM,Date,Value,SYM\nA,1,2001/01/30,80,\nA,1,2001/01/31,90,B\nA,2,2001/02/01,1.5,\n"
ACROSS = f"year,month,{','.join(f'd{day}' for day in range(1, 32))}\n2001,4,{'1.5,' * 30}-99.9\n"
PERIODS = "date,rain (mm),accumulation period\n20010101,1,24\n20010102,9,72\n20010103,2,24\n"
SYNOP = "numer_sta;date;rr3;\n07005;20010130030000;-0.1;\n07005;20010130060000;mq;\n"
SYNOP += "07005;20010130090000;2.0;\n"
POWER = "PRECTOTCORR   Precipitation (mm/day)\nYEAR,DOY,PRECTOTCORR\n2001,1,2.5\n2001,2,-999\n"
UNITS = "date,rain,unit\n2001-01-01,1.5,mm\n2001-01-02,2,{}\n\nSource: a service,,\n"
SERIES = {
    "units and a footer": (UNITS.format("mm"), "rain", "mm", [1.5, 2]),
    "order as text": (ORDER, "PRCP", "inch", [0.25, NAN]),
    "ghcn hourly": (GHCNH, "wind_gust", "m s-1", [0, 21.1]),
    "isd lite": (LITE.format(1, -1) + LITE.format(2, 25), "rain_1h", "mm", [0, 2.5]),
    "bom rain": (BOM, "Rain in mm", "mm", [1.5, NAN, 2.5, 0]),
    "bom gusts": (BOM, "Gust in km/h", "km h-1", [40, 50, NAN, 0]),
    "wsc": (WSC, "1", "m3 s-1", [80, 90]),
    "days across": (ACROSS, "value", "1", [1.5] * 30),
    "periods in hours": (PERIODS, "rain", "mm", [1, NAN, 2]),
    "synop": (SYNOP, "rr3", "mm", [0, NAN, 2]),
    "power": (POWER, "PRECTOTCORR", "mm day-1", [2.5, NAN]),
    "old lcd": (
        LCD.replace("REPORT_TYPE", "REPORTTPYE").replace("Precipitation", "Precip"),
        *("HOURLYPrecip", "inch", [0.1, 0.25, NAN, 0]),
    ),
    "lcd rain": (LCD, "HourlyPrecipitation", "inch", [0.1, 0.25, NAN, 0]),
    "lcd gusts": (LCD, "HourlyWindGustSpeed", "mile h-1", [40, 30, NAN, 0]),
    "lcd metric": (LCD.replace(",5,", ",5.1,"), "HourlyWindSpeed", "m s-1", [20, 20, NAN, 0]),
    "isd gusts": (ISD, "OC1", "m s-1", [0, 21, NAN]),
    "isd wind": (ISD, "WND", "m s-1", [6.1, 15, NAN]),
    "isd rain": (ISD, "AA1", "mm", [12.5, NAN, 0]),
    "isd heat": (ISD, "TMP", "degC", [-2.6, 1, 15.5]),
    "asos rain": (ASOS, "p01i", "inch", [0.1, 0.3, 0]),
    "asos gusts": (ASOS, "gust", "knot", [0, 31, NAN]),
    "midas": (MIDAS, "prcp_amt", "mm", [1.5, 2.5]),
    "ndbc in 2000": (NDBC, "GST", "m s-1", [5.5, 6.5]),
    "canada": (CANADA, "TOTAL_PRECIPITATION", "mm", [2.5, NAN]),
    "noaa hours": (HOURS, "precipitation", "inch", [0.25, NAN, NAN] + [0] * 21),
    "nrfa": (NRFA, "flow", "m3 s-1", [1.5, 2]),
}


def written(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"v{number}.csv").write_text(text, encoding="utf-8")
    return folder / "v*"


@pytest.mark.parametrize("form", SERIES)
def test_one_stations_reports(tmp_path, form):
    text, variable, units, values = SERIES[form]
    opened = archive(written(tmp_path, text), variable)
    np.testing.assert_allclose(cube(opened).ravel(), values, rtol=1e-6)
    assert opened.quantity.units == units


def test_the_time_of_a_days_gust_is_no_stamp(tmp_path):
    daily = "date,gust,time\n2001-01-01,9,12:10\n2001-01-02,8,03:40\n2001-01-03,7,22:00\n"
    assert not (archive(written(tmp_path, daily), "gust").time % 86400).any()


def test_units_that_change_along_the_record_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"mm and inch.*input\.table\.reject"):
        archive(written(tmp_path, UNITS.format("inch")), "rain")


def test_a_discharge_and_a_stage_do_not_make_one_series(tmp_path):
    with pytest.raises(InputError, match="It has: 1, 2"):
        archive(written(tmp_path, WSC), "Value")


def test_suspect_values_can_be_kept(tmp_path):
    name = "HourlyPrecipitation"
    assert cube(archive(written(tmp_path, LCD), name, table={"reject": {name: []}})).flat[2] == 3


def test_two_codes_of_a_peak_are_no_decimal_number(tmp_path):
    opened = archive(written(tmp_path, PEAKS), "gage_ht", maxima="yearly")
    np.testing.assert_array_equal(cube(opened).ravel(), [NAN, 5.5, 6.5])


@pytest.mark.parametrize(("form", "variable"), [(GRDC, "Value"), (SMHI, "Byvind")], ids=["a", "b"])
def test_stations_are_placed_by_the_lines_above_their_tables(tmp_path, form, variable):
    opened = archive(written(tmp_path, form.format(1), form.format(2)), variable)
    np.testing.assert_allclose(cube(opened), [[121.1, 122.1], [NAN, NAN]], rtol=1e-6)
    np.testing.assert_allclose(opened.layout.coords["longitude"], [6.1, 6.2])


def test_init_finds_a_discharge_named_q_among_papers(tmp_path, frpot):
    rows = "".join(f"2001-01-{day:02},3.5,{day}.5\n" for day in range(1, 31))
    written(tmp_path, f"date,stage,Q\n{rows}")
    (tmp_path / "elements.txt").write_text("ELEID,DESC\nQ,Discharge\n")
    assert "variable: Q " in frpot("init", *tmp_path.iterdir()).stdout
