"""Headless Chromium, for the report's screenshot, its timing and its tests."""

import contextlib
import os
import shutil

MISSING = "Chromium and its driver are not on PATH; on Debian, install chromium and chromium-driver"
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-extensions",
    "--disable-smooth-scrolling",
    # The browser looks up its maker's hosts at each start.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--hide-scrollbars",
)
# The page draws at the next frame, and Bokeh paints at one of those after it.
_SETTLE = """
const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
const plots = () => [...document.querySelectorAll("div")]
  .filter((host) => host.figure && host.offsetWidth).map((host) => host.figure);
(async () => {
  await frame();
  do await frame(); while (plots().some((plot) => !plot.document?.is_idle));
  await frame();
})().then(arguments[0]);
"""


def programs():
    """The browser and its driver, or None. Naming both keeps Selenium from downloading any."""
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None), shutil.which("chromedriver")
    return found if all(found) else None


@contextlib.contextmanager
def chromium(logs=False):
    """``logs`` records errors and requests, which slows a large page."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location, driver = programs()
    for flag in _FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # It will not start as root otherwise.
        options.add_argument("--no-sandbox")
    if logs:
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        resize(browser, 1366, 768)
        yield browser


def resize(browser, width, height):
    """A window cannot be as narrow as a phone, but its page can."""
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def settle(browser):
    """Wait until what was asked for is on the screen."""
    browser.execute_async_script(_SETTLE)


def visit(browser, path):
    browser.get(path.resolve().as_uri())
    settle(browser)
