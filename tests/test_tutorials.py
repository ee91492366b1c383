"""The tutorials run as printed, and print about what they show, and fail none of their checks."""

import json
import re
import runpy
from pathlib import Path

import pytest

from frpot_cli.stats.models.mapped import pilot

FULL_PILOTS = pilot.PILOT_EVENTS  # which other tests shorten
FOLDER = Path(__file__).parents[1] / "docs" / "tutorials"


def words(page):
    """Rounding differs between machines, and so may numbers and warnings."""
    kept = re.sub(r"(?s)[^\n]*checks? (passed|failed)[^\n]*\n((?!```|\.\.\.)[^\n]*\n)*", "", page)
    return re.findall(r"[A-Za-z_]{2,}", kept)


@pytest.mark.parametrize("name", sorted(page.stem for page in FOLDER.glob("*.md")))
def test_a_tutorial_runs_as_printed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(pilot, "PILOT_EVENTS", FULL_PILOTS)
    page = FOLDER / f"{name}.md"
    fresh = runpy.run_path(str(FOLDER / "run.py"))["run_page"](page, tmp_path.resolve(), tmp_path)
    shown = page.read_text(encoding="utf-8")
    assert words(fresh) == words(shown)
    assert not re.search(r"\d checks? failed", fresh + shown)
    for path in tmp_path.glob("results/*/validation.json"):
        checks = json.loads(path.read_text(encoding="utf-8"))["checks"]
        assert not [own["finding"] for own in checks.values() if own["verdict"] == "fail"]
    assert {each.name for each in tmp_path.glob("*.png")} == {
        each.name for each in FOLDER.glob(f"{name}-*.png")
    }
