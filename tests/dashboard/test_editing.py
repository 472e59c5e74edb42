"""Adding, feeding, changing and removing a site in the browser."""

from playwright.sync_api import expect

from tests.harness import samples

USUAL = {
    "Name": "Café Nº 5",
    "Import price": "0.2",
    "Capacity, kWh": "10",
    "Charge limit, kW": "5",
    "Discharge limit, kW": "4",
    "Cost to replace": "4000",
}


def fill(page, values):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(value)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, text):
    file = {"name": "meter.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Upload")


def test_a_newcomer_gets_from_an_empty_fleet_to_a_plan_from_their_meters_file(today, visit):
    page = visit(today.url)
    page.get_by_role("link", name="Add a site").click()
    fill(page, USUAL | {"Currency": "eur", "Peak price": "0.4", "Peak from": "17:00", "Peak until": "21:00"})
    press(page, "Add site")
    expect(page.get_by_text("It needs its state of charge and its recent history")).to_be_visible()
    site = today.get("/v1/sites/cafe-no-5")
    assert (site["timezone"], site["currency"], site["batteries"][0]["cell"]) == ("Asia/Tokyo", "EUR", "lfp")
    assert site["grid"]["import_price"]["periods"][0]["value"] == 0.4

    fill(page, {"Charge now, %": "60"})
    press(page, "Report")
    hour = today.now // 3600 * 3600
    rows = [f"{samples.iso(hour - 1800 * back)},0.75" for back in range(3 * 48, 0, -1)]
    upload(page, "\n".join(["Start,Consumption (kWh)", *rows]))
    expect(page.get_by_text("A plan is on its way")).to_be_visible()
    assert today.work() == ["cafe-no-5"]
    page.get_by_role("link", name="See the plan").click()
    # 0.75 kWh in each half hour.
    expect(page.locator(".power .legend").first).to_contain_text("Load 1.50")
    expect(page.locator(".tiles")).to_contain_text("60% of 10 kWh")
