"""Keeps Home Assistant's view of a site up to date. It reads the service alone, and touches no equipment."""

import threading
import time
from contextlib import suppress
from datetime import datetime
from queue import Empty

from cyclewise.client.api import Client
from cyclewise.client.controller.journal import Journal
from cyclewise.client.errors import ClientError, ServiceError
from cyclewise.control.decision import step_at
from cyclewise.drivers.home_assistant.discovery import Discovery
from cyclewise.drivers.home_assistant.pause import Pause
from cyclewise.drivers.home_assistant.shown import Entity, reason_sensor, savings_sensors, setpoint_sensors
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.overrides import in_force
from cyclewise.schemas.plan import Plan, Setpoints, Step
from cyclewise.schemas.savings import Savings
from cyclewise.sites.overrides import in_words

_STOP_CHECK_SECONDS = 0.25
_SAVINGS_SECONDS = 300.0


def _refuse_a_sites_token(client: Client) -> None:
    try:
        client.get_fleet_savings()
    except ServiceError as error:
        if error.status != 403:
            raise
        raise InputError(
            "CYCLEWISE_TOKEN is a site's token, whose polls would hide that its controller has stopped; "
            "use a viewer's token with the site's tag"
        ) from None


class Publisher:
    def __init__(self, client: Client, site_id: str, discovery: Discovery, pause: Pause | None) -> None:
        self._client, self._site_id, self._discovery, self._pause = client, site_id, discovery, pause
        self._journal = Journal(site_id)
        self._site = client.get_site(site_id)
        _refuse_a_sites_token(client)
        self._setpoints: Setpoints | None = None
        self._etag: str | None = None
        self._plan: Plan | None = None
        self._savings: Savings | None = None
        self._savings_period: float | None = None

    def run(self, stop: threading.Event, every_seconds: float) -> None:
        due = 0.0
        while not stop.is_set():
            with suppress(Empty):
                wanted = self._discovery.requests.get(timeout=min(_STOP_CHECK_SECONDS, every_seconds))
                due = 0.0
                if wanted is not None and self._pause:
                    self._pause.turn(self._site, time.time(), on=wanted)
                    if self._pause.problem:
                        self._journal.trouble("pause", f"The pause switch failed: {self._pause.problem}")
            if time.monotonic() >= due:
                self._publish()
                due = time.monotonic() + every_seconds

    def _publish(self) -> None:
        try:
            entities = self._entities()
        except ClientError as error:
            self._discovery.show_nothing()
            self._journal.trouble("service", f"Cannot read the site: {error}")
        else:
            self._discovery.show(self._site.name or self._site_id, entities)
            self._journal.note("service", "Publishing the site")

    def _entities(self) -> list[Entity]:
        waiting = self._poll()
        now = time.time()
        step = step_at(self._setpoints, now)
        # Periods by the clock, so that a new one starts at the site's midnight.
        if self._savings_period != now // _SAVINGS_SECONDS:
            self._savings = self._client.get_savings(self._site_id)
            self._savings_period = now // _SAVINGS_SECONDS
        return [
            *setpoint_sensors(self._site, step),
            reason_sensor("no_plan", waiting) if waiting else self._reason(step, now),
            *savings_sensors(self._site, self._savings, datetime.fromtimestamp(now, self._site.zone).date()),
            *([self._pause.switch()] if self._pause and self._site.batteries else []),
        ]

    def _poll(self) -> str | None:
        """Gives why there is no plan, if there is none."""
        try:
            poll = self._client.poll_setpoints(self._site_id, self._etag)
        except ServiceError as error:
            if error.status != 404:
                raise
            self._site, self._setpoints, self._etag = self._client.get_site(self._site_id), None, None
            return error.detail
        if poll.setpoints:
            self._site = self._client.get_site(self._site_id)
            if not self._plan or self._plan.plan_id != poll.setpoints.plan_id:
                self._plan = self._client.get_plan(self._site_id)
            self._setpoints, self._etag = poll.setpoints, poll.etag
        return None

    def _reason(self, step: Step | None, now: float) -> Entity:
        if not (step and self._setpoints and self._plan):
            return reason_sensor("no_plan", "No step of the last plan covers the present.")
        if held := in_force(self._setpoints.overrides, now):
            return reason_sensor("override", " ".join(map(in_words, held)))
        planned = next(
            (one for one in self._plan.steps if one.start.timestamp() <= now < one.end.timestamp()), None
        )
        # The plan's reason no longer explains steps that were cut for an override.
        if self._setpoints.site_changed or not (planned and planned.reason):
            return reason_sensor(None, None)
        return reason_sensor(planned.reason.code, planned.reason.message)
