import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.mock_server import mock_server
from tests.server import running_server
from tests.service.web.using import KEY
from tests.support import unavailable

# Tests wait for conditions, never for a time; this only ends a wait that is hopeless.
PATIENCE_MS = 90_000
# What the console says of a refusal that the page then explains, and of a chart's layer that has no rows.
NO_FAULT = ("Failed to load resource", "WARN Infinite extent")


@pytest.fixture(scope="session")
def portal():
    with mock_server() as started:
        yield started


@pytest.fixture(scope="session")
def guarded(portal):
    """A service that needs a key, trusts the portal, and makes a job of every simulation."""
    with running_server(api_keys=KEY, cors_origins=portal.url, inline_seconds=0) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop in this thread, so it must not outlive the module."""
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not path:
        unavailable("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A tab west of Greenwich, where a date read as local time shows a day early.

    The test fails if a script throws, breaks the content security policy, or calls beyond loopback.
    """
    context = browser.new_context(
        viewport={"width": 1280, "height": 900}, locale="en-US", timezone_id="America/Los_Angeles"
    )
    context.set_default_timeout(PATIENCE_MS)
    tab, faults, addresses = context.new_page(), [], []
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    tab.on("request", lambda request: addresses.append(request.url))
    yield tab
    context.close()
    assert [fault for fault in faults if not fault.startswith(NO_FAULT)] == []
    assert [url for url in addresses if not url.startswith(("http://127.0.0.1:", "blob:", "data:"))] == []
