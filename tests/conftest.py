"""The fixtures that several stages' tests share, and which tests `make quick` leaves out."""

import shutil
import signal

import numpy as np
import pytest

# By the start of a test's id. They start many commands, or fit many libraries.
SLOW = (
    "alignments/test_reader",
    "basecall/test_calling",
    "consensus/test_joint",
    "consensus/test_long_contigs",
    "damage/test_library_kind",
    "damage/test_rewriting",
    "damage/test_share",
    "map/test_bwa_checked",
    "map/test_genomes",
    "map/test_whole_genome",
    "mito/test_accuracy",
    "mito/test_checks",
    "mito/test_files",
    "mito/test_indels",
    "mito/test_people",
    "mito/test_published",
    "mito/test_relatives",
    "mito/test_sources",
    "mito/test_vcf",
    "pipeline/",
    "release/",
    "report/test_report",
    "robustness/",
    "xcontam/test_linkage",
    "xcontam/test_xcontam.py::test_angsds",
    "xcontam/test_xcontam.py::test_the_published",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out by `make quick`")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker("slow")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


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
