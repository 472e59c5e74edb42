"""Plays the demo's sites through the public API: each gets a history, and a controller runs its plant."""

import logging
import threading
import time
from datetime import UTC, datetime

import httpx

from cyclewise.cli.demo.history import send_history
from cyclewise.cli.demo.sites import SERVED_SITES, STREET, STREET_ID, DemoSite, commutes
from cyclewise.client import Client, ClientError, ForecastUpdate
from cyclewise.client.controller.loop import Controller
from cyclewise.client.controller.simulation import SimulatedPlant, last_planned_socs
from cyclewise.schemas.errors import InputError

log = logging.getLogger("cyclewise.demo")

_TOKEN_NAME = "Demo controller"
_FORECAST_EVERY_SECONDS = 900
_FORECAST_HOURS = 48
_RETRY_SECONDS = 5.0
_FIRST_SOC = 0.6


def feed_for_ever(url: str, operator_token: str) -> None:
    # The workers log each plan already.
    logging.getLogger("cyclewise.controller").setLevel(logging.WARNING)
    for demo in SERVED_SITES:
        threading.Thread(target=_play, args=(demo, url, operator_token), daemon=True).start()
    while not _make_street(url, operator_token):
        time.sleep(_RETRY_SECONDS)
    threading.Event().wait()


def _make_street(url: str, operator_token: str) -> bool:
    """False until its sites have plans. One left by an earlier run is kept, as it may have been edited."""
    try:
        with Client(url, operator_token) as operator:
            taken = {site_id for group in operator.get_groups() for site_id in group.sites}
            if taken.isdisjoint(STREET.sites):
                for site_id in STREET.sites:
                    operator.get_plan(site_id)
                operator.put_group(STREET_ID, STREET)
    except ClientError:
        return False
    return True


def _play(demo: DemoSite, url: str, operator_token: str) -> None:
    """Until its token is gone, as it is once the site is deleted."""
    while not (token := _enrol(demo, url, operator_token)):
        time.sleep(_RETRY_SECONDS)
    with Client(url, token) as client:
        socs = {battery.id: _FIRST_SOC for battery in demo.site.batteries} | last_planned_socs(
            client, demo.id
        )
        try:
            socs |= send_history(demo, client, time.time()) if demo.has_history else {}
        except (ClientError, InputError) as error:
            log.warning("Could not give it a history: %s", error, extra={"site_id": demo.id})
        plant = SimulatedPlant(None, socs, lambda now: (demo.load_kw(now), demo.pv_kw(now)))
        controller, stop = Controller(client, demo.id, plant, None), threading.Event()
        running = threading.Thread(target=controller.run, args=(stop,), daemon=True)
        running.start()
        forecast_start = None
        while not (controller.link.refusal and controller.link.refusal.status == httpx.codes.UNAUTHORIZED):
            start = time.time() // _FORECAST_EVERY_SECONDS * _FORECAST_EVERY_SECONDS
            if start != forecast_start and _send_forecast(demo, client, start):
                forecast_start = start
            time.sleep(_RETRY_SECONDS)
        stop.set()
        running.join()
    log.info("Its token is gone, so it is no longer fed", extra={"site_id": demo.id})


def _send_forecast(demo: DemoSite, client: Client, start: float) -> bool:
    try:
        if not demo.has_history:
            client.send_forecast(demo.id, demo.forecast(datetime.fromtimestamp(start, UTC), _FORECAST_HOURS))
        # By the stored site, which may have been edited.
        if trips := commutes(client.get_site(demo.id), start, _FORECAST_HOURS):
            client.send_forecast(demo.id, ForecastUpdate(trips=trips))
    except ClientError as error:
        log.warning("Could not send its forecast: %s", error, extra={"site_id": demo.id})
        return False
    return True


def _enrol(demo: DemoSite, url: str, operator_token: str) -> str | None:
    """A new token for the site. A site left by an earlier run is kept, as it may have been edited."""
    path, headers = f"/v1/sites/{demo.id}", {"Authorization": f"Bearer {operator_token}"}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=10, trust_env=False) as operator:
            if operator.get(path).status_code == httpx.codes.NOT_FOUND:
                operator.put(path, content=demo.site.model_dump_json()).raise_for_status()
            for token in operator.get(f"{path}/tokens").raise_for_status().json()["tokens"]:
                if token["name"] == _TOKEN_NAME:
                    operator.delete(f"{path}/tokens/{token['id']}").raise_for_status()
            reply = operator.post(f"{path}/tokens", json={"name": _TOKEN_NAME}).raise_for_status()
            return str(reply.json()["token"])
    except httpx.HTTPError as error:
        log.warning("Could not enrol it: %s", error, extra={"site_id": demo.id})
        return None
