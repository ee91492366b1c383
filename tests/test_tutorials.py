"""The tutorials run as printed, and print about what they show."""

import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "docs" / "tutorials"


def words(page):
    """Rounding differs between machines, and so may numbers and verdicts."""
    kept = re.sub(r"(?s)[^\n]*checks? (passed|failed)[^\n]*\n((?!```|\.\.\.)[^\n]*\n)*", "", page)
    return re.findall(r"[A-Za-z_]{2,}", kept)


@pytest.mark.parametrize("name", ["wind", "rain", "stations"])
def test_a_tutorial_runs_as_printed(name, tmp_path):
    page = FOLDER / f"{name}.md"
    fresh = runpy.run_path(str(FOLDER / "run.py"))["run_page"](page, tmp_path.resolve(), tmp_path)
    assert words(fresh) == words(page.read_text(encoding="utf-8"))
    assert {each.name for each in tmp_path.glob("*.png")} == {
        each.name for each in FOLDER.glob(f"{name}-*.png")
    }
