"""Files that are tables, but not plain delimited text, rewritten as such."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, dropwhile, islice, pairwise
from pathlib import Path

from frpot_cli.errors import InputError
from frpot_cli.io.tables.names import GHCN_ID, TIMES, plain_name

Rewrite = Callable[[Iterator[str], Path], Iterator[str]]
_DLY_ROW = re.compile(rf"({GHCN_ID})(\d{{6}})(\w{{4}})((?:[ \d-]{{4}}\d...){{31}})\s*")
# The first and last character of each field, counted from 1 as in GSOD's readme.
_GSOD_FIELDS = {
    **{"DATE": (15, 22), "TEMP": (25, 30), "DEWP": (36, 41), "SLP": (47, 52), "STP": (58, 63)},
    **{"VISIB": (69, 73), "WDSP": (79, 83), "MXSPD": (89, 93), "GUST": (96, 100)},
    **{"MAX": (103, 108), "MIN": (111, 116), "PRCP": (119, 123), "PRCP_ATTRIBUTES": (124, 124)},
    **{"SNDP": (126, 130), "FRSHTT": (133, 138)},
}
_ISD_LITE = "year month day hour temp dewpt slp direction wind sky rain_1h isd_rain_6h\n"
_RDB_WIDTHS = re.compile(r"(?m)^(.*)\n\d*[sdn](?:\t\d*[sdn])+\t*$")

# A month, and then the names of days 1 to 31, between which there may be those of their flags.
_DAYS_ACROSS = re.compile(
    r'(?im)^(?=.*\b(?:month|mon|mm|monat|mois|mes)"?([,;\t]| ))(?!.*\b(?:day|dd|date)\b(?!_))'
    r'(?=.*?[,;\t ]"?((?:d|day|tag|jour|dia|value|rain|flow)?_?)0?1"?[,;\t ])'
    r'(?=(?>.*?[,;\t ]"?\2\d\d?\b){31})(.*[,;\t ]"?\2(?:31)"?(?:[,;\t ]+"?\w+31"?)* *)$'
)
# Without names, two months of 31 cells show the layout, or a first year of 31 rows.
_UNNAMED_DAYS = re.compile(
    r"\A((?:(?!(?:\S+ +){32})[^\d\s].*\n|\n)*)(?=( *\d{4}) +1(?: +\S+){31} *\n\2 +2(?: +\S+){28})"
)
_MONTHS_ACROSS = (
    r"(?i)\A(?:#.*\n)*\W*year\W+day\W+jan\w*(?:\W+[a-z]+){10}\W+dec\w*\W*\n"
    r"|\A(?: *\d{4} +\d\d?(?: +\S+){12} *\n){30} *\d{4} +31(?: +\S+){12} *\n *\d{4} +1 "
)


def as_delimited(blocks: Iterator[str], path: Path, size: int) -> Iterator[str]:
    """The blocks of any table. Its form shows in the first `size` characters."""
    first = next(blocks, "")
    whole = chain([first], blocks)
    rewrite = next((f for mark, f in _FORMS.items() if re.search(mark, first[:size])), None)
    return rewrite(whole, path) if rewrite else chain([_with_row_names(first)], blocks)


def _numbered(blocks: Iterator[str]) -> Iterator[tuple[int, str]]:
    lines = (line for text in blocks for line in text.splitlines())
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip())


def _ghcn_months(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """GHCN-Daily's .dly: a line for each month and element, and eight characters a day."""
    rows = ["ID,DATE,ELEMENT,DATA_VALUE,Q_FLAG\n"]
    for number, line in _numbered(blocks):
        if not (match := _DLY_ROW.fullmatch(line.ljust(269))):
            raise InputError(f"{path}, line {number}: this month is cut short or garbled.")
        station, month, element, days = match.groups()
        rows += [
            f"{station},{month}{at // 8 + 1:02},{element},{value},{days[at + 6].strip()}\n"
            for at in range(0, len(days), 8)
            if (value := days[at : at + 5].strip()) != "-9999"
        ]
    yield "".join(rows)


def _gsod_days(blocks: Iterator[str], path: Path) -> Iterator[str]:
    rows = [",".join(["STATION", *_GSOD_FIELDS])]
    for number, line in _numbered(blocks):
        if line.startswith("STN---"):
            continue
        if len(line) < _GSOD_FIELDS["FRSHTT"][1]:
            raise InputError(f"{path}, line {number}: this day is cut short.")
        cells = (line[first - 1 : last].strip() for first, last in _GSOD_FIELDS.values())
        rows.append(",".join([line[:6] + line[7:12], *cells]))
    yield "\n".join([*rows, ""])


