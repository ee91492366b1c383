import numpy as np
import pytest
import xarray as xr

from tests.archives import area_mean, config, gusts, output, save, select_events

STORMS = {"separation": "48h", "window": "24h"}


def test_events_are_the_windows_around_the_highest_peaks(frpot, tmp_path):
    data = gusts(400)
    calm, wild = data.head(time=200).clip(max=20), data.tail(time=200)
    calm["fg10"].encoding = {"dtype": "i2", "scale_factor": 20 / 32767, "_FillValue": -32768}
    files = save(tmp_path, calm, wild)
    whole = xr.concat([xr.load_dataset(tmp_path / f"part{i}.nc") for i in (0, 1)], "time")["fg10"]
    select_events(frpot, config(tmp_path, files, decluster=STORMS, exceed={"count": 25}))
    events = xr.load_dataset(tmp_path / "out" / "events.nc")
    assert events["field"].dims == ("event_id", "lag", "latitude", "longitude")
    assert events["event_id"].values.tolist() == list(range(1, 26))
    assert events["lag"].values.tolist() == [-12, -6, 0, 6, 12]
    assert (np.diff(events["time"]) >= np.timedelta64(48, "h")).all()
    windows = whole.sel(time=events["time"] + events["lag"].astype("m8[h]"))
    np.testing.assert_allclose(events["field"], windows, rtol=1e-6)
    assert events["field"].max() > 30  # beyond the first file's packing
    np.testing.assert_allclose(events["risk"], area_mean(events["field"].sel(lag=0)), rtol=1e-12)


def test_overlapping_windows_and_a_region_cut_by_the_domain_are_warned_of(frpot, tmp_path):
    files, region = save(tmp_path, gusts(400)), {"region": {"lon": [0, 1]}}

    def said(separation, east):
        decluster, domain = STORMS | {"separation": separation}, {"domain": {"lon": [-2, east]}}
        keys = {"decluster": decluster, "exceed": {"count": 30}, "input": domain, "risk": region}
        return select_events(frpot, config(tmp_path, files, **keys))

    assert "warning" not in said("48h", 1)
    careless = said("18h", 0)
    assert "pairs of events overlap" in careless
    assert "only 4 of the 8 cells of risk.region" in careless


def test_quantile_threshold_and_count(frpot, tmp_path):
    path = config(tmp_path, save(tmp_path, gusts(100)))
    frpot("decluster", path)
    risk = np.sort(output(tmp_path, "peaks.nc")["risk"])
    for key, count, threshold in (
        ("quantile=null", 4, np.quantile(risk, 0.96)),
        ("quantile=0.5", 50, np.median(risk)),
        ("threshold=20", np.sum(risk >= 20), 20),
        ("count=7", 7, risk[-8:-6].mean()),
    ):
        assert frpot("exceed", path, "--set", f"exceed.{key}").status == 0
        events = output(tmp_path, "events.nc")
        assert events.sizes["event_id"] == count
        assert events.attrs["threshold"] == pytest.approx(threshold)
    for keys, cause in (
        ("{threshold: 500}", "Too few events"),
        ("{count: 101}", "Too few events"),
        ("{count: 5, threshold: 3}", "only one of"),
    ):
        outcome = frpot("exceed", path, "--set", f"exceed={keys}")
        assert (outcome.status, cause in outcome.stderr) == (2, True)


def test_a_value_equal_to_the_threshold_is_an_event(frpot, tmp_path):
    data = gusts().clip(max=24.3)
    keys = {"risk": {"functional": "max"}, "exceed": {"threshold": 24.3}}
    select_events(frpot, config(tmp_path, save(tmp_path, data), **keys))
    events = output(tmp_path, "events.nc")
    assert events.sizes["event_id"] == (gusts()["fg10"] > 24.3).any(["latitude", "longitude"]).sum()
    assert (events["risk"] >= events.attrs["threshold"]).all()


def test_daria_is_among_the_papers_storms(frpot, shared, tmp_path):
    case = shared / "cases" / "paper-storms.yaml"
    frpot("decluster", case, "--output", tmp_path)
    said = frpot("exceed", case, "--output", tmp_path).stdout
    events = xr.load_dataset(tmp_path / "events.nc").swap_dims(event_id="time")
    assert 63 <= events.sizes["time"] <= 70
    assert events["risk"].sel(time="1990-01-25").item() == pytest.approx(32.1, abs=0.01)
    assert events["season_years"].sum() == pytest.approx(35)
    assert "1990-01-25 18:00" in said
    assert "Suggested threshold" in said
    assert (tmp_path / "threshold.png").read_bytes().startswith(b"\x89PNG")
