"""Station tables in every layout read as the values that were written into them."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from frpot_cli.errors import InputError
from frpot_cli.io.tables import blocks, table
from tests.archives import archive, config, cube, output, save, select_events, stations

IDS = ["00044", "1234", "BAS", "NA", "06610", "Säntis", "2001", "1e5", "10-A"]
DATES = {
    "date": "%Y-%m-%d %H:%M",
    "time": "%Y-%m-%dT%H:%M:%SZ",
    "MESS_DATUM": "%Y%m%d%H",
    "timestamp": "%d.%m.%Y %H:%M",
    "year|month|day|hour": "%Y|%m|%d|%H",
    "YYYYMMDD|HH": "%Y%m%d|%H",
    "date|time": "%Y/%m/%d|%H:%M",
    "YEAR|DOY|HR": "%Y|%j|%H",
}
DIALECTS = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), (" ", ".")]),
        "dates": st.sampled_from(list(DATES)),
        "gap": st.sampled_from(["", "NA", "-999", "-", "-9999.9"]),
        "preamble": st.sampled_from(["", "# made up, 2020\n#\n", "Gusts of 3 stations\n\n"]),
        "commented": st.booleans(),
        "pad": st.sampled_from([0, 9]),
        "eor": st.booleans(),
        "newline": st.sampled_from(["\n", "\r\n"]),
    }
)
PLAIN = {"marks": (",", "."), "dates": "date", "gap": "", "preamble": "", "newline": "\n"}


def write(path, names, rows, dialect):
    """Rows hold a time where `names` hold None, and text or numbers elsewhere."""
    delimiter, mark = dialect["marks"]

    def spelled(cell):
        if isinstance(cell, pd.Timestamp):
            return cell.strftime(DATES[dialect["dates"]]).split("|")
        if not isinstance(cell, float):
            return dialect["dates"].split("|") if cell is None else [cell]
        return [(dialect["gap"] if np.isnan(cell) else f"{cell:.1f}").replace(".", mark)]

    def line(row):
        cells = [text for cell in row for text in spelled(cell)] + ["eor"] * ("eor" in on)
        cells = [f'"{c}"' if delimiter == " " and (" " in c or not c) else c for c in cells]
        return delimiter.join(cell.rjust(dialect.get("pad", 0)) for cell in cells) + "\n"

    on = {key for key, value in dialect.items() if value is True}
    text = dialect["preamble"] + "# " * ("commented" in on) + "".join(map(line, [names, *rows]))
    path.write_text(text, encoding="utf-8", newline=dialect["newline"])


def write_layout(folder, layout, frame, dialect=PLAIN, seed=0):
    """`frame` is (time, station). Returns the files' pattern."""
    if layout == "wide":
        write(folder / "v.csv", [None, *frame], frame.itertuples(name=None), dialect)
    elif layout == "long":
        rows = [(name, *pair) for name in frame for pair in frame[name].items()]
        rows = [rows[i] for i in np.random.default_rng(seed).permutation(len(rows))]
        write(folder / "v.csv", ["station", None, "fg10"], rows, dialect)
    else:
        for number, name in enumerate(frame):
            rows = list(frame[name].items())
            if layout == "named":
                write(folder / f"v_{name}.csv", [None, "fg10"], rows, dialect)
            else:
                rows = [(name, *row) for row in rows]
                write(folder / f"v{number}.csv", ["STN", None, "fg10"], rows, dialect)
    return folder / "v*.csv"


def write_list(folder, ids, lon, lat):
    rows = [f"{i},{x},{y},{100 * n}" for n, (i, x, y) in enumerate(zip(ids, lon, lat, strict=True))]
    (folder / "stations.csv").write_text("\n".join(["id,lon,lat,altitude", *rows]), "utf-8")
    return folder / "stations.csv"


@settings(max_examples=20, phases=[Phase.generate])
@given(
    layout=st.sampled_from(["wide", "long", "named", "column"]),
    ids=st.lists(st.sampled_from(IDS), min_size=2, max_size=4, unique=True),
    dialect=DIALECTS,
    seed=st.integers(0, 999),
)
def test_any_layout_and_dialect_reads_back(layout, ids, dialect, seed):
    rng = np.random.default_rng(seed)
    time = pd.date_range("1999-12-29", periods=20, freq="6h") + pd.Timedelta(days=seed)
    values = rng.uniform(-5, 40, (len(time), len(ids))).round(1)
    values[rng.random(values.shape) < 0.15] = np.nan
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = write_layout(folder, layout, pd.DataFrame(values, time, ids), dialect, seed)
        listed = write_list(folder, ids, range(len(ids)), range(50, 50 + len(ids)))
        opened = archive(files, stations=listed)
        assert opened.layout.coords["station"].values.tolist() == ids
        np.testing.assert_array_equal(opened.time, time.values.astype("M8[s]").astype(int))
        np.testing.assert_array_equal(cube(opened), values.astype("f4"))


def written_network(folder, layout, data):
    files = write_layout(folder, layout, data["fg10"].astype(float).to_pandas())
    return files, write_list(folder, *(data[name].values for name in ("station", "lon", "lat")))


