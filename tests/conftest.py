"""A real browser, for the tests of the report."""

import shutil
import signal

import pytest


@pytest.fixture
def browse():
    sync_api = pytest.importorskip("playwright.sync_api")
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1280, "height": 800}
        )
        faults, requests = [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("request", lambda request: requests.append(request.url))

        def open_page(path):
            page.goto(path.as_uri())
            return page

        yield open_page
        assert faults == []
        assert len(requests) == 1


@pytest.fixture(autouse=True, scope="session")
def interruptible_children():
    """A shell starts a background job with SIGINT ignored, and the commands would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
