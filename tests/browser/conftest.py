"""A real browser, which must meet no error and ask for nothing beyond the page's own source."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import PATIENCE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    troubles, pages = [], []

    def open_page(address, home=None, **options):
        home = home or re.split("[?#]", address)[0].rpartition("/")[0]
        pages.append(page := browser.new_page(**options))
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
        page.on("request", lambda sent: sent.url.startswith(home) or troubles.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    found = list(troubles)
    for page in pages:
        page.close()
    assert found == []
