"""Several files, and derived quantities, read as one clean file does."""

import numpy as np
import pytest
import xarray as xr

from tests.archives import archive, assert_reads_as, cube, gusts, save

CLEAN = gusts()
EARLY, LATE = CLEAN.isel(time=slice(25)), CLEAN.isel(time=slice(25, None))


def packed(data):
    """As ECMWF packs: over each file's own range."""
    data, low, high = data.copy(), float(data["fg10"].min()), float(data["fg10"].max())
    scale = (high - low) / 65533
    data["fg10"].encoding = {
        "dtype": "i2",
        "scale_factor": scale,
        "add_offset": low + 32766 * scale,
        "_FillValue": -32767,
    }
    return data


def test_files_in_any_order_and_interleaved(tmp_path):
    parts = [LATE, EARLY.isel(time=slice(1, None, 2)), EARLY.isel(time=slice(0, None, 2))]
    assert_reads_as(archive(save(tmp_path, *parts)), CLEAN)


def test_one_step_a_file_with_a_scalar_time(tmp_path):
    assert_reads_as(
        archive(save(tmp_path, *(CLEAN.isel(time=i) for i in (2, 0, 1)))), gusts().head(time=3)
    )


def test_identical_duplicates_within_and_between_files(tmp_path):
    opened = archive(save(tmp_path, CLEAN.isel(time=[*range(30), 7, 7]), LATE))
    assert_reads_as(opened, CLEAN)
    assert any(quirk.startswith("6 duplicate times") for quirk in opened.quirks)


def test_packing_differs_between_files_that_overlap(tmp_path):
    parts = [packed(CLEAN.isel(time=slice(27))), packed(LATE), packed(CLEAN.isel(time=[26]))]
    assert_reads_as(archive(save(tmp_path, *parts)), CLEAN, atol=3e-4)


def test_packing_leaves_dry_cells_dry(tmp_path):
    rain = CLEAN.assign(fg10=CLEAN["fg10"].where(CLEAN["fg10"] > 12, 0))
    rain["fg10"].encoding = {
        "dtype": "i2",
        "scale_factor": 0.003,
        "add_offset": 20.002,
        "_FillValue": -32767,
    }
    np.testing.assert_array_equal(
        cube(archive(save(tmp_path, rain), lower_bound=0)) == 0, rain["fg10"] == 0
    )


def test_coordinates_that_differ_by_rounding(tmp_path):
    late = LATE.assign_coords(
        latitude=LATE.latitude + 4e-4, longitude=LATE.longitude.astype("f4") - 1e-5
    )
    assert_reads_as(archive(save(tmp_path, EARLY, late)), CLEAN)


def test_old_and_new_data_store_files_mixed(tmp_path):
    old = packed(EARLY.assign_coords(longitude=EARLY.longitude % 360).sortby("longitude"))
    old["time"].encoding = {"units": "hours since 1900-01-01", "calendar": "gregorian"}
    old.to_netcdf(tmp_path / "old.nc", format="NETCDF3_64BIT")
    new = LATE.rename(time="valid_time").sortby("latitude", ascending=False)
    new["fg10"] = new["fg10"].assign_attrs(units="m/s")
    new.assign_coords(number=0, expver=("valid_time", ["0001"] * 15)).to_netcdf(tmp_path / "new.nc")
    assert_reads_as(archive(tmp_path / "*.nc"), CLEAN, atol=3e-4)


def test_expver_1_is_preferred_and_filled_from_5(tmp_path):
    step = xr.DataArray(np.arange(40), dims="time")
    final, early = CLEAN.where(step < 30), CLEAN.where(step >= 30, 99).where(step >= 25)
    both = xr.concat([early, final], xr.Variable("expver", [5, 1])).transpose("time", ...)
    assert_reads_as(archive(save(tmp_path, both)), CLEAN)


def test_a_final_file_replaces_a_preliminary_one(tmp_path):
    early = (LATE + 1).assign_coords(expver=("time", ["0005"] * 15))
    assert_reads_as(archive(save(tmp_path, early, CLEAN)), CLEAN)


def test_speed_from_components_in_separate_files(tmp_path):
    east, north = (-0.6 * CLEAN).rename(fg10="u10"), (0.8 * CLEAN).rename(fg10="v10")
    opened = archive(save(tmp_path, east, north.isel(time=slice(38))), {"speed": ["u10", "v10"]})
    assert_reads_as(opened, CLEAN.isel(time=slice(38)))
    assert any("2 steps hold only one" in quirk for quirk in opened.quirks)


