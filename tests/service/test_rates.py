from contextlib import contextmanager

import pytest

from cyclewise.service.app import create_app
from cyclewise.service.rates import RateLimitError, Rates
from tests.harness import OPERATOR_TOKEN, Api, bearer
from tests.harness.bench import serving
from tests.harness.samples import state


@contextmanager
def limited(bench, site_per_second, fleet_per_second):
    rates = Rates(site_per_second, fleet_per_second, bench.clock)
    with serving(create_app(bench.redis_url, OPERATOR_TOKEN, bench.clock, rates)) as url:
        api = Api(url)
        with api.http:
            yield api


def test_a_token_past_its_rate_waits_and_holds_up_no_other(bench):
    path = bench.enrol()
    bench.work()
    eager, calm = (bench.post(f"{path}/tokens")["token"] for _ in range(2))
    # A request each 4 s allows a burst of five.
    with limited(bench, 0.25, 0.5) as api:
        for route in ("setpoints", "plan", "setpoints", "wear", "setpoints"):
            api.get(f"{path}/{route}", token=eager)
        reply = api.http.get(f"{path}/setpoints", headers=bearer(eager))
        assert (reply.status_code, reply.headers["retry-after"]) == (429, "4")
        assert "rate limit of 0.25 requests a second" in reply.json()["detail"]
        before = bench.redis.hgetall("cw:site:s")
        api.post(f"{path}/state", state(0.9), token=eager, expect=429)
        assert bench.redis.hgetall("cw:site:s") == before
        api.get(f"{path}/setpoints", token=calm)
        bench.now += 4
        api.get(f"{path}/setpoints", token=eager)
        api.get(f"{path}/setpoints", token=eager, expect=429)

        assert [api.http.get("/v1/fleet").status_code for _ in range(11)] == [200] * 10 + [429]
        api.get("/healthz")
        bench.now += 20
        # 160 KiB count as ten requests more.
        assert api.http.post(f"{path}/state", content=b"{}".ljust(160 * 1024)).status_code == 202
        assert api.http.get("/v1/fleet").headers["retry-after"] == "4"


def test_a_revoked_token_is_refused_though_its_allowance_is_known(bench):
    path = bench.enrol()
    bench.work()
    token = bench.post(f"{path}/tokens")
    bench.get(f"{path}/setpoints", token=token["token"])
    bench.delete(f"{path}/tokens/{token['id']}")
    bench.get(f"{path}/setpoints", token=token["token"], expect=401)


def test_by_default_an_operator_may_load_ten_thousand_sites_in_no_time():
    rates = Rates(clock=lambda: 0.0)
    for _ in range(10_000 * len(("site", "token", "state", "forecast"))):
        rates.of("", "operator").spend()
    for _ in range(1000):
        rates.of("digest", "site").spend()
    with pytest.raises(RateLimitError):
        rates.of("digest", "site").spend()


def test_idle_tokens_are_forgotten():
    now = 0.0
    rates = Rates(clock=lambda: now)
    for digest in ("idle", "busy"):
        rates.of(digest, "site").spend()
    now = 4000.0
    for digest in ("busy", "new"):
        rates.of(digest, "site").spend()
    assert [digest for digest in ("idle", "busy", "new") if rates.known(digest)] == ["busy", "new"]
