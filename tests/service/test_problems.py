import json

import pytest

from cyclewise.service.app import create_app
from tests.harness import OPERATOR_TOKEN, Api
from tests.harness.bench import serving
from tests.harness.samples import battery, site

LOAD = '{"load_kw": {"start": "%s", "step_minutes": 60, "values": %s}}'
TARGET = '{"soc_targets": [{"battery": "x", "at": "2027-02-02T00:00:00Z", "soc": 1}]}'


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("forecasts", LOAD % ("2027-02-01T12:00:00Z", "[1, NaN]"), "load_kw.values[1] is nan; give a finite"),
        ("forecasts", LOAD % ("2027-02-01T12:00:00Z", "[true]"), "load_kw.values[0] is true; give a number"),
        ("forecasts", LOAD % ("2027-02-01T12:00:00", "[1]"), "load_kw.start has no UTC offset"),
        ("forecasts", '{"load": 1}', "load is not a known field"),
        (
            "forecasts",
            TARGET,
            "soc_targets[0].battery names 'x', which the site does not have; use one of 'b'",
        ),
        ("state", '{"batteries": {"b": {"soc": 55}}}', "55% is 0.55"),
        ("state", '{"batteries": {"b": {"soc": 0.1}, "c": {"soc": 0.1}}}', "batteries names 'c'"),
        ("state", '{"batteries": {"\\ud800": {}}}', "valid Unicode"),
        ("state", '{"at": null, "at": null}', "repeats the key 'at'"),
        ("state", '{"batteries": }', "line 1, column 15"),
        ("state", "[" * 100_000, "nests too deeply"),
        ("state", "[]", "body is a list; give an object"),
        ("state", "", "body is missing"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_is_named_and_changes_nothing(bench, route, body, words):
    bench.enrol()
    before = bench.redis.hgetall("cw:site:s")
    reply = bench.http.post(f"/v1/sites/s/{route}", content=body)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert words in reply.json()["detail"]
    assert bench.redis.hgetall("cw:site:s") == before


def test_each_fault_is_listed_with_its_mend(bench):
    problem = bench.put("/v1/sites/a:b", site(batteries=[battery(capacity_kwh="10")]), expect=422)
    assert [(fault["field"], fault["mend"][:20]) for fault in problem["errors"]] == [
        ("site_id", "use up to 64 letters"),
        ("batteries[0].capacity_kwh", "give a number, witho"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_as_curl_and_powershell_send_it(bench, encoding):
    body = json.dumps(site(name="Café"), ensure_ascii=False).encode(encoding)
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert bench.http.put("/v1/sites/s", content=body, headers=headers).json()["name"] == "Café"


def test_a_code_page_is_not_guessed(bench):
    reply = bench.http.put("/v1/sites/s", content='{"name": "电池"}'.encode("gbk"))
    assert reply.json()["detail"] == "The body is not Unicode at byte 10; send it as UTF-8"


def test_a_site_can_be_read_and_put_back(bench):
    stored = bench.put("/v1/sites/s", site(batteries=[battery(end_soc=None)]), expect=201)
    assert (stored["name"], stored["batteries"][0]["end_soc"]) == ("s", None)
    assert bench.put("/v1/sites/s", bench.get("/v1/sites/s"), expect=200) == stored


def test_unknown_routes_and_methods_are_problems_too(bench):
    assert "/docs" in bench.get("/v2/sites", expect=404)["detail"]
    reply = bench.http.post("/v1/sites/s")
    assert (reply.json()["title"], reply.headers["allow"]) == (
        "Method Not Allowed",
        "GET, HEAD, PUT, PATCH, DELETE",
    )
    assert bench.http.head("/healthz").status_code == 200


def test_a_store_that_is_away_is_a_503(tmp_path):
    with serving(create_app(f"unix://{tmp_path}/none", OPERATOR_TOKEN)) as url, Api(url).http as http:
        assert http.get("/healthz").status_code == 200
        reply = http.get("/v1/sites/s/setpoints")
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
