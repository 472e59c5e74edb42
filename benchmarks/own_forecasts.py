"""Memory and CPU of sites that have only a meter, with full histories: one by one, or as a whole fleet."""

import argparse
import time
from datetime import UTC, datetime
from typing import Any

import numpy as np

from benchmarks.fleet import run_periods
from benchmarks.running import Running, serving, wait_for
from benchmarks.studies.common import print_table
from benchmarks.traffic import request_bytes, send
from cyclewise.cli.demo.sites import HOME, SHOP, DemoSite
from cyclewise.cli.running.cores import usable_cores
from cyclewise.store import keys

_DAY_SECONDS, _PERIOD_SECONDS, _FLEET = 86_400, 300, 10_000
_POLLS_A_REPORT, _REPORTS_A_QUARTER = 5, 3
_WARM_ROUNDS, _ROUNDS = 24, 9
_HISTORIES = 20
_STATE = {"batteries": {"battery": {"soc": 0.5}}}


def _readings(demo: DemoSite, start: float, count: int, step_minutes: int, seed: int) -> dict[str, object]:
    """With noise in every digit, which is the worst case for compression."""
    random = np.random.default_rng(seed)
    times = start + 60 * step_minutes * (np.arange(count) + 0.5)
    load_kw, pv_kw = (
        np.array([profile(one) for one in times]) * random.uniform(0.8, 1.2, count)
        for profile in (demo.load_kw, demo.pv_kw)
    )
    battery_kw = (load_kw - pv_kw) * random.uniform(0, 0.8, count)
    steps = {"start": datetime.fromtimestamp(start, UTC).isoformat(), "step_minutes": step_minutes}
    powers = {"load_kw": load_kw, "pv_kw": pv_kw, "grid_kw": load_kw - pv_kw - battery_kw}
    return {name: steps | {"values": kw.tolist()} for name, kw in powers.items()} | {
        "batteries": {"battery": steps | {"values": battery_kw.tolist()}},
        "generators": {one.id: steps | {"values": [0] * count} for one in demo.site.generators},
    }


def _described(demo: DemoSite) -> dict[str, Any]:
    described = demo.site.model_dump(mode="json") | {"planning": {"every_seconds": _PERIOD_SECONDS}}
    described["grid"]["demand_charge_per_kw"] = 10 * (demo is SHOP)
    return described


def _enrol(service: Running, path: str, demo: DemoSite, now: float, seed: int) -> None:
    """With all the weeks of readings that are kept. The first also has ten years of savings."""
    service.http.put(path, json=_described(demo))
    for days, minutes in [(3650, 720)] * (seed == 0) + [(77, 15)]:
        readings = _readings(demo, now - days * _DAY_SECONDS, days * 1440 // minutes, minutes, seed)
        service.http.post(f"{path}/readings", json=readings)


def whole_fleet(service: Running, sites: int) -> None:
    """Homes and shops in turn. Most get a copy of another's history, as posting each takes long."""
    now, histories = time.time() // 900 * 900, list[Any]()
    demos, paths = (HOME, SHOP), [f"/v1/sites/site-{number}" for number in range(sites)]
    for number, path in enumerate(paths[:_HISTORIES]):
        _enrol(service, path, demos[number % 2], now, number + 1)
        service.http.post(f"{path}/state", json=_STATE)
        wait_for(lambda: service.plans_made() > len(histories))
        histories.append(dict(service.redis.hscan_iter(f"{keys.SITE}site-{number}", "past*")))
    described = [_described(demo) for demo in demos]
    for number in range(_HISTORIES, sites):
        service.http.put(paths[number], json=described[number % 2])
        service.redis.hset(f"{keys.SITE}site-{number}", mapping=histories[number % _HISTORIES])
    posts = [[request_bytes(f"{path}/state", service.token, _STATE)] for path in paths]
    for number in range(0, sites, _REPORTS_A_QUARTER):
        latest = _readings(demos[number % 2], now - 900, 1, 15, number)
        posts[number].insert(
            0, request_bytes(f"{paths[number]}/readings?replan=false", service.token, latest)
        )
    # A site is polled before its own turn to report has come, and must have a plan by then.
    _send_once(service, [own[-1] for own in posts])
    wait_for(lambda: service.http.get("/v1/fleet").json()["sites"]["waiting"] == 0, 1200, 1)
    run_periods(service, [service.token] * sites, posts)


def measure(service: Running, demo: DemoSite, sites: int) -> list[str]:
    """Each site is sent a controller's traffic for one period after another, as fast as it is planned."""
    now, paths = time.time() // 900 * 900, [f"/v1/sites/{demo.id}-{n}" for n in range(sites)]
    for number, path in enumerate(paths):
        _enrol(service, path, demo, now, number)

    def periods(count: int, paths: list[str]) -> None:
        for period in range(count):
            made, requests = service.plans_made(), []
            for number, path in enumerate(paths):
                if period % _REPORTS_A_QUARTER == 0:
                    latest = _readings(demo, now - 900, 1, 15, number + period)
                    requests.append(request_bytes(f"{path}/readings?replan=false", service.token, latest))
                requests.append(request_bytes(f"{path}/state", service.token, _STATE))
            _send_once(service, requests)
            wait_for(lambda made=made: service.plans_made() >= made + len(paths), pause_seconds=0.05)  # type: ignore[misc]
            _send_once(
                service, [request_bytes(f"{one}/setpoints", service.token) for one in paths] * _POLLS_A_REPORT
            )

    periods(_WARM_ROUNDS, paths[:1])
    periods(1, paths)
    made, before = service.plans_made(), service.cpu_seconds()
    periods(_ROUNDS, paths)
    plans = service.plans_made() - made
    spent = {name: (seconds - before[name]) / plans for name, seconds in service.cpu_seconds().items()}
    own_keys = (prefix + f"{demo.id}-0" for prefix in (keys.SITE, keys.HISTORY))
    size_kb = sum(int(str(service.redis.memory_usage(key, samples=0))) for key in own_keys) / 1000
    for path in paths:
        service.http.delete(path)
    parts_ms = [f"{1000 * spent[name]:.1f}" for name in ("solver", "worker", "gateway", "store")]
    return [demo.id, f"{size_kb:.0f}", *parts_ms, f"{sum(spent.values()) * _FLEET / _PERIOD_SECONDS:.2f}"]


def _send_once(service: Running, requests: list[bytes]) -> None:
    send(service.port, requests, seconds=600, most=len(requests))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=200)
    parser.add_argument("--fleet", type=int, help="instead, run this many on a five-minute period")
    chosen = parser.parse_args()
    if chosen.fleet:
        with serving(usable_cores()) as service:
            whole_fleet(service, chosen.fleet)
        return
    sites = chosen.sites
    with serving(1) as service:
        rows = [measure(service, demo, sites) for demo in (HOME, SHOP)]
    parts = ("Solver", "Celery", "Gateway", "Store")
    headers = ("Site", "kB of Redis", *(f"{part}, ms" for part in parts), f"Cores for {_FLEET:,}")
    print_table(f"CPU for each site and period, on {sites} sites", headers, rows)


if __name__ == "__main__":
    main()
