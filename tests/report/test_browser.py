"""The report in Chromium. `make test-browser` runs these; otherwise they are skipped."""

import base64
import json
import os
import re
import shutil

import pytest

from tests.weather import Project, weather

pytestmark = pytest.mark.skipif("FRPOT_TEST_BROWSER" not in os.environ, reason="make test-browser")


@pytest.fixture(scope="module")
def report(frpot, tmp_path_factory):
    """Of a regional study, whose map the record contradicts."""
    risk = {"functional": "mean", "region": {"lon": [0, 1], "lat": [48, 49]}}
    keys = {"risk": risk, "exceed": {"count": 60}, "dependence": {"method": "least-squares"}}
    project = Project(frpot, tmp_path_factory.mktemp("report"), weather(), **keys)
    project.run(until="validate")
    return project.out / "report.html"


@pytest.fixture
def browser(report):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    for flag in (
        "headless",
        "no-sandbox",
        "disable-background-networking",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.get(report.as_uri())
        yield driver


def test_it_loads_with_no_error_and_no_request(browser, report):
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert {url for url in asked if not url.startswith(("data:", "chrome:"))} == {report.as_uri()}
    assert (
        browser.execute_script("return [...document.images].filter(i => i.naturalWidth).length")
        > 10
    )


def test_it_fits_a_phone(browser):
    phone = {"width": 375, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert browser.execute_script("return document.documentElement.scrollWidth") == 375
    texts = "[...document.querySelectorAll('p, td, figcaption')]"
    sizes = f"{texts}.map(e => parseInt(getComputedStyle(e).fontSize))"
    assert browser.execute_script(f"return Math.min(...{sizes})") >= 12


def test_nothing_is_cut_off_in_print(browser):
    page = {"width": 700, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", page)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    edges = "[...document.querySelectorAll('img, table')].map(e => e.getBoundingClientRect().right)"
    assert browser.execute_script(f"return Math.max(...{edges})") <= 700
    assert 3 < len(re.findall(rb"/Type /Page\b", base64.b64decode(browser.print_page()))) < 30


def test_verdicts_are_legible_words_without_colour_vision(browser):
    def luminance(colour):
        parts = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
        return sum(
            w * ((p + 0.055) / 1.055) ** 2.4 for w, p in zip((0.21, 0.72, 0.07), parts, strict=True)
        )

    badges = browser.find_elements("css selector", ".badge")
    assert {"pass", "fail"} <= {badge.text.lower() for badge in badges}
    for badge in badges:
        dark, light = sorted(
            luminance(badge.value_of_css_property(name)) for name in ("color", "background-color")
        )
        assert (light + 0.05) / (dark + 0.05) >= 4.5