def _usgs_rdb(blocks: Iterator[str], _: Path) -> Iterator[str]:
    """A row of widths follows each site's header, whose names begin with that site's numbers."""
    # An old flood's month or day may be unknown, and is then 00.
    text = re.sub(r"(\t\d{4})-00-", r"\1-01-", "".join(blocks))
    above, *parts = _RDB_WIDTHS.split(re.sub(r"(\t\d{4}-\d\d)-00\b", r"\1-01", text))
    sites = [_renumbered(line) for line in parts[::2]]
    names = [*dict.fromkeys(chain(*sites))]
    alike = all(own == names for own in sites)
    header = parts[0] if alike else "\t".join(names)
    for number, (own, rows) in enumerate(zip(sites, parts[1::2], strict=True)):
        top = "" if number else above + header
        yield f"{top}\n{rows if alike else _in_columns(rows, own, names)}"


def _renumbered(header: str) -> list[str]:
    """Each series gets the number 0, unless the site has two of its kind."""
    names = header.rstrip("\t").split("\t")
    bare = [re.sub(r"^\d+_(?=\d{5})", "0_", name) for name in names]
    return [own if bare.count(own) == 1 else name for name, own in zip(names, bare, strict=True)]


def _in_columns(rows: str, own: list[str], names: list[str]) -> str:
    def moved(row: re.Match[str]) -> str:
        cells = dict(zip(own, row[0].split("\t"), strict=False))
        return "\t".join(cells.get(name, "") for name in names)

    return re.sub(r"(?m)^[^#\n].*", moved, rows)


def _gesla(blocks: Iterator[str], _: Path) -> Iterator[str]:
    """Its columns are named only in prose."""
    names = "date time sea_level qc_flag use_flag\n"
    yield re.sub(r"(?m)^(?:#\s*\n)?(?=\d{4}/)", names, next(blocks), count=1)
    yield from blocks


