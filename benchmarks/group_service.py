"""A group in a real service, beside other sites: `python -m benchmarks.group_service [SITES [PROCESSES]]`.

The members' controllers only poll, and confirm each share at once.
"""

import sys
import threading
import time
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.days import moved_to_now
from benchmarks.groups import street
from benchmarks.running import Running, serving, wait_for
from benchmarks.studies.common import print_table
from cyclewise.store import keys

_OUTSIDERS, _OUTSIDE_PERIOD_SECONDS = 10, 5
_PERIOD_SECONDS, _POLL_SECONDS = 300, 15
_QUIET_SECONDS = 30
_KW_A_SITE = 1.8


class _Controllers(threading.Thread):
    def __init__(self, service: Running, site_ids: list[str]) -> None:
        super().__init__(daemon=True)
        self._service, self.stopping = service, threading.Event()
        self._share_ids = dict.fromkeys(site_ids, "none")
        self.shares_kw = dict.fromkeys(site_ids, 0.0)
        self.most_held_kw = 0.0

    def run(self) -> None:
        while True:
            for site_id in self._share_ids:
                if self.stopping.wait(_POLL_SECONDS / len(self._share_ids)):
                    return
                if self._poll(site_id):
                    self._poll(site_id)

    def _poll(self, site_id: str) -> bool:
        """Gives whether there is a new share."""
        held = self._share_ids[site_id]
        reply = self._service.http.get(
            f"/v1/sites/{site_id}/setpoints", headers={"Cyclewise-Share": held}
        ).json()
        self._share_ids[site_id] = reply.get("share_id", "none")
        self.shares_kw[site_id] = reply["current"].get("import_limit_kw", 0.0)
        self.most_held_kw = max(self.most_held_kw, sum(self.shares_kw.values()))
        return self._share_ids[site_id] != held


def _periods_seconds(service: Running, is_over: Any) -> list[float]:
    """Between the outside sites' plans."""
    planned: list[set[float]] = [set() for _ in range(_OUTSIDERS)]
    while not is_over():
        time.sleep(0.5)
        for number, times in enumerate(planned):
            held: Any = service.redis.hget(f"{keys.SITE}outside-{number}", "planned_at")
            times.add(float(held))
    return [later - earlier for times in planned for earlier, later in pairwise(sorted(times))]


def measure(count: int, processes: int) -> list[object]:
    members, limit_kw = street(count), _KW_A_SITE * count
    with serving(processes) as service:
        for site_id, request in members.items():
            service.enrol(site_id, moved_to_now(request, _PERIOD_SECONDS))
        for number, request in enumerate(street(_OUTSIDERS).values()):
            service.enrol(f"outside-{number}", moved_to_now(request, _OUTSIDE_PERIOD_SECONDS))
        wait_for(lambda: not service.http.get("/v1/fleet").json()["sites"]["waiting"], pause_seconds=1)
        controllers, quiet_until = _Controllers(service, list(members)), time.time() + _QUIET_SECONDS
        controllers.start()
        before = _periods_seconds(service, lambda: time.time() > quiet_until)

        def is_handed_over() -> bool:
            return sum(controllers.shares_kw.values()) > 0.999 * limit_kw or time.time() > began + 900

        began = time.time()
        service.http.put("/v1/groups/street", json={"sites": list(members), "import_limit_kw": limit_kw})
        during = _periods_seconds(service, is_handed_over)
        seconds, plan = time.time() - began, service.http.get("/v1/groups/street/plan").json()
        controllers.stopping.set()
        controllers.join()
    return [
        f"{count:,}",
        processes,
        f"{plan['solve_seconds']:.0f}",
        "none" if plan["gap"] is None else f"{plan['gap']:.2%}",
        f"{seconds:.0f}",
        f"{controllers.most_held_kw / limit_kw:.2%}",
        *(f"{np.median(periods):.2f}, {max(periods):.1f}" for periods in (before, during)),
    ]


if __name__ == "__main__":
    sites, solvers = (*map(int, sys.argv[1:]), *(100, 1)[len(sys.argv) - 1 :])
    outside = [f"Others' period {when}: median, longest, s" for when in ("before", "meanwhile")]
    headings = ["Sites", "Processes", "Solve, s", "Gap", "Until all hold, s", "Most held", *outside]
    print_table("A group beside other sites", headings, [measure(sites, solvers)])