def test_tables_give_the_events_of_the_netcdf_file(tmp_path, frpot):
    data = stations(60).round(1)
    for folder in "ab":
        (tmp_path / folder).mkdir()
    sections = {"exceed": {"count": 12}}
    select_events(frpot, config(tmp_path / "a", save(tmp_path / "a", data), **sections))
    files, listed = written_network(tmp_path / "b", "named", data)
    select_events(frpot, config(tmp_path / "b", files, input={"stations": str(listed)}, **sections))
    expected, events = (output(tmp_path / folder, "events.nc") for folder in "ab")
    for name in ("field", "risk", "time", "station", "latitude"):
        np.testing.assert_array_equal(events[name], expected[name])


@pytest.mark.parametrize("layout", ["wide", "long", "named"])
def test_init_writes_the_keys_of_any_layout(tmp_path, frpot, layout):
    files, listed = written_network(tmp_path, layout, data := stations(60).round(1))
    assert "5 sites" in frpot("inspect", files).stdout
    starter = yaml.safe_load(frpot("init", files, listed).stdout)["input"]
    np.testing.assert_array_equal(cube(archive(**starter)), data["fg10"])


def test_a_table_read_in_many_blocks_is_the_same(tmp_path, monkeypatch):
    frame = stations(200)["fg10"].astype(float).round(1).to_pandas()
    frame.iloc[150:, 2] = np.nan
    files = write_layout(tmp_path, "long", frame, PLAIN | {"gap": "NA"})
    (tmp_path / "v.csv.gz").write_bytes(gzip.compress((tmp_path / "v.csv").read_bytes()))
    monkeypatch.setattr(table, "text_blocks", lambda path: blocks.text_blocks(path, 6000))
    listed = write_list(tmp_path, frame, range(5), range(5))
    for each in (files, tmp_path / "v.csv.gz"):
        np.testing.assert_array_equal(cube(archive(each, stations=listed)), frame.astype("f4"))


LONG = "station,date,fg10\nA,2001-01-01,1\nB,2001-01-01,2\nA,2001-01-02,3\nB,2001-01-02,4\n"


@pytest.mark.parametrize(
    ("text", "cause", "keys", "values"),
    [
        (
            LONG + "C,2001-01-01,5\n",
            r"no position for station C .*input.select",
            {"select": {"station": "listed"}},
            [[1, 2], [3, 4]],
        ),
        (
            LONG.replace("station", "mast"),
            "input.table.station",
            {"table": {"station": "mast"}},
            [[1, 2], [3, 4]],
        ),
        (
            "date,A,B\n01/02/2001,1,2\n02/01/2001,3,4\n",
            "line 2.*input.table.day_first",
            {"table": {"day_first": True}},
            [[3, 4], [1, 2]],
        ),
        (
            LONG.replace(",4", ",M"),
            "line 5.*'M' is not a number.*input.table.missing",
            {"table": {"missing": ["M", 1]}},
            [[np.nan, 2], [3, np.nan]],
        ),
        (
            "date;A;B\n2001-01-01;1.250;2\n2001-01-02;3;4\n",
            "line 2.*input.table.decimal",
            {"table": {"decimal": "."}},
            [[1.25, 2], [3, 4]],
        ),
    ],
)
def test_an_unclear_table_names_the_key_that_settles_it(tmp_path, text, cause, keys, values):
    (tmp_path / "v.csv").write_text(text)
    listed = write_list(tmp_path, "AB", [5, 6], [50, 51])
    with pytest.raises(InputError, match=cause):
        cube(archive(tmp_path / "v.csv", stations=listed))
    np.testing.assert_array_equal(
        cube(archive(tmp_path / "v.csv", stations=listed, **keys)), values
    )


def test_two_values_at_one_time_name_the_station(tmp_path):
    listed = write_list(tmp_path, "AB", [5, 6], [50, 51])
    (tmp_path / "v.csv").write_text(LONG + "B,2001-01-02,4\n")
    assert cube(archive(tmp_path / "v.csv", stations=listed))[1, 1] == 4
    (tmp_path / "v.csv").write_text(LONG + "B,2001-01-02,9\n")
    with pytest.raises(InputError, match=r"2001-01-02.*(4 and 9|9 and 4).* at station B"):
        cube(archive(tmp_path / "v.csv", stations=listed))


def test_several_stations_need_positions_or_a_choice(tmp_path):
    (tmp_path / "v.csv").write_text(LONG)
    with pytest.raises(InputError, match=r"holds 2 stations .*input.stations"):
        archive(tmp_path / "v.csv")
    assert cube(archive(tmp_path / "v.csv", select={"station": "B"})).ravel().tolist() == [2, 4]


@pytest.mark.parametrize("name", ["", "number", "STATIONS_ID"])
def test_a_first_column_of_four_digits_is_not_years(tmp_path, name):
    first = [1999, 1999] if name == "STATIONS_ID" else [1999, 2000]
    (tmp_path / "v.csv").write_text(
        f"{name},when,fg10\n{first[0]},19700102,7\n{first[1]},19700103,8"
    )
    assert archive(tmp_path / "v.csv").time.tolist() == [86400, 2 * 86400]


def test_too_much_text_is_refused_before_it_is_read(tmp_path, frpot):
    with (tmp_path / "v.csv").open("w") as file:
        file.write(LONG * 20000)
        file.truncate(blocks.LIMIT + 1)  # sparse, so it takes no room
    outcome = frpot("inspect", tmp_path / "v.csv")
    assert outcome.status == 2
    assert "beyond the limit of 2" in outcome.stderr
