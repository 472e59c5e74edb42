"""Homes behind one feeder, on the bench, with controllers that do nothing but poll.

Power costs 0.1 until 13:00 and 0.5 after. Each home needs 1 kW until then, and 5 kW in the hour after.
Its battery is empty and takes 5 kW, so alone it draws 6 kW in the first hour and nothing in the second.
"""

from tests.harness import bearer
from tests.harness.bench import START
from tests.harness.samples import battery, series, site, state

GROUP = "/v1/groups/street"


def home(wear_cost=2000, **changes):
    """Moving 1 kWh in and out again wears `wear_cost` / 50,000."""
    planning = {"gap": 1e-4, "horizon": [{"step_minutes": 60, "until_minutes": 120}]}
    own = battery(soc_min=0, end_soc=None, end_value=0, replacement_cost=wear_cost)
    return site(batteries=[own], planning=planning) | changes


def forecast(load_kw=(1, 5)):
    return {"load_kw": series(START, [*load_kw, 0, 0]), "import_price": series(START, [0.1, 0.5, 0.5, 0.5])}


class Poller:
    """It names the share of the reply before, as a controller does once that is in force."""

    def __init__(self, bench, site_id, keeps_limits=True):
        self._bench, self._path, self._keeps_limits = bench, f"/v1/sites/{site_id}/setpoints", keeps_limits
        self.token, self.held = bench.post(f"/v1/sites/{site_id}/tokens")["token"], {}

    def poll(self):
        said = {"Cyclewise-Share": self.held.get("share_id", "none")} if self._keeps_limits else {}
        reply = self._bench.http.get(self._path, headers=bearer(self.token) | said)
        self.held = reply.json() if reply.is_success else self.held

    @property
    def share_kw(self):
        return self.held["current"].get("import_limit_kw")


class Street:
    def __init__(self, bench, limit_kw=8, old=(), **changes):
        self.bench, self.pollers = bench, {}
        for site_id, wear_cost in (("a", 2000), ("b", 4000)):
            bench.enrol(
                site_id, home(wear_cost, **changes), forecast(), {} if "batteries" in changes else state(0)
            )
            self.pollers[site_id] = Poller(bench, site_id, keeps_limits=site_id not in old)
        bench.work()
        self.describe(limit_kw)

    def describe(self, limit_kw, sites=("a", "b"), **options):
        return self.bench.put(GROUP, {"sites": list(sites), "import_limit_kw": limit_kw}, **options)

    def run(self, seconds=30, polling="ab", every=5):
        for _ in range(seconds // every):
            self.bench.work()
            for site_id in polling:
                self.pollers[site_id].poll()
            self.bench.now += every
        return self

    def served(self, site_id):
        return self.bench.get(f"/v1/sites/{site_id}/setpoints")["current"]

    def standings(self):
        return [one["standing"] for one in self.bench.get(f"{GROUP}/shares")["sites"]]

    def warnings(self, part="plan"):
        return [warning["code"] for warning in self.bench.get(f"{GROUP}/{part}")["warnings"]]
