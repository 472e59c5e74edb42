"""Pages of sites: their order, search, and how much of the store each reads."""

import random

import pytest

from cyclewise.store import keys
from tests.harness.samples import site


@pytest.mark.parametrize(
    "kinds", [["ok", "ok", "waiting", "attention"], ["waiting"] * 5 + ["ok"], ["attention"] * 4 + ["waiting"]]
)
def test_every_page_of_every_order_is_a_slice_of_the_whole_list(bench, kinds):
    draw, health = random.Random(0), {}
    for number in range(14):
        name = f"s{number:02}"
        health[name] = draw.choice(kinds)
        path = f"/v1/sites/{name}"
        described = site(tags=["odd"] * (number % 2))
        bench.put(path, described) if health[name] == "waiting" else bench.enrol(name, described)
        bench.post(f"{path}/state", {"grid_connected": health[name] != "attention"})
    bench.work()
    worst_first = sorted(health, key=lambda name: ["attention", "waiting", "ok"].index(health[name]))
    wanted = {
        "": list(health),
        "order=health": worst_first,
        "order=health&tag=odd": [name for name in worst_first if int(name[1:]) % 2],
        "order=health&search=s": worst_first,
        "search=S1&tag=odd": ["s11", "s13"],
        **{f"health={kind}": [name for name in health if health[name] == kind] for kind in health.values()},
    }
    for query, names in wanted.items():
        for offset in range(15):
            page = bench.get(f"/v1/sites?{query}&offset={offset}&limit=3")
            assert ([one["id"] for one in page["sites"]], page["total"]) == (names[offset:][:3], len(names))


def test_search_follows_every_change_however_far_behind_it_is(bench):
    def found(text):
        return [one["id"] for one in bench.get(f"/v1/sites?search={text}")["sites"]]

    assert found("mill") == []
    bench.put("/v1/sites/b", site(name="Old Mill"))
    assert found("mill") == ["b"]
    bench.put("/v1/sites/a", site(name="Millpond"))
    bench.post("/v1/tokens", {"role": "viewer", "name": "Screen"})
    assert found("mill") == ["a", "b"]
    bench.call("PATCH", "/v1/sites/b", {"name": "Straße"})
    assert (found("mill"), found("STRASSE")) == (["a"], ["b"])
    bench.delete("/v1/sites/a")
    assert found("mill") == []
    bench.put("/v1/sites/c", site(name="Mill"))
    bench.redis.ltrim(keys.CHANGES, 0, 0)
    assert found("mill") == ["c"]


@pytest.mark.parametrize("alarm_at", [0, "+inf"])
@pytest.mark.parametrize("query", ["order=health", "order=health&search=s2"])
def test_a_page_reads_no_more_from_a_large_fleet_than_from_a_small_one(bench, query, alarm_at):
    def bytes_read():
        bench.get(f"/v1/sites?{query}&limit=3")
        before = bench.redis.info("stats")["total_net_output_bytes"]
        assert bench.get(f"/v1/sites?{query}&limit=3")["sites"]
        return bench.redis.info("stats")["total_net_output_bytes"] - before

    for number in range(4):
        bench.put(f"/v1/sites/s{number}", site())
    bench.redis.delete(keys.WAITING)
    bench.redis.zadd(keys.ALARMS, {f"s{number}": alarm_at for number in range(4)})
    small = bytes_read()
    # Only their indexes, since the page holds none of them. Their ids alone are 25 kB.
    others = [f"t{number:04}" for number in range(5000)]
    bench.redis.zadd(keys.SITE_IDS, dict.fromkeys(others, 0))
    bench.redis.zadd(keys.ALARMS, dict.fromkeys(others, alarm_at))
    bench.redis.sadd(keys.SITE_SEARCH, *(f"{one} {one}" for one in others))
    bench.redis.config_resetstat()
    assert bytes_read() < small + 1000
    # A scan sends back only what matches, so it does not show in the bytes.
    assert "cmdstat_sscan" not in bench.redis.info("commandstats")
