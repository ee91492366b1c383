import numpy as np
import pytest

from frpot_cli.config.sections.occurrence import IndexFile
from frpot_cli.errors import InputError
from frpot_cli.io.indices.index import read_index

DAYS = np.array([[1990, 1, 24], [1990, 1, 25], [1990, 1, 26], [1990, 2, 1]])


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "index.csv").write_bytes(text.encode(encoding))
        return read_index(IndexFile(file=tmp_path / "index.csv", **options))

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,month,day,nao\n1990,1,24,0.5\n1990,1,25,\n1990,1,26,-1.25\n", {}),
        ("1990  1 24  0.500\n1990  1 25 -99.90\n1990  1 26 -1.250\n", {}),
        ("1990  1 24  0.500\n1990  1 25-99.000\n1990  1 26 -1.250\n", {}),
        (
            "Indice\r\n\r\nDate;NAO\r\n26.01.1990;-1,25\r\n24.01.1990;0,5\r\n",
            {"encoding": "utf-16"},
        ),
        ("date,nao,remark\n1990-01-24,0.5,calm\n1990-01-26,-1.25,Daria\n", {}),
        ("date,ao,nao\n1990-01-24,7,0.5\n1990-01-26,8,-1.25\n", {"column": "NAO"}),
        ("19900124 7 0.5\n19900125 7 -8\n19900126 8 -1.25\n", {"column": 3, "missing_value": -8}),
        ("time,x\n1990-01-24 00:00,0\n1990-01-24 12:00,1\n1990-01-26 00:00,-1.25\n", {}),
    ],
)
def test_daily_files(read, text, options):
    np.testing.assert_array_equal(read(text, **options).on(DAYS), [0.5, np.nan, -1.25, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "1990 1 0.5\n1990 2 1.5\n",
        "date,nao\n1990-01-15,0.5\n1990-02-15,1.5\n1990-03-15,1\n",
        "1990 0.5 1.5" + " 1.0" * 10 + "\n1991 0.1 0.2" + " -99.9" * 10 + "\n",
    ],
)
def test_monthly_files_hold_through_the_month(read, text):
    np.testing.assert_array_equal(read(text).on(DAYS), [0.5, 0.5, 0.5, 1.5])


def test_markers_and_wild_values_are_reported(read):
    values = [*np.linspace(-1, 1, 26), -999, 1e20]
    index = read("".join(f"1990-01-{day + 1:02},{value}\n" for day, value in enumerate(values)))
    assert len(index.values) == 27
    assert "-999 are taken as missing" in index.warnings[0]
    assert "1e+20 lie far" in index.warnings[1]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("date,ao,nao\n1990-01-24,7,0.5\n", r"one of: 2 \(ao\), 3 \(nao\)"),
        ("date,nao\n1990-01-24,1\n1990-01-24,2\n", "both 1 and 2 for 1990-01-24"),
        ("date,nao\n1990-01-24,1\n1990-01-25,high\n", "line 3"),
        ("date,nao\n1990-01-24,NA\n", "holds no values"),
        ("year,nao\n1990,1.5\n1991,2.5\n", "by year alone"),
    ],
)
def test_files_that_cannot_be_used(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_the_two_real_files_agree(shared):
    text, table = (
        read_index(IndexFile(file=next((shared / "data" / "nao").glob(pattern)))).values
        for pattern in ("*.ascii", "*.csv")
    )
    assert (2006, 10, 26) not in table
    assert (1988, 2, 29) in set(table) - set(text)
    assert len(text) > 26_000
    assert max(abs(table[day] - text[day]) for day in text if day < (2000,)) < 1e-3
