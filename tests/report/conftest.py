import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("no Chromium or Chrome is on the PATH")
    flags = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=executable, args=["--no-first-run", *(f"--disable-{flag}" for flag in flags)]
        )
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """Open a file in a new tab. The test fails if the page makes any request, or writes to the console."""
    tabs, unwanted = [], []

    def opened(path, **options):
        tab = browser.new_page(**options)
        own = (path.as_uri(), "data:")
        tab.on("request", lambda request: request.url.startswith(own) or unwanted.append(request.url))
        tab.on("console", lambda message: unwanted.append(message.text))
        tab.on("pageerror", lambda error: unwanted.append(str(error)))
        tabs.append(tab)
        tab.goto(path.as_uri())
        return tab

    yield opened
    for tab in tabs:
        tab.close()
    assert unwanted == []
