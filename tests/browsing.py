"""A real browser, for the tests of pages. It opens nothing but a page's own file."""

import json
import os
import shutil

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
NEEDS_BROWSER = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="chromium and chromedriver are not both on the PATH"
)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    pytest.importorskip("selenium.webdriver.support.wait")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1300,1000"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"  # without which Chromium refuses to run as root
    for flag in [*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        browser.get("about:blank")
        yield browser


@pytest.fixture
def browser(started):
    """After each test, no request may have left the page, and it may have logged no error."""
    for log in ("performance", "browser"):
        started.get_log(log)
    yield started
    events = [json.loads(entry["message"])["message"] for entry in started.get_log("performance")]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    asked = {own["request"]["url"] for own in sent if own["documentURL"].startswith("file:")}
    assert {url for url in asked if not url.startswith("data:")} == {started.current_url}
    assert started.get_log("browser") == []  # a request that the page's policy blocked shows here
