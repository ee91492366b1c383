"""What the columns of a table are called, in lower case."""

import re

PLACES = {
    "id": (
        *("station", "station_id", "stations_id", "stationid", "stn", "station_abbr"),
        *("station/location", "station id", "station_code", "station_number", "station_no"),
        *("staid", "num_poste", "site_id", "site_no", "climate_id", "climate_identifier"),
        *("monitoring_location_id", "src_id", "stasjon", "numer_sta", "id", "site"),
        "bureau_of_meteorology_station_number",
    ),
    "lon": (
        *("lon", "longitude", "long", "lons", "lng", "station_lon", "nav_lon", "xlong", "lon_0"),
        *("geolaenge", "geogr.laenge", "station_coordinates_wgs84_lon", "lon(east)"),
        *("dec_long_va", "station_longitude"),
    ),
    "lat": (
        *("lat", "latitude", "lats", "station_lat", "nav_lat", "xlat", "lat_0"),
        *("geobreite", "geogr.breite", "station_coordinates_wgs84_lat", "lat(north)"),
        *("dec_lat_va", "station_latitude"),
    ),
    "x": ("x", "e", "easting", "east", "chx", "xc", "rlon", "grid_longitude"),
    "y": ("y", "n", "northing", "north", "chy", "yc", "rlat", "grid_latitude"),
}
DATES = (
    *("date", "datetime", "valid_time", "timestamp", "time", "datum", "mess_datum"),
    *("reference_timestamp", "yyyymmdd", "yyyymmddhh", "yyyymmddhhmi", "aaaammjj", "aaaammjjhh"),
    *("aaaammjjhhmn", "yearmoda", "date_time", "date/time", "peak_dt", "fecha", "zeitstempel"),
    *("unix_time", "epoch", "valid", "representativt_dygn", "decimal_date", "decimal_year"),
    "local_date",
)
YEAR = (
    *("year", "yr", "yyyy", "jahr", "jaar", "annee", "année", "año", "ano", "anno", "yy"),
    *("water_year", "wy", "hydrological_year", "local_year"),
)
MONTH = ("month", "mon", "mo", "mm", "monat", "maand", "mois", "mes", "mese", "local_month")
DAY = ("day", "dy", "dd", "tag", "dag", "jour", "dia", "día", "giorno", "local_day")
DAY_OF_YEAR = ("doy", "dayofyear", "day_of_year", "yday", "jday", "julian_day")
HOUR = ("hour", "hr", "hh", "stunde", "uur", "heure", "hora", "ora", "local_hour", "hour_ending")
OTHER_HOUR = ("h", "hhmm", "time")  # hours only if the dates repeat without them
MINUTE = ("minute", "minutes", "min", "mi", "mn", "mm")
ELEMENT = ("element", "parameter", "variable", "parameter_code", "param")
VALUE = ("data_value", "value")
TIMES = frozenset((*DATES, *YEAR, *DAY))
POSITIONS = frozenset((*PLACES["id"], *PLACES["lon"], *PLACES["lat"]))
LABELS = frozenset((*PLACES["id"], "name", "code", "group", "curve"))
TOTAL = re.compile(r"(?i:(grand |sub)?totals?:?|summe)|[Ss]um")  # SUM is a station
GHCN_ID = r"[A-Z]{2}[01CEMNRSW][\w-]{8}"


def plain_name(name: str) -> str:
    """`Damage ratio (-)` as damage_ratio."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name.strip())
    return re.sub(r"[\s_-]+", "_", bare.casefold())
