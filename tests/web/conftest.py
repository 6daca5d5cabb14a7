import shutil

import pytest
from playwright.async_api import async_playwright

from tests.conftest import lacking
from tests.web.site import open_site

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@pytest.fixture
async def site(memory):
    async with open_site(memory) as opened:
        yield opened


@pytest.fixture
async def page():
    """Fails the test on a script error, a breach of the CSP or a request to another host."""
    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        lacking("Chromium is not on PATH")
    faults = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=QUIET)
        context = await browser.new_context(viewport={"width": 1360, "height": 800})
        opened = await context.new_page()
        opened.on("pageerror", lambda error: faults.append(str(error)))
        opened.on("console", lambda said: "Security Policy" in said.text and faults.append(said))
        opened.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield opened
        await browser.close()
    assert not faults
