import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import PASSWORD

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]
# The first is the quickest, because it has no windows to set up.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
expect.set_options(timeout=45_000)


@pytest.fixture
def browse():
    """Opens a page and logs in. Console errors and foreign requests fail the test."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("Chromium is not installed: sudo apt-get install chromium-headless-shell")

    @contextmanager
    def open_page(address, user="kasse", password=PASSWORD):
        problems = []
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
            page = browser.new_page(
                base_url=address, locale="de-DE", viewport={"width": 1366, "height": 800}
            )
            page.set_default_timeout(45_000)
            page.on("console", lambda m: m.type == "error" and problems.append(m.text))
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on(
                "request", lambda r: r.url.startswith((address, "data:")) or problems.append(r.url)
            )
            page.goto("/")
            page.get_by_label("Benutzername").fill(user)
            page.locator("[name=password]").fill(password)
            page.get_by_role("button", name="Anmelden").click()
            yield page
            browser.close()
        assert problems == []

    return open_page
