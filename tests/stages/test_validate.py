import base64
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr
import yaml

from tests.report.archives import AWKWARD, write_study

FIXED = {"kappa": 6, "nu": 1, "anisotropy": 1, "velocity_x": 0, "velocity_y": 0}
STAGES = ("decluster", "exceed", "fit-margins", "fit-dependence", "simulate")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [attrs[name] for _, attrs in self.tags if name in attrs]


def document(config):
    return json.loads((config.parent / "out" / "validation.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def simulated(frpot, tmp_path_factory):
    """Sites with awkward names, fitted by a method that is known to overstate dependence."""
    config = write_study(
        tmp_path_factory.mktemp("sites"),
        "sites",
        dependence={"method": "least-squares", "fixed": FIXED},
        uncertainty={"method": "jackknife", "replicates": 3},
    )
    assert [frpot(stage, config).status for stage in STAGES] == [0] * len(STAGES)
    return config


@pytest.fixture
def config(simulated, tmp_path):
    return shutil.copytree(simulated.parent, tmp_path / "study") / simulated.name


@pytest.fixture
def no_page(monkeypatch):
    """Figures take most of the time, and these tests read only the JSON."""
    monkeypatch.setattr("frpot_cli.report.page.render_page", lambda *_: "")


def test_a_wrong_model_gets_a_whole_report_and_then_status_3(frpot, config):
    outcome = frpot("validate", config, "--strict", "--set", "validate={folds: 2, forecasts: 3}")
    found, page = document(config), Page(config.parent / "out" / "report.html")
    assert outcome.status == 3 and "extremogram" in outcome.stderr
    assert found["verdict"] == found["checks"]["extremogram"]["verdict"] == "fail"
    assert found["checks"]["extremogram"]["extremogram_bias"] > 0.1
    assert found["checks"]["cross_validation"]["energy_ratio"] > 1
    assert sum(fold["events"] for fold in found["checks"]["cross_validation"]["folds"]) == 60
    assert found["checks"]["conditional_forecast"]["events"] == 3

    assert all(check["finding"] in page.text for check in found["checks"].values())
    assert "overstates dependence" in page.text
    assert AWKWARD in page.text and "script" not in {tag for tag, _ in page.tags}
    assert {link[1:] for link in page.values("href")} <= set(page.values("id"))
    pictures = [source.removeprefix("data:image/png;base64,") for source in page.values("src")]
    assert len(pictures) == 16
    assert all(base64.b64decode(picture).startswith(b"\x89PNG") for picture in pictures)


def test_strict_also_judges_a_validation_that_is_skipped(frpot, config, no_page):
    assert frpot("run", config).status == 0
    again = frpot("run", config, "--strict")
    assert again.status == 3 and "validate: up to date" in again.stderr


def test_the_numbers_agree_with_the_files(frpot, config, no_page):
    frpot("validate", config)
    found, folder = document(config), config.parent / "out"
    catalogue, events = (
        xr.load_dataset(folder / name, decode_times=False)["field"].dropna("station", how="all")
        for name in ("catalogue.nc", "events.nc")
    )
    peaks = [field.max(["lag", "station"]).quantile(0.9) for field in (catalogue, events)]
    assert found["basis"]["source"] == "catalogue"
    assert found["checks"]["largest_value"]["peak_q90_ratio"] == pytest.approx(peaks[0] / peaks[1])
    assert found["checks"]["dry_share"]["zero_share_gap"] == pytest.approx((catalogue <= 0).mean())
    century = next(row for row in found["return_levels"] if row["return_period"] == 100)
    fitted = yaml.safe_load((folder / "model.yaml").read_text())["uncertainty"]["estimates"]
    expected = [fitted["risk_level_100"][key] for key in ("estimate", "lower", "upper")]
    assert [century[key] for key in ("level", "lower", "upper")] == pytest.approx(expected, 1e-3)


def test_a_catalogue_of_replicates_is_sampled_from_end_to_end(frpot, config, no_page, monkeypatch):
    monkeypatch.setattr("frpot_cli.stats.diagnostics.statistics.MOST_SIMULATED", 1000)
    options = ["--set", "uncertainty={method: bootstrap, replicates: 2}"]
    options += ["--set", "simulate={events: 1999, parameters: replicates}"]
    assert frpot("run", config, *options).status == 0
    field = xr.load_dataset(config.parent / "out" / "catalogue.nc")["field"]
    dry = (field[::2].dropna("station") <= 0).mean()
    # No observed value is dry, so the gap is the share among the sampled events.
    assert dry > 0 and dry != (field[:1000].dropna("station") <= 0).mean()
    assert document(config)["checks"]["dry_share"]["zero_share_gap"] == pytest.approx(dry)


def test_the_default_fit_passes_on_a_grid(frpot, tmp_path, no_page):
    config = write_study(tmp_path, "lonlat", decluster={"window": "0h"})
    assert frpot("run", config, "--strict").status == 0
    checks = document(config)["checks"]
    for name in ("convergence", "risk", "quantile_coverage", "local_tails", "extremogram"):
        assert checks[name]["verdict"] == "pass", name


def test_a_release_on_its_bound_is_told_everywhere(frpot, tmp_path, no_page, monkeypatch):
    monkeypatch.setattr("frpot_cli.stats.models.calibrated.tuning.MOST_RELEASE", 0.3)
    region = {"region": {"lon": [1, 2], "lat": [50, 51]}}
    held = {"fixed": {"kappa": 1, "nu": 1, "anisotropy": 1, "angle": 0}}
    config = write_study(
        tmp_path, "lonlat", decluster={"window": "0h"}, risk=region, dependence=held
    )
    stderr = " ".join(frpot("run", config).stderr.split())
    fit = yaml.safe_load((tmp_path / "out" / "model.yaml").read_text())["dependence"]
    check = document(config)["checks"]["convergence"]
    assert "release" in fit["on_bound"] and "bound of release. Cells far from" in stderr
    assert check["verdict"] == "warn" and "release" in check["finding"]


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("stratified=true", "is stratified"),
        ("return_period=50", "at a fixed risk"),
        ("footprints_only=true", "footprints only"),
        ("events=20", "the catalogue has 20"),
        ("given={event: 2, until: -24}", "conditional ensemble"),
        ("given={event: 2, region: {lon: [-90, 0]}}", "conditional ensemble"),
        (None, "no current catalogue"),
    ],
)
def test_any_other_catalogue_gives_way_to_the_model(
    frpot, config, no_page, monkeypatch, setting, reason
):
    monkeypatch.setattr("frpot_cli.stats.diagnostics.statistics.MOST_SIMULATED", 1000)
    monkeypatch.setattr("frpot_cli.stats.models.exact.generator.RADII", np.arange(25.0))
    options = ["--set", f"simulate.{setting}"] if setting else []
    if setting:
        assert frpot("simulate", config, *options).status == 0
    else:
        (config.parent / "out" / "catalogue.nc").unlink()
    outcome = frpot("validate", config, *options)
    checks, basis = (document(config)[key] for key in ("checks", "basis"))
    assert outcome.status == 0 and reason in outcome.stdout
    assert basis["source"] == "model" and checks["selection"]["verdict"] == "pass"
    assert ("catalogue" in checks["conditional_forecast"]) == ("conditional" in reason)


def test_one_cell_and_one_step_pass_strictly(frpot, tmp_path):
    cell = {"domain": {"lon": [0, 0], "lat": [51, 51]}}
    config = write_study(tmp_path, "lonlat", input=cell, decluster={"window": "0h"})
    assert frpot("run", config, "--strict").status == 0
    assert document(config)["checks"]["extremogram"]["verdict"] == "not-applicable"
    assert "dependence" not in Page(tmp_path / "out" / "report.html").values("id")


def test_one_fold_is_refused(frpot, config):
    outcome = frpot("validate", config, "--set", "validate.folds=1")
    assert outcome.status == 2 and "use 2 or more" in outcome.stderr
