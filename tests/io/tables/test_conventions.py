"""What a table leaves unsaid: the interval of a value, its codes, and whose columns it has."""

import numpy as np
import pandas as pd
import pytest

from frpot_cli.errors import InputError
from tests.archives import archive, cube
from tests.io.tables.test_stations import write_list

DAYS = pd.date_range("1970-01-01", periods=48)
HOURS = pd.date_range("1970-01-01 01:00", periods=48, freq="h")
VALUES = np.arange(1.0, 49)


def write(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def test_overlapping_totals_are_counted_once_given_their_interval(tmp_path):
    path = write(tmp_path / "a.csv", time=HOURS, rain=np.convolve(VALUES, np.ones(3))[:48])
    daily = archive(path, "rain", units="mm", interval="3h", coarsen={"step": "24h", "by": "sum"})
    assert cube(daily).ravel().tolist() == [VALUES[:24].sum(), VALUES[24:].sum()]


def test_a_producers_hourly_gust_belongs_to_the_hour_before_its_time(tmp_path):
    path = write(tmp_path / "a.csv", MESS_DATUM=HOURS.strftime("%Y%m%d%H"), FX_911=VALUES)
    daily = archive(path, "FX_911", coarsen={"step": "24h", "by": "max"})
    assert (daily.time.tolist(), cube(daily).ravel().tolist()) == ([0, 86400], [24, 48])


@pytest.mark.parametrize(("stamped", "first"), [(None, 0), ("end", -86400)])
def test_a_daily_total_belongs_to_its_date(tmp_path, stamped, first):
    coarsen = {"step": "48h", "by": "sum", "running": True, "stamped": stamped}
    totals = archive(write(tmp_path / "a.csv", date=DAYS, rain=VALUES), "rain", coarsen=coarsen)
    assert (totals.time[0], cube(totals).flat[0]) == (first, 3)


@pytest.mark.parametrize("code", [-99, -999.9, 9999])
def test_a_code_for_gaps_is_known_before_scaling(tmp_path, code):
    path = write(tmp_path / "a.csv", date=DAYS, fg10=np.where(VALUES == 5, code, VALUES))
    found = cube(archive(path, table={"scale": 0.5144})).ravel()
    np.testing.assert_allclose(found, np.where(VALUES == 5, np.nan, 0.5144 * VALUES), rtol=1e-6)


def test_a_trace_is_dry_without_a_legend(tmp_path):
    columns = {"STN": 260, "YYYYMMDD": DAYS.strftime("%Y%m%d"), "RH": VALUES.astype(int) - 2}
    found = cube(archive(write(tmp_path / "a.csv", **columns), "RH", table={"scale": 0.1}))
    np.testing.assert_allclose(found.ravel(), np.maximum(VALUES - 2, 0) / 10, rtol=1e-6)


@pytest.mark.parametrize(("factor", "scale"), [(2, 1), (6, 0.1)])
def test_temperatures_that_may_be_fahrenheit_are_not_taken_for_tenths(tmp_path, factor, scale):
    columns = {"STATION": "USW00000001", "DATE": DAYS, "TMAX": factor * VALUES.astype(int)}
    found = cube(archive(write(tmp_path / "a.csv", **columns), "TMAX"))
    np.testing.assert_allclose(found.ravel(), factor * scale * VALUES, rtol=1e-6)


def test_a_station_may_be_called_id(tmp_path):
    listed = write_list(tmp_path, ["CA", "ID"], [5, 6], [50, 51])
    path = write(tmp_path / "a.csv", date=DAYS, CA=VALUES, ID=VALUES + 0.5)
    assert cube(archive(path, stations=listed))[0].tolist() == [1, 1.5]


def test_row_numbers_and_repeated_flags_do_no_harm(tmp_path):
    listed = write_list(tmp_path, ["1", "7"], [5, 6], [50, 51])
    rows = (f"{n},{day:%F},0,{n / 2},1\n" for n, day in enumerate(DAYS, 1))
    (path := tmp_path / "g_7.csv").write_text("id,date,ind,fg10,ind\n" + "".join(rows))
    opened = archive(path, stations=listed)
    assert opened.layout.coords["station"].values.tolist() == ["7"]
    np.testing.assert_array_equal(cube(opened).ravel(), VALUES / 2)
    with pytest.raises(InputError, match="two columns named ind"):
        archive(path, "ind", stations=listed)


@pytest.mark.parametrize("name", ["g_00044_1944.csv", "g_44_1944.csv"])
def test_a_file_name_that_fits_two_stations_is_refused(tmp_path, name):
    listed = write_list(tmp_path, ["44", "1944"], [5, 6], [50, 51])
    with pytest.raises(InputError, match="stations 1944 and 44"):
        archive(write(tmp_path / name, date=DAYS, fg10=VALUES), stations=listed)


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%y %H:%M"])
@pytest.mark.parametrize("start", ["1919-12-10", "2004-12-10"])
def test_years_of_two_digits(tmp_path, form, start):
    days = pd.date_range(start, periods=48).union(pd.date_range("1925", "2000", freq="5YS"))
    opened = archive(write(tmp_path / "a.csv", date=days.strftime(form), fg10=1.5))
    np.testing.assert_array_equal(opened.time, days.to_numpy("datetime64[s]").astype(int))


@pytest.mark.parametrize(
    ("keys", "read"), [({"lower_bound": 0}, 0), ({"valid_range": [0, 99]}, np.nan)]
)
def test_a_bound_or_a_range_settles_minus_one(tmp_path, keys, read):
    path = write(tmp_path / "a.csv", date=DAYS, rain=np.where(VALUES < 25, -1, VALUES))
    found = cube(archive(path, "rain", **keys)).ravel()
    np.testing.assert_array_equal(found, np.where(VALUES < 25, read, VALUES))


def test_a_stations_zone_need_not_be_that_of_its_times(tmp_path):
    hours = pd.date_range("2001-03-24", periods=48, freq="h")
    path = write(tmp_path / "a.csv", time=hours, fg10=VALUES, timezone="Europe/Zurich")
    first = hours[0].timestamp()
    assert archive(path).time[0] == first
    assert archive(path, table={"zone": "+01:00"}).time[0] == first - 3600
