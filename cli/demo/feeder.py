"""Plays the demo's sites through the public API: forecasts keep coming, and batteries follow their plans."""

import logging
import time
from datetime import UTC, datetime

import httpx

from cli.demo.sites import DEMO_SITES, DemoSite
from physics.battery import soc_after
from physics.dispatch import dispatch
from schemas.plan import Setpoints
from schemas.request import PlanRequest
from schemas.site import Site
from schemas.state import BatteryState, State

log = logging.getLogger("cyclewise.demo")

_TOKEN_NAME = "Demo controller"
_TICK_SECONDS = 30.0
_FORECAST_EVERY_SECONDS = 900
_FORECAST_HOURS = 36
_FIRST_SOC = 0.6


class SiteFeeder:
    def __init__(self, demo: DemoSite, operator: httpx.Client) -> None:
        self._demo, self._operator, self._path = demo, operator, f"/v1/sites/{demo.id}"
        self._as_site: dict[str, str] = {}
        self._socs: dict[str, float] = {}
        self._forecast_start = self._ticked_at = 0.0

    def tick(self, now: float) -> None:
        if not self._as_site:
            self._enrol()
        site = Site.model_validate_json(self._call("GET", "").content)
        start = now // _FORECAST_EVERY_SECONDS * _FORECAST_EVERY_SECONDS
        if start != self._forecast_start:
            forecast = self._demo.forecast(datetime.fromtimestamp(start, UTC), _FORECAST_HOURS)
            self._call("POST", "/forecasts", forecast.model_dump(mode="json", exclude_none=True))
            self._forecast_start = start
        self._socs = {battery.id: self._socs.get(battery.id, _FIRST_SOC) for battery in site.batteries}
        running = self._follow_plan(site, now)
        self._ticked_at = now
        report = {
            "batteries": {key: {"soc": soc} for key, soc in self._socs.items()},
            "generators": {key: {"on": on} for key, on in running.items()},
        }
        self._call("POST", "/state", report)

    def _enrol(self) -> None:
        """Keep what an earlier run left: the site as it may have been edited, and its SoC."""
        if self._operator.get(self._path).status_code == 404:
            self._operator.put(self._path, content=self._demo.site.model_dump_json()).raise_for_status()
        if (last := self._operator.get(f"{self._path}/plans/latest/request")).is_success:
            batteries = PlanRequest.model_validate_json(last.content).state.batteries
            self._socs = {key: battery.soc for key, battery in batteries.items()}
        for token in self._call("GET", "/tokens").json()["tokens"]:
            if token["name"] == _TOKEN_NAME:
                self._call("DELETE", f"/tokens/{token['id']}")
        token = self._call("POST", "/tokens", {"name": _TOKEN_NAME}).json()["token"]
        self._as_site = {"Authorization": f"Bearer {token}"}

    def _follow_plan(self, site: Site, now: float) -> dict[str, bool]:
        """Move the SoC over the time since the last tick, and give which generators run."""
        reply = self._operator.get(f"{self._path}/setpoints", headers=self._as_site)
        step = Setpoints.model_validate_json(reply.content).current if reply.is_success else None
        hours = min(now - self._ticked_at, 2 * _TICK_SECONDS) / 3600
        if step is None or hours <= 0:
            return {}
        state = State(batteries={key: BatteryState(soc=soc) for key, soc in self._socs.items()})
        flows = dispatch(site, step, state, self._demo.load_kw(now), self._demo.pv_kw(now), hours)
        for battery in site.batteries:
            soc = soc_after(battery, self._socs[battery.id], flows.battery_kw[battery.id], hours)
            self._socs[battery.id] = min(max(round(soc, 6), 0.0), 1.0)
        return flows.generator_on

    def _call(self, method: str, path: str, body: object = None) -> httpx.Response:
        return self._operator.request(
            method, self._path + path, json=body, headers=self._as_site
        ).raise_for_status()


def feed_for_ever(url: str, operator_token: str) -> None:
    headers = {"Authorization": f"Bearer {operator_token}"}
    with httpx.Client(base_url=url, headers=headers, timeout=10, trust_env=False) as operator:
        feeders = {demo.id: SiteFeeder(demo, operator) for demo in DEMO_SITES}
        while True:
            for site_id, feeder in list(feeders.items()):
                try:
                    feeder.tick(time.time())
                except httpx.HTTPError as error:
                    if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401:
                        log.info("Its token is gone, so it is no longer fed", extra={"site_id": site_id})
                        del feeders[site_id]
                    else:
                        log.warning("Could not feed it: %s", error, extra={"site_id": site_id})
            time.sleep(_TICK_SECONDS)