def test_totals_that_restart_every_twelve_hours_across_files(tmp_path):
    clean = gusts(start="2000-01-01 03:00", freq="3h")
    totals = clean.copy(
        data={"fg10": clean["fg10"].values.reshape(10, 4, 4, 5).cumsum(1).reshape(40, 4, 5)}
    )
    files = save(
        tmp_path, totals.isel(time=slice(6)), totals.isel(time=[*range(6, 17), *range(18, 40)])
    )
    expected = clean.drop_isel(time=[17, 18])  # step 18 lacks the total before it
    assert_reads_as(archive(files, deaccumulate="12h"), expected, atol=2e-5)


def test_units_are_converted_file_by_file(tmp_path):
    late = LATE.assign(fg10=(3.6 * LATE["fg10"]).assign_attrs(units="km/h"))
    assert_reads_as(archive(save(tmp_path, EARLY, late), units="m/s"), CLEAN)


@pytest.mark.parametrize(("by", "closed"), [("max", "left"), ("mean", "left"), ("sum", "right")])
def test_coarsening_keeps_whole_intervals(tmp_path, by, closed):
    days = CLEAN.resample(time="24h", closed=closed, label="left")
    expected = getattr(days, by)().isel(time=days.count()["fg10"][:, 0, 0].values == 4)
    assert_reads_as(
        archive(save(tmp_path, EARLY, LATE), coarsen={"step": "1d", "by": by}), expected
    )


@pytest.mark.parametrize(("stamped", "shift"), [("start", 2), ("end", 3)])
def test_a_running_total_starts_at_every_step_and_spans_no_gap(tmp_path, stamped, shift):
    holed = CLEAN.drop_isel(time=20)
    totals = holed.reindex_like(CLEAN).rolling(time=3).sum().dropna("time")
    expected = totals.assign_coords(time=totals["time"] - np.timedelta64(6 * shift, "h"))
    coarsen = {"step": "18h", "by": "sum", "running": True, "stamped": stamped}
    opened = archive(save(tmp_path, holed), coarsen=coarsen)
    assert (opened.step, opened.quantity.accumulation) == (6 * 3600, False)
    assert_reads_as(opened, expected)


def test_a_member_is_selected_by_value(tmp_path):
    members = xr.concat([CLEAN + 1, CLEAN], xr.Variable("number", [3, 7])).transpose("time", ...)
    assert_reads_as(archive(save(tmp_path, members), select={"number": 7}), CLEAN)
    files = save(tmp_path, members.isel(number=0), members.isel(number=1))
    assert_reads_as(archive(files, select={"number": 7}), CLEAN)


@pytest.mark.parametrize(
    ("start", "days", "keys", "months", "shares"),
    [
        (
            "2001-01-01",
            730,
            {"months": [12, 1, 2]},
            (12, 1, 2),
            {2000: 59 / 90, 2001: 1, 2002: 31 / 90},
        ),
        (
            "2001-01-01",
            730,
            {"months": [1, 2, 12]},
            (12, 1, 2),
            {2000: 59 / 90, 2001: 1, 2002: 31 / 90},
        ),
        ("2001-07-02", 548, {}, tuple(range(1, 13)), {2001: 183 / 365, 2002: 1}),
        (
            "2003-10-01",
            92,
            {"months": [10, 11, 12, 1, 2, 3]},
            (10, 11, 12, 1, 2, 3),
            {2003: 92 / 183},
        ),
    ],
)
def test_partial_seasons_count_by_their_share(tmp_path, start, days, keys, months, shares):
    opened = archive(save(tmp_path, gusts(days, start, "1D")), **keys)
    assert opened.quantity.months == months
    assert dict(zip(opened.seasons, opened.season_years, strict=True)) == pytest.approx(shares)


def test_the_season_is_found_despite_stray_steps(tmp_path):
    data = gusts(1100, "2000-11-30", "1D")
    day = 100 * data.time.dt.month + data.time.dt.day
    opened = archive(
        save(tmp_path, data.isel(time=((day >= 1130) | (day <= 301)).values).head(time=276))
    )
    assert opened.quantity.months == (12, 1, 2)
    assert (opened.seasons.tolist(), opened.season_years.tolist()) == ([2000, 2001, 2002], [1] * 3)
    assert not any("gaps" in quirk for quirk in opened.quirks)


def test_a_list_of_storms_spans_whole_seasons(tmp_path):
    data = gusts(2000, freq="1D").isel(time=np.arange(1, 44) ** 2)
    assert archive(save(tmp_path, data)).season_years.sum() == 6
