"""The pause switch: an override of 0 kW on each battery, which ends by itself."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from cyclewise.client.api import Client
from cyclewise.client.errors import ClientError, ServiceError
from cyclewise.drivers.home_assistant.shown import Entity
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.overrides import OverrideInfo, OverrideRequest
from cyclewise.schemas.site import Site

_NOTE = "Paused from Home Assistant"


class Pause:
    def __init__(self, client: Client, site_id: str, hours: float) -> None:
        self._client, self._site_id, self._hours = client, site_id, hours
        self.problem: str | None = None
        """Why the last use of the switch failed."""

    def require_rights(self) -> None:
        """Ending an override that no site has changes nothing, and shows whether the token may end one."""
        try:
            self._client.end_override(self._site_id, "none")
        except ServiceError as error:
            if error.status == 403:
                raise InputError(
                    "the pause switch makes overrides, which this token may not; "
                    "use an operator's token with the site's tag, or leave out --pause-hours"
                ) from None
            if error.status != 404:
                raise

    def turn(self, site: Site, now: float, *, on: bool) -> None:
        """Other people's overrides are never ended. If one battery cannot be paused, none is."""
        self.problem = None
        try:
            ours = _ours(self._client.get_overrides(self._site_id))
            if on:
                self._hold([b.id for b in site.batteries if all(b.id != one.asset for one in ours)], now)
            else:
                self._end(ours)
        except ClientError as error:
            self.problem = str(error)

    def switch(self) -> Entity:
        ours = _ours(self._client.get_overrides(self._site_id))
        until = min(one.end for one in ours).isoformat() if ours else None
        attributes: dict[str, object] = {"until": until, "problem": self.problem}
        return Entity("pause", "Pause", "ON" if ours else "OFF", {"icon": "mdi:pause"}, attributes, "switch")

    def _hold(self, batteries: Sequence[str], now: float) -> None:
        end = datetime.fromtimestamp(int(now), UTC) + timedelta(hours=self._hours)
        made = []
        try:
            for battery in batteries:
                wanted = OverrideRequest(asset=battery, end=end, power_kw=0.0, note=_NOTE)
                made.append(self._client.add_override(self._site_id, wanted))
        except ClientError:
            self._end(made)
            raise

    def _end(self, overrides: Sequence[OverrideInfo]) -> None:
        for one in overrides:
            self._client.end_override(self._site_id, one.id)


def _ours(overrides: Sequence[OverrideInfo]) -> list[OverrideInfo]:
    return [one for one in overrides if one.note == _NOTE and one.power_kw == 0]
