"""A site's view of its limits by time and its full charge."""

from playwright.sync_api import expect

from tests.dashboard.acting import traces
from tests.harness import samples


def test_limits_are_drawn_where_they_hold_and_a_full_charge_is_marked(bench, visit):
    weekly = samples.battery(soc_max=0.9, full_charge={"every_days": 7, "hold_minutes": 60})
    report = {"batteries": {"b": {"soc": 0.6, "last_full_at": samples.iso(bench.now - 7 * 86400 + 7200)}}}
    forecast = samples.flat_load(bench.now) | {"export_limit_kw": samples.series(bench.now, [1.5])}
    bench.enrol(site=samples.site(batteries=[weekly]), forecast=forecast, state=report)
    bench.work()
    page = visit(bench.url, "/sites/s")

    expect(page.locator(".power")).to_contain_text("Export limit")
    expect(page.locator(".power")).not_to_contain_text("Import limit")
    assert set(traces(page, "power")[-1]["y"]) == {-1.5, None}
    assert [100, 100] in [trace["y"] for trace in traces(page, "soc")]
