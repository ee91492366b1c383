import openpyxl
import pytest

from frpot_cli.errors import InputError
from frpot_cli.io.tables.small import read_small

FORMS = [
    "id,lon,value\n007,8.5,1200.5\n1.50,9,\n",
    "Sites, by value\n\nStation;Longitude;Value (EUR);\n;deg;EUR\n007;8,5;1.200,5;\n;;\n1.50;9;;",
    '# note\n"","ID","lon","value"\n"1","007",8.5,"1,200.5"\n"2","1.50",9,NA\n',
    "# id  lon  value\n 007  8.5  1200.5\n1.50  9  -\n",
]


def check(table):
    assert table.texts_of("id") == ["007", "1.50"]
    assert table.numbers_of("lon").tolist() == [8.5, 9]
    assert table.numbers_of("value", 0, blank=0).tolist() == [1200.5, 0]
    assert not table.has("lat")


@pytest.mark.parametrize("text", FORMS)
def test_forms(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    check(read_small(tmp_path / "a.csv", "value", ("lon", "x")))


def test_a_name_may_be_written_in_words(tmp_path):
    (path := tmp_path / "a.csv").write_text("Loc Number,Building TIV\n1,250\n")
    assert read_small(path, "BuildingTIV").numbers_of("BuildingTIV").tolist() == [250]


def test_the_sheet_with_the_columns_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 2020])
    sheet = book.create_sheet("sites")
    for row in (["Sites"], [], ["id", "lon", "value"], ["007", 8.5, 1200.5], ["1.50", 9]):
        sheet.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    check(table := read_small(tmp_path / "a.xlsx", "value"))
    assert table.lines.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,worth\na,1\n", "needs a column value. It has: id, worth"),
        ("id,value\na,1\nb,\n", "line 3: value is blank"),
        ("id,value\na,1\nb,-999\n", "line 3: value is -999, which is below 0"),
        ("id,value\na,1,5\n", "line 2: 3 values, not 2"),
        ("id,value\na,1\nb,2\nTotal,3\n", "line 4: .*totals"),
        ("id,value,limit\na,10,5\nb,20,5\nc,30,5\nd,4", "line 5: .*cut short"),
        ('id,value\na,1\n"b,2\nc,3\n', "line 3: a quote is open"),
        ("id,value,value\na,1,2\n", "two columns named value"),
        ("id,value\n", "no rows"),
    ],
)
def test_faults_name_their_line(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_small(tmp_path / "a.csv", "value").numbers_of("value", 0)
