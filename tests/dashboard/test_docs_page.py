from playwright.sync_api import expect

from tests.harness import OPERATOR_TOKEN


def try_out(page, operation_id):
    block = page.locator(f'.opblock[id$="-{operation_id}"]')
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.get_by_role("button", name="Execute").click()
    return block.locator(".live-responses-table .response")


def test_the_examples_lead_to_setpoints_with_nothing_typed_but_the_token(today, visit):
    page = visit(today.url, token=None)
    page.goto(f"{today.url}/docs")
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".modal-ux input").fill(OPERATOR_TOKEN)
    page.locator(".modal-ux button.authorize").click()
    page.locator(".modal-ux button.btn-done").click()
    for operation_id, status in (("put_site", "201"), ("post_state", "202"), ("post_forecasts", "202")):
        expect(try_out(page, operation_id).locator(".response-col_status")).to_have_text(status)
    today.work()
    expect(try_out(page, "get_setpoints")).to_contain_text('"optimal"')
