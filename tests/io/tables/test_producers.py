"""Made-up values in the forms in which weather services publish theirs."""

import zipfile

import numpy as np
import pytest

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
