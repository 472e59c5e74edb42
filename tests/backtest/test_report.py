import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from cyclewise.backtesting.comparison import compare
from cyclewise.backtesting.report import report_html
from tests.backtest.samples import THROUGHPUT, battery, period, settings, site

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MARKUP = "</script><b>$title &amp; co"


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_report_draws_offline_and_keeps_users_text_as_text(tmp_path):
    # Each of three days: 10 kWh bought at 0.1 and used at 0.5, so 1 of energy and 1 of wear against 5.
    tariff = {"default": 0.5, "periods": [{"from": "00:00", "to": "01:00", "value": 0.1}]}
    pair = [battery(id=name, **THROUGHPUT) for name in (MARKUP, "second")]
    data = period(site(grid={"import_price": tariff}, batteries=pair), load_kw=([0, 10] + [0] * 22) * 3)
    path = tmp_path / "report.html"
    path.write_text(report_html(MARKUP, compare(data, ["foresight", "no_battery"], settings(soc=0))), "utf-8")
    errors, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(
            viewport={"width": 390, "height": 800}
        )
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator(".figure").nth(1)).to_have_text("9.00 USD")
        expect(page.locator("td.total")).to_have_text(["6.00", "15.00"])
        expect(page.locator("#cost .annotation-text")).to_have_text(["6.00", "15.00"])
        expect(page.locator("#life .point")).to_have_count(2)
        expect(page.locator("#soc .annotation-text")).to_have_text(
            [f"foresight: {MARKUP}", "foresight: second"]
        )
        page.get_by_role("button", name="Day").click()
        page.get_by_role("button", name="Later").click()
        assert page.evaluate("document.getElementById('soc').layout.xaxis.range[0]").startswith("2027-06-02")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert (errors, requests) == ([], [path.as_uri()])
