import time

import httpx

from tests.harness import samples
from tests.harness.waiting import wait_until

OPERATOR_TOKEN = "operator-token-for-tests"


def bearer(token):
    return {"Authorization": f"Bearer {token}".strip()}


class Api:
    """An operator's client. Each call checks its status and gives the JSON; `http` is the raw client."""

    def __init__(self, url, token=OPERATOR_TOKEN, clock=time.time):
        self.url, self.clock = url, clock
        self.http = httpx.Client(base_url=url, headers=bearer(token), timeout=30, trust_env=False)

    def call(self, method, path, body=None, *, expect=None, token=None):
        reply = self.http.request(method, path, json=body, headers=bearer(token) if token else None)
        assert reply.status_code == expect if expect else reply.is_success, (reply.status_code, reply.text)
        return reply.json() if "json" in reply.headers.get("content-type", "") and reply.content else None

    def get(self, path, **options):
        return self.call("GET", path, **options)

    def put(self, path, body, **options):
        return self.call("PUT", path, body, **options)

    def post(self, path, body=None, **options):
        return self.call("POST", path, body, **options)

    def delete(self, path, **options):
        return self.call("DELETE", path, **options)

    def enrol(self, site_id="s", site=None, forecast=None, state=None):
        """Give a site all that it needs to be planned. Returns its path."""
        path = f"/v1/sites/{site_id}"
        self.put(path, site or samples.site())
        self.post(f"{path}/state", samples.state() if state is None else state)
        self.post(f"{path}/forecasts", forecast or samples.flat_load(self.clock()))
        return path

    def next_setpoints(self, site_id="s", after=None, where=lambda setpoints: True):
        """Wait for setpoints of another plan than `after`'s."""

        def fresh():
            reply = self.http.get(f"/v1/sites/{site_id}/setpoints")
            found = reply.json() if reply.is_success else None
            return found and found["plan_id"] != (after or {}).get("plan_id") and where(found) and found

        return wait_until(fresh, f"a new plan of {site_id}")

    def reasons(self, site_id="s"):
        health = self.get(f"/v1/sites/{site_id}/health")
        return health["health"], [reason["code"] for reason in health["reasons"]]
