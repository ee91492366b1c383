"""Running totals: the restarts are found from the values, and a wrong setting is refused."""

import numpy as np
import pytest

from frpot_cli.errors import InputError
from frpot_cli.io.scan.screening import running_totals
from tests.archives import archive, config, cube, gusts, save


def rain(restarts, freq="1h", steps=600, dry=0, cells=slice(None)):
    """Showery amounts, and their totals since the last of `restarts` (the first step of each)."""
    data = gusts(steps + 1, freq=freq).isel(time=slice(1, None), longitude=cells, latitude=cells)
    rng, shape = np.random.default_rng(1), data["fg10"].shape
    amounts = rng.gamma(0.7, 2, shape) * (rng.random((steps, 1, 1)) < 0.4)
    amounts[:dry] = 0
    totals = np.concatenate([part.cumsum(axis=0) for part in np.split(amounts, restarts)])
    return amounts, data.assign(tp=(data["fg10"].dims, totals, {"units": "mm"}))


def advice(files):
    opened = archive(files, "tp")
    found = running_totals(opened, opened.layout.cells)
    return found and found.setting


CASES = {
    "3h": ("3h", range(3, 600, 3), {}),
    "12h": ("12h", range(12, 600, 12), {}),
    "a day, after a dry fortnight": ("24h", range(24, 600, 24), {"dry": 336}),
    "a day, at one gauge": ("24h", range(24, 600, 24), {"cells": slice(1)}),
    "a day from 06 UTC": ("24h", range(6, 600, 24), {}),
    "two steps": ("12h", range(2, 600, 2), {"freq": "6h"}),
    "five days": ("120h", range(120, 600, 120), {}),
    "never": ("never", [], {}),
    "once": (True, [410], {}),
    "months": (
        True,
        np.cumsum([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2),
        {"freq": "1D"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advised_setting_gives_back_the_amounts(tmp_path, case):
    setting, restarts, options = CASES[case]
    amounts, data = rain(restarts, **options)
    files = save(tmp_path, data)
    assert advice(files) == setting
    for given in {setting, True}:
        found = cube(archive(files, "tp", deaccumulate=given))
        assert len(found) >= 599
        np.testing.assert_allclose(found, amounts[-len(found) :], atol=1e-4)


@pytest.mark.parametrize("cells", [slice(None), slice(1)])
def test_amounts_are_not_taken_for_running_totals(tmp_path, cells):
    files = save(tmp_path, rain(range(1, 600), cells=cells)[1])
    assert advice(files) is None
    with pytest.raises(InputError, match=r"remove input\.deaccumulate"):
        archive(files, "tp", deaccumulate="24h")


@pytest.mark.parametrize(
    ("restarts", "setting", "right"),
    [
        (range(24, 600, 24), "12h", "24h"),
        (range(12, 600, 12), "24h", "12h"),
        (range(24, 600, 24), "never", "24h"),
        ([], "24h", "never"),
    ],
)
def test_a_setting_that_the_values_contradict_is_refused(tmp_path, restarts, setting, right):
    with pytest.raises(InputError, match=f"does not fit .*part0.nc.*deaccumulate: {right}"):
        archive(save(tmp_path, rain(restarts)[1]), "tp", deaccumulate=setting)


def test_a_single_unforeseen_restart_stops_the_scan(frpot, tmp_path):
    path = config(tmp_path, save(tmp_path, rain([410])[1]), "tp", input={"deaccumulate": "never"})
    outcome = frpot("decluster", path)
    assert outcome.status == 2
    assert "also start again at 2000-01-18 03:00" in outcome.stderr


def test_a_total_that_is_reset_before_it_is_written_loses_that_step(tmp_path):
    amounts, data = rain(range(24, 600, 24))
    data["tp"][23::24] = 0
    found = cube(archive(save(tmp_path, data), "tp", deaccumulate="24h"))
    np.testing.assert_allclose(found, np.delete(amounts, [0, *range(23, 600, 24)], 0), atol=1e-4)


def test_totals_of_a_flux_with_either_sign_may_fall(tmp_path):
    data = rain([])[1]
    flux = np.random.default_rng(0).normal(size=data["tp"].shape)
    data["tp"][:] = flux.reshape(25, 24, 4, 5).cumsum(axis=1).reshape(flux.shape)
    found = cube(archive(save(tmp_path, data), "tp", deaccumulate="24h"))
    np.testing.assert_allclose(found, flux, atol=1e-5)


def test_a_long_dry_start_and_rare_rain_do_not_hide_the_restarts(tmp_path, monkeypatch):
    monkeypatch.setattr("frpot_cli.io.archive.restarts.SAMPLED_STEPS", 240)
    (late := tmp_path / "late").mkdir()
    assert advice(save(late, rain(range(24, 900, 24), steps=900, dry=500)[1])) == "24h"
    monkeypatch.undo()
    amounts, data = rain([])
    amounts[np.arange(600) % 53 > 0] = 0
    amounts[::53] = 2
    data["tp"].values = amounts.reshape(25, 24, -1).cumsum(axis=1).reshape(amounts.shape)
    assert advice(save(tmp_path, data)) == "24h"


def test_restarts_that_follow_summer_time(tmp_path):
    restarts = [*range(24, 1200, 24), *range(1199, 2400, 24)]
    amounts, data = rain(restarts, steps=2400, cells=slice(1))
    found = cube(archive(save(tmp_path, data), "tp", deaccumulate=True))
    np.testing.assert_allclose(found, amounts[-len(found) :], atol=1e-4)


def test_one_gauge_that_is_emptied_gives_no_negative_rain(tmp_path, frpot):
    amounts, data = rain([])
    data["tp"][300:, 1, 1] -= data["tp"].values[299, 1, 1]
    files = save(tmp_path, data)
    np.testing.assert_allclose(
        cube(archive(files, "tp", deaccumulate="never")), amounts[1:], atol=1e-3
    )
    study = tmp_path / "emptied.yaml"
    study.write_text(f"input: {{files: '{files}', variable: tp, deaccumulate: never}}\noutput: out")
    assert "1 running totals in the risk region fall by half" in frpot("decluster", study).stderr
