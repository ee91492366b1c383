"""Text, tables and dates as people save them."""

import numpy as np
import pytest

from frpot_cli.config.spelling import parse_date, parse_duration
from frpot_cli.config.text import read_text
from frpot_cli.errors import InputError
from frpot_cli.io.files import find_files
from frpot_cli.io.tables.stamps import read_stamps
from frpot_cli.io.tables.table import read_table

TABLES = {
    "plain": "date,index\n1990-01-02,-1.5\n1990-01-25,\n1990-02-03,1234.5\n",
    "semicolons": "sep=;\nDatum;index\n02.01.1990;-1,5\n25.01.1990;NA\n03.02.1990;1.234,5\n",
    "title": "NAO,\nMade,2024\n,\ndate,index\n1/2/1990,-1.5\n1/25/1990,\n\n2/3/1990,1234.5\n,\n",
    "units": "date,index\n-,m/s\n1990-01-02,-1.5\n1990-01-25,\n1990-02-03,1234.5\n",
    "quoted": '"date","index"\n"2 Jan 1990","-1,5"\n"25 Jan 1990",""\n"3 Feb 1990","1 234,5"\n',
    "tabs": "# a comment\nday\tindex\n19900102\t\u22121.5\n19900125\tn/a\n19900203\t1.2345e3\n",
    "parts": "index,Day,Month,Year\n-1.5,2,1,1990\n,25,1,1990\n1234.5,3,2,1990\n",
    "fixed width": "1990  1  2-1.500\n1990  1 25    NaN\n1990  2  3 1234.5\n",
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(tmp_path, form):
    (tmp_path / "a.csv").write_text(TABLES[form], encoding="utf-8")
    table = read_table(tmp_path / "a.csv")
    stamps = read_stamps(table)
    dates, used = stamps.dates(), stamps.columns
    assert dates == [(1990, 1, 2), (1990, 1, 25), (1990, 2, 3)]
    (column,) = table.numeric_columns(used)
    assert table.names[column] in ("index", "column 4")
    np.testing.assert_array_equal(table.numbers(column), [-1.5, np.nan, 1234.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,x\n01/02/1990,1\n03/02/1990,2\n", "line 2: .*either way round"),
        ("date,x\n1990-01-01,1\n1990-01-02,high\n", "line 3: x: 'high' is not a number"),
        ('date,x\n1990-01-01,"1,234"\n', "line 2: .*decimal mark"),
        ("date,x\n1990-01-01,1,5\n1990-01-02,2,5\n", "line 2: more values than names"),
        ("date,x\n32878,1\n", "line 2: .*not a date"),
        ("nothing\n", "holds no table"),
    ],
)
def test_unclear_tables_name_the_line(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        table = read_table(tmp_path / "a.csv")
        read_stamps(table), table.numbers(1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    (tmp_path / "a").write_text("site: Zürich\nseed: 1\n", encoding=encoding, newline=newline)
    assert read_text(tmp_path / "a") == "site: Zürich\nseed: 1\n"


@pytest.mark.parametrize(
    "text", ["1990-01-25T18:00:00Z", "1990/1/25 18:00", "199001251800", "Jan 25, 1990 6:00 PM"]
)
def test_date_spellings(text):
    assert parse_date(text)[:5] == (1990, 1, 25, 18, 0)


def test_durations_need_a_unit():
    assert [parse_duration(text) for text in ("0", "90min", "1.5 days")] == [0, 5400, 129600]
    with pytest.raises(ValueError, match="with a unit"):
        parse_duration("48")


def test_patterns_under_a_folder_with_brackets_and_accents(tmp_path):
    folder = tmp_path / "données [v2]"
    folder.mkdir()
    for name in ("b.nc", "a.nc", "._a.nc", "a.nc.idx"):
        (folder / name).touch()
    assert find_files([folder / "*", folder / "a.nc"]) == [folder / "a.nc", folder / "b.nc"]
    with pytest.raises(InputError, match="No file matches"):
        find_files([folder / "*.grib"])


def test_a_record_may_start_with_years_of_gaps(tmp_path):
    days = np.arange("1950-01-01", "1980-01-01", dtype="datetime64[D]")
    lines = ["date,gust", *(f"{day}," for day in days)]
    (path := tmp_path / "a.csv").write_text("\n".join([*lines, "1980-01-01,12.5"]))
    table = read_table(path)
    np.testing.assert_array_equal(table.numbers(table.find("gust")), [np.nan] * len(days) + [12.5])
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match="only dates"):
        read_table(path)
