import numpy as np
import pytest
import xarray as xr

from frpot_cli.io.outputs.events import read_events
from frpot_cli.io.outputs.margins import read_margins
from frpot_cli.stats.margins.fit import fit_margins

GIVEN = {"method": "given", "xi": 0.1, "scale": 2, "location": 25}


def test_the_files_hold_the_fit(project):
    outcome = project.until("fit-margins")
    summary, fields, events = (
        project.yaml("margins"),
        project.netcdf("margins"),
        project.netcdf("events"),
    )
    assert f"xi {summary['xi']:.3f}" in outcome.stdout
    assert fields["xi"] == summary["xi"]
    assert (fields["risk_weight"] * fields["location"]).sum() == pytest.approx(summary["threshold"])
    above = (events["field"] > fields["location"]).sum(["event_id", "lag"])
    assert (fields["excesses"] == above).all()
    assert fields["local_xi"].dims == ("latitude", "longitude")


def test_given_numbers_and_fields_are_kept_exactly(project):
    project.configure(margins=GIVEN | {"scale": project.field("height")})
    assert project.until("fit-margins").status == 0
    fields, static = project.netcdf("margins"), xr.load_dataset(project.archive / "static.nc")
    assert (fields["scale"] == static["height"]).all()
    assert (fields["location"] == 25).all()
    assert fields["xi"] == 0.1


def test_observations_beyond_the_given_end_point_are_reported(project):
    outcome = project.configure(margins=GIVEN | {"xi": -0.9, "location": 20}).until("fit-margins")
    assert "At 12 cells an observed value lies beyond" in outcome.stderr


def test_all_steps_take_one_quantile_of_the_archive(project):
    project.configure(margins={"method": "all-steps"}).until("fit-margins")
    gust = xr.load_dataset(project.archive / "archive.nc")["gust"]
    expected = gust.quantile(project.yaml("margins")["quantile"], "time")
    assert project.netcdf("margins")["location"].values == pytest.approx(expected.values)


@pytest.mark.parametrize("method", ["independence", "all-steps"])
def test_margins_nc_holds_all_that_a_refit_needs(project, method):
    covariates = {"scale_covariates": [project.field("height"), "east"], "location_covariates": []}
    project.configure(margins={"method": method} | covariates).until("fit-margins")
    stored, events = (
        read_margins(project.folder / "margins.nc"),
        read_events(project.folder / "events.nc"),
    )
    again = fit_margins(events.sample, stored.recipe, seasons=events.seasons).margins
    assert again.scale == pytest.approx(stored.margins.scale)
    summary = project.yaml("margins")
    assert list(summary["scale"]["coefficients"]) == ["constant", "height", "east"]
    assert summary["scale"]["coefficients"]["height"] > 0
    assert summary["location"]["coefficients"] == {"constant": pytest.approx(summary["threshold"])}


def test_pooled_cells_are_reported(project):
    outcome = project.configure(risk={"functional": "max"}, exceed={"count": 12}).until(
        "fit-margins"
    )
    pooled = int(project.netcdf("margins")["pooled"].sum())
    assert pooled == project.yaml("margins")["cells"]["pooled"] > 0
    assert f"{pooled} of 12 cells" in outcome.stderr


def test_an_incomplete_standardised_set_is_reported(project):
    project.configure(risk={"functional": "max"}, margins={"exceedances": "standardised"})
    assert "some of its events are missing" in project.until("fit-margins").stderr
    assert project.yaml("margins")["standardised"]["complete"] is False


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ({"method": "given", "xi": 0}, "also needs scale, location"),
        ({"xi": 0}, "need method: given"),
        ({"threshold": 30}, "needs exceedances: standardised"),
        (GIVEN | {"scale_covariates": []}, "remove the covariates"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(project, margins, message):
    outcome = project.configure(margins=margins).command("decluster")
    assert outcome.status == 2
    assert message in outcome.stderr


def test_unusable_values_are_refused_with_their_key(project):
    project.until("exceed")
    for margins, message in [
        (GIVEN | {"scale": 0}, "margins.scale must be above 0"),
        (GIVEN | {"xi": [0.1, 0.2]}, "margins.xi lists 2 values"),
        (GIVEN | {"location": project.field("holed")}, "no value at 1 of the 12 cells"),
        ({"exceedances": "standardised", "threshold": 1}, "margins.threshold is 1, below"),
    ]:
        outcome = project.configure(margins=margins).command("fit-margins")
        assert outcome.status == 2
        assert message in outcome.stderr


def test_two_variables_have_two_tail_indices(project):
    parts = [{"variable": "gust", "threshold": 20}, {"variable": "rain", "threshold": 0.5}]
    project.configure(
        input={"variable": ["gust", "rain"]},
        risk={"functional": "min-of", "parts": parts},
        margins={"method": "all-steps"},
    )
    assert project.until("fit-margins").status == 0
    gust, rain = project.yaml("margins")["xi"]
    assert gust < 0 < rain
    assert np.unique(project.netcdf("margins")["xi"]).tolist() == [gust, rain]
