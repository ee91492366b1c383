"""Files that are tables, but not plain delimited text, rewritten as such."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise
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
_RDB_WIDTHS = re.compile(r"(?m)^(.*)\n\d*[sdn](\t\d*[sdn])+\t*$")

_DAYS_ACROSS = re.compile(
    r'(?im)^(.*\b(?:month|mon|mm|monat|mois|mes)"?)([,;\t]| +)'
    r'"?((?:d|day|tag|jour|dia|value|rain|flow)?_?)0?1"?'
    r'(?:[,;\t ]+"?\3\d\d?"?){29}[,;\t ]+"?\3(?:31)"? *$'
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


def _usgs_rdb(blocks: Iterator[str], path: Path) -> Iterator[str]:
    """A row of widths follows each site's header, whose names begin with that site's numbers."""
    seen: list[str] = []

    def header(match: re.Match[str]) -> str:
        seen.append(re.sub(r"\t\d+_(?=\d{5})", "\t", match[1]))
        if seen[-1] != seen[0]:
            raise InputError(f"The sites in {path} have different columns. Give each its own file.")
        return f"{match[1] if len(seen) == 1 else ''}\n"

    for text in blocks:
        # An old flood's month or day may be unknown, and is then 00.
        known = re.sub(r"(\t\d{4}-\d\d)-00\b", r"\1-01", re.sub(r"(\t\d{4})-00-", r"\1-01-", text))
        yield _RDB_WIDTHS.sub(header, known)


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
    """A row for each month, which ends in a column for each day."""
    above, names, mark, label, rest = _DAYS_ACROSS.split("".join(blocks), maxsplit=1)
    mark = mark.strip(" ") or None
    rows, width = [f"{above}{names}"], len(names.split(mark))
    rows[0] += (mark or " ").join(
        ["", "day", label if label.lower() in ("rain", "flow") else "value"]
    )
    for number, line in enumerate(rest.split("\n"), above.count("\n") + 1):
        if len(cells := line.split(mark)) > width + 31:
            raise InputError(f"{path}, line {number}: more than 31 days.")
        days = enumerate(cells[width:], 1)
        rows += [(mark or " ").join([*cells[:width], str(day), value]) for day, value in days]
    yield "\n".join([*rows, ""])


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
