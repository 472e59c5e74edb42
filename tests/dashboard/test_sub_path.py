"""The pages behind a proxy that strips a sub-path and tells the gateway nothing."""

from playwright.sync_api import expect

from tests.harness.proxies import sub_path_proxy


def test_the_api_docs_load_and_call_the_service(bench, browser):
    with sub_path_proxy(bench.url, "/energy") as proxy, browser.new_page() as page:
        page.goto(f"http://{proxy}/energy/docs/")
        page.locator('[data-path="/healthz"]').click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".request-url pre")).to_have_text(f"http://{proxy}/energy/healthz")
        expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
