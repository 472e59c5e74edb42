import json
import socket
from datetime import UTC, datetime

import pytest

from cyclewise.planner.horizon import build_horizon
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Site
from cyclewise.service.plannable import most_steps
from tests.harness import OPERATOR_TOKEN
from tests.harness.samples import battery, flat_load, generator, iso, series, site, state
from tests.store.full_store import raw_contents

MIB, DAY = 2**20, 86400
NOW = datetime(2027, 2, 1, 12, tzinfo=UTC).timestamp()


def planning(step_minutes, until_minutes):
    return {"horizon": [{"step_minutes": step_minutes, "until_minutes": until_minutes}]}


def tariff(periods):
    """Each period adds two edges a day, none of them on the hour."""
    spans = [(f"{n // 8}:{n % 8 * 6 + 1:02}", f"{n // 8}:{n % 8 * 6 + 4:02}") for n in range(periods)]
    periods = [{"from": start, "to": end, "value": 0.3} for start, end in spans]
    return {"import_price": {"default": 0.1, "periods": periods}}


def batteries(count):
    return [battery(id=f"b{n}") for n in range(count)]


PAST_A_LIMIT = {
    "8 MiB": ("/state", 413, lambda: b"{}" + b" " * (8 * MIB - 1)),
    "600000 values": ("/forecasts", 413, lambda: b"[" + b"0," * 600_000 + b"0]"),
    "32 levels": ("/state", 422, lambda: b"[" * 33 + b"]" * 33),
    "limit of 32": ("/state", 422, lambda: b'{"a":' * 5000 + b"0" + b"}" * 5000),
    "101 fields, over the limit of 100": ("/state", 422, lambda: {str(n): 0 for n in range(101)}),
    "limit of 50000": ("/forecasts", 422, lambda: {"load_kw": series(NOW, [1] * 50_001, 1)}),
    "400 days ahead": (
        "/forecasts",
        422,
        lambda: flat_load(NOW, 9) | {"pv_kw": series(NOW + 401 * DAY, [1])},
    ),
    "20 years from now": ("/forecasts", 422, lambda: {"pv_kw": series(NOW - 7306 * DAY, [1])}),
    "limit of 20 years": ("/forecasts", 422, lambda: {"pv_kw": series(NOW, [1] * 7306, 1440)}),
    "values[1] past the limit of ±1e+08": ("/forecasts", 422, lambda: {"pv_kw": series(NOW, [1, 2e8])}),
    "at is over 300 seconds": ("/state", 422, lambda: state(at=NOW + 301)),
    "since is over 300": ("/state", 422, lambda: {"generators": {"g": {"since": iso(NOW + 301)}}}),
    "batteries is longer than the limit of 16": ("", 422, lambda: site(batteries=batteries(17))),
    "limit of 2000": ("", 422, lambda: site(planning=planning(1, 2001))),
    "at most 120": ("", 422, lambda: site(planning={"time_limit_seconds": 121})),
    # 14 days of 24 hours and 200 edges, and one step more for a start between them.
    "3137 steps once": ("", 422, lambda: site(grid=tariff(100), planning=planning(60, 14 * 1440))),
    "1441 steps for each of 9": ("", 422, lambda: site(batteries=batteries(9), planning=planning(1, 1440))),
}


@pytest.mark.parametrize("words", PAST_A_LIMIT)
def test_past_a_limit_the_answer_names_it_and_nothing_changes(bench, words):
    route, status, make_body = PAST_A_LIMIT[words]
    path = bench.enrol(site=site(generators=[generator()]))
    body, before = make_body(), raw_contents(bench.redis)
    content = body if isinstance(body, bytes) else json.dumps(body)
    reply = bench.http.request("POST" if route else "PUT", path + route, content=content)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert words in reply.json()["detail"]
    assert raw_contents(bench.redis) == before


def test_input_at_the_limits_is_taken(bench):
    path = bench.enrol()
    assert bench.http.post(f"{path}/state", content=b"{}" + b" " * (8 * MIB - 2)).status_code == 202
    names = ("load_kw", "pv_kw", "wind_kw", "import_price", "export_price")
    bench.post(f"{path}/forecasts", dict.fromkeys(names, series(NOW, [0.1234567890123456] * 50_000, 1)))
    bench.post(f"{path}/forecasts", {"pv_kw": series(NOW + 400 * DAY, [1e8])})
    bench.work()
    assert bench.get(f"{path}/plan")["status"] == "optimal"


def test_a_long_list_of_wrong_values_is_refused_at_its_first(bench):
    problem = bench.post(f"{bench.enrol()}/forecasts", {"pv_kw": series(NOW, ["1"] * 50_000)}, expect=422)
    assert [fault["field"] for fault in problem["errors"]] == ["pv_kw.values[0]"]


def first_line_after(bench, head, body=b""):
    """The reply to a request that is left unfinished."""
    with socket.create_connection(("127.0.0.1", bench.http.base_url.port), timeout=30) as line:
        start = f"POST /v1/sites/s/state HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {OPERATOR_TOKEN}\r\n"
        line.sendall((start + head).encode() + body)
        with line.makefile("rb") as reply:
            return reply.readline()


def test_too_much_is_refused_without_waiting_for_its_end(bench):
    chunk = b"100000\r\n" + b" " * MIB + b"\r\n"
    assert b" 413 " in first_line_after(bench, "Transfer-Encoding: chunked\r\n\r\n", chunk * 9)
    assert b" 413 " in first_line_after(bench, f"Content-Length: {10**12}\r\nExpect: 100-continue\r\n\r\n")
    assert b" 431 " in first_line_after(bench, "Cookie: " + "x" * 2**16)


def test_the_limit_on_headers_holds_for_each_request_of_a_connection(bench):
    path = bench.enrol()
    for _ in range(3):
        reply = bench.http.post(f"{path}/state", content=b"{}" + b" " * MIB, headers={"Cookie": "x" * 60_000})
        assert reply.status_code == 202


def test_a_compressed_body_is_named(bench):
    reply = bench.http.put("/v1/sites/s", content=b"\x1f\x8b", headers={"Content-Encoding": "gzip"})
    assert (reply.status_code, "compressed" in reply.json()["detail"]) == (415, True)


@pytest.mark.parametrize("minute", [0, 1, 37, 59])
@pytest.mark.parametrize(("step_minutes", "until_minutes"), [(7, 3000), (60, 90), (1439, 5000), (15, 1440)])
def test_the_gateways_count_of_steps_bounds_the_planners(minute, step_minutes, until_minutes):
    described = site(grid=tariff(20), planning=planning(step_minutes, until_minutes))
    at = NOW + 12 * 3600 + 60 * minute + 1
    fields = {"at": iso(at), "site": described, "forecast": flat_load(at, hours=99), "state": state()}
    steps = len(build_horizon(PlanRequest.model_validate(fields)).hours)
    assert steps <= most_steps(Site.model_validate(described)) <= steps + 41
