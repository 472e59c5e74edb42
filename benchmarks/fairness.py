"""How long a home waits for its plan while a neighbour asks for all the solver time that it can get."""

import random
import statistics
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from benchmarks.running import Running, serving, wait_for
from cyclewise.store import keys

_SECONDS = 60
_STATE = {"batteries": {"b": {"soc": 0.5}}}
_BATTERY = {"id": "b", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
_WEAR = {"replacement_cost": 4000, "wear": {"cycle_life": {"preset": "lfp"}}}
_SITE = {"grid": {"import_price": 0.2}, "batteries": [_BATTERY | _WEAR]}


def _forecast(marks: int) -> dict[str, Any]:
    """With that many outages and SoC targets, each of which splits a step."""
    chance, now = random.Random(1), datetime.now(UTC)

    def after(seconds: int) -> str:
        return (now + timedelta(seconds=seconds)).isoformat()

    starts = range(0, 420 * marks, 420)
    return {
        "load_kw": {"start": after(0), "step_minutes": 60, "values": chance.choices(range(1, 5), k=60)},
        "outages": [{"start": after(start + 10), "end": after(start + 180)} for start in starts],
        "soc_targets": [
            {"battery": "b", "at": after(start + 333), "soc": chance.uniform(0.2, 0.9)} for start in starts
        ],
    }


def _enrol(service: Running, site_id: str, marks: int) -> None:
    service.http.put(f"/v1/sites/{site_id}", json=_SITE)
    service.http.post(f"/v1/sites/{site_id}/forecasts", json=_forecast(marks))
    service.http.post(f"/v1/sites/{site_id}/state", json=_STATE)


def _looping_site(service: Running, stop: threading.Event) -> None:
    _enrol(service, "heavy", 200)
    while not stop.wait(0.2):
        service.http.post("/v1/sites/heavy/state", json=_STATE)


def _plan_requests(service: Running, _: threading.Event) -> None:
    for count in range(20):
        request = {"site": _SITE, "state": _STATE, "forecast": _forecast(200 - count)}
        service.http.post("/v1/plans", json=request | {"at": datetime.now(UTC).isoformat()})


def _measure(processes: int, neighbour: Callable[[Running, threading.Event], None]) -> str:
    """The home posts at set times, so a long wait counts for every post that it holds up."""
    with serving(processes) as service:

        def planned_at() -> float:
            held: Any = service.redis.hget(keys.SITE + "home", "planned_at")
            return float(held or 0)

        _enrol(service, "home", 0)
        wait_for(planned_at)
        stop, waits = threading.Event(), list[float]()
        threads = [threading.Thread(target=neighbour, args=(service, stop))]
        threads[0].start()

        def post_and_wait() -> None:
            posted_at = time.time()
            service.http.post("/v1/sites/home/state", json=_STATE)
            wait_for(lambda: planned_at() >= posted_at, pause_seconds=0.05)
            waits.append(time.time() - posted_at)

        for _ in range(_SECONDS):
            time.sleep(1)
            threads.append(threading.Thread(target=post_and_wait))
            threads[-1].start()
        stop.set()
        for thread in threads:
            thread.join()
    prompt = sum(wait < 1 for wait in waits) / len(waits)
    return f"{statistics.median(waits):.2f} | {max(waits):.1f} | {prompt:.0%}"


if __name__ == "__main__":
    print("| Neighbour | Processes | Median wait, s | Longest, s | Under 1 s |\n|---|---|---|---|---|")
    for name, load in (("A looping site", _looping_site), ("20 plan requests", _plan_requests)):
        for count in map(int, sys.argv[1:] or (1, 2)):
            print(f"| {name} | {count} | {_measure(count, load)} |", flush=True)
