import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import DESKTOP, Tab
from tests.support.files import program
from tests.support.process import Gateway


@pytest.fixture(scope="module")
def browser(request):
    """For one module at a time, since no other event loop can run on this thread meanwhile."""
    if request.config.getoption("--no-processes"):
        pytest.skip("needs a process")
    # The same engine without the window around it, which would double the work.
    path = shutil.which("chromium-headless-shell") or program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def tab(browser):
    """Opens tabs that share nothing. None of them may log an error."""
    opened = []

    def open_tab(gateway, **options):
        context = browser.new_context(
            **{"viewport": DESKTOP, "locale": "en-US", "timezone_id": "UTC"} | options
        )
        opened.append((context, Tab(context, gateway)))
        return opened[-1][1]

    yield open_tab
    errors = [error for _, each in opened for error in each.unexpected_errors()]
    for context, _ in opened:
        context.close()
    assert errors == []


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory, new_database):
    with Gateway(
        tmp_path_factory.mktemp("demo"), "demo", GATEWAY_DATABASE_URL=new_database().url
    ) as gateway:
        yield gateway
