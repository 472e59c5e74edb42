import shutil
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import OPERATOR_TOKEN
from tests.harness.bench import bench, shared_bench

__all__ = ["bench", "shared_bench"]

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


# Not for the session: Playwright's event loop would stay in the way of other modules' tests.
@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=45_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def today(bench):
    """The bench at the real time, which the page takes from the replies' Date header."""
    bench.now = time.time() // 1
    return bench


@pytest.fixture
def visit(browser):
    """Opens a page. A script error, a breach of its policy or a request to elsewhere fails the test."""
    contexts, faults = [], []

    def opened(url, route=None, token=OPERATOR_TOKEN, **options):
        contexts.append(browser.new_context(**{"timezone_id": "Asia/Tokyo"} | options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        page.goto(f"{url}/#token={token}" if token else url)
        if route:
            page.goto(f"{url}/#{route}")
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