def _noaa_hours(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """NOAA's hourly rain of version 2: a line for each day, and five cells an hour."""
    rows = ["STATION,LAT,LON,DATE,HOUR_ENDING,precipitation (0.01 inch),Q_FLAG\n"]
    for number, line in islice(_numbered(blocks), 1, None):
        if len(cells := line.split(",")) < 126:
            raise InputError(f"{path}, line {number}: this day is cut short.")
        for hour in range(1, 25):
            value, kind, quality = (cell.strip() for cell in cells[5 * hour + 1 : 5 * hour + 4])
            flag = "A" if kind in ("a", "A", ".") else quality.upper()  # an accumulation
            rows.append(",".join([*cells[:3], cells[4], str(hour), value, f"{flag}\n"]))
    yield "".join(rows)


def _ruled(blocks: Iterator[str], _: Path) -> Iterator[str]:
    """NOAA's orders as text: the dashes below the header show each column's width."""
    names, rule, *rows = "".join(blocks).split("\n")
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", rule)]
    yield "\n".join("\t".join(row[span].strip() for span in spans) for row in (names, "", *rows))


def _days_across(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """A row for each month, which ends in a column for each day, or in several."""
    above, mark, label, header, rest = _DAYS_ACROSS.split("".join(blocks), maxsplit=1)
    split, join = partial(str.split, sep=mark.strip(" ") or None), mark.join
    names = [name.strip('" ') for name in split(header)]
    width = next(i for i, name in enumerate(names) if re.fullmatch(f"(?i){label}0?1", name))
    each, odd = divmod(len(names) - width, 31)
    if odd:
        raise InputError(f"{path}: the days do not all have the same columns.")
    flags = [name.rstrip("01") for name in names[width + 1 : width + each]]
    value = label if label.lower() in ("rain", "flow") else "value"
    rows = [above + join([*names[:width], "day", value, *flags])]
    for number, line in enumerate(rest.split("\n"), above.count("\n") + 1):
        if len(cells := split(line)) > len(names):
            raise InputError(f"{path}, line {number}: more than 31 days.")
        days = enumerate(range(width, len(cells), each), 1)
        rows += [join([*cells[:width], str(day), *cells[at : at + each]]) for day, at in days]
    yield "\n".join([*rows, ""])


def _unnamed_days_across(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """As HadUKP's, whose title alone says what the values are."""
    _, above, _, rows = _UNNAMED_DAYS.split("".join(blocks))
    header = "\t".join(["year", "month", *map(str, range(1, 32))])
    rows = "\n".join("\t".join(row.split()) for row in rows.split("\n"))
    table = next(_days_across(iter([f"{header}\n{rows}"]), path))
    name = "precipitation (mm)" if re.match(r"Daily .* precipitation \(mm\)", above) else "value"
    yield re.sub(r"(?m)^(?=.)", "# ", above) + table.replace("value", name, 1)


def _months_across(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """A row for each year and day of the month, and a column for each month, as in HadCET."""
    rows = ["year;month;day;value"]
    for number, line in dropwhile(
        lambda row: not re.match(r" *\d{4}\b", row[1]), _numbered(blocks)
    ):
        mark = next((mark for mark in ";\t," if mark in line), None)
        if len(cells := line.split(mark)) != 14:
            raise InputError(f"{path}, line {number}: a year, a day and 12 months are expected.")
        rows += [f"{cells[0]};{n};{cells[1]};{cell}" for n, cell in enumerate(cells[2:], 1)]
    yield "\n".join([*rows, ""])


def _inmet(blocks: Iterator[str], _: Path) -> Iterator[str]:
    """Hours are written as 1200 UTC, and degrees with a decimal comma."""
    for text in blocks:
        text = re.sub(r"(?m)^(L[A-Z]+TUDE:;-?\d*),", r"\1.", text)
        yield re.sub(r"(?m)^([-/\d]{10};\d\d)(\d\d)(?: UTC)?;", r"\1:\2;", text)


def _cdec(blocks: Iterator[str], _: Path) -> Iterator[str]:
    """Each row names its sensor, and times are written as 20010131 1200."""
    for text in blocks:
        text = text.replace("SENSOR_TYPE,DATE TIME,OBS DATE", "PARAMETER,DATE,OBS DATE")
        yield re.sub(r",(\d{4})(\d\d)(\d\d) (\d\d)(\d\d),[^,]*", r",\1-\2-\3 \4:\5,", text)


def _replacing(pattern: str, by: str) -> Rewrite:
    return lambda blocks, _: (re.sub(pattern, by, text) for text in blocks)


def _with_row_names(text: str) -> str:
    """R's write.table gives its first column no name, so the header is one short."""
    header, *lines = text[: 2**16].split("\n")[:-1][:20] or [""]
    for delimiter in "\t;, " if len(lines) > 1 and '"' in header + lines[0] else "\t ":
        try:
            names, *rows = csv.reader([header, *lines], delimiter=delimiter, skipinitialspace=True)
        except csv.Error:
            break
        if not names or header[0] == "#" or any(len(row) != len(names) + 1 for row in rows):
            continue
        first = [row[0] for row in rows]
        counted = all(map(str.isdigit, first)) and all(int(a) < int(b) for a, b in pairwise(first))
        quoted = all(line.startswith('"') for line in (header, *lines))
        timed = any(plain_name(name) in TIMES for name in names)
        if rows and ((counted and (quoted or first[0] == "1")) or (quoted and not timed)):
            if not any(row[-1] for row in rows):
                break
            return f'"{"" if counted else "row"}"{delimiter}{text}'
    return text


_FORMS: dict[str, Rewrite] = {
    rf"\A{GHCN_ID}\d{{6}}[A-Z]\w{{3}}[ \d-]{{5}}": _ghcn_months,
    r"\ASTN--- WBAN   YEARMODA": _gsod_days,
    r"\n\d*[sdn](\t\d*[sdn])+\t*\n": _usgs_rdb,
    r"\n# COLUMN 5 [Uu]sed?-in": _gesla,
    r"\ASTATION +[A-Z].*\n-+ -[- ]+\n": _ruled,
    _DAYS_ACROSS.pattern: _days_across,
    _UNNAMED_DAYS.pattern: _unnamed_days_across,
    _MONTHS_ACROSS: _months_across,
    r"\AREGI.{1,2}O:;.*\nUF:;": _inmet,
    r"\ASTATION_ID,DURATION,SENSOR_NUMBER,": _cdec,
    r"\AStnID,.*,HR00Val,": _noaa_hours,
    # NDBC's header of 2000 names a last column that the rows gain only during the year.
    r"\AYYYY MM DD hh +WD .* VIS +TIDE": _replacing(r"(?m)^(\d+(?: +\S+){15}) *$", r"\1 99.00"),
    r"\AConventions,G,BADC-CSV": _replacing(r"(?m)^end data,*$", ""),
    # The UK's National River Flow Archive names no columns.
    r"(?s)\Afile,timestamp,.*\ndataType,id,.df\n": _replacing(
        r"(?m)^data,last,.*", "date,flow (m3/s),flag"
    ),
    r"\A\d{4}( \d\d){3}([ \d-]{5}\d){8}\n": lambda blocks, _: chain(
        [_ISD_LITE + next(blocks)], blocks
    ),
    # ECA&D's names of stations may hold commas.
    r"STAID,STANAME {33},": _replacing(r'(?m)^([ \d]{5}),([^"\n]{40}),', r'\1,"\2",'),
    # The OGC services of Canada and the USGS give degrees as x and y.
    r"\Ax,y,.*(CLIMATE_IDENTIFIER|monitoring_location_id)": _replacing(r"\Ax,y,", "lon,lat,"),
}
