"""Holding an asset at a power for a time, or taking it out of service."""

from typing import Annotated

from fastapi import Body, HTTPException, Path

from cyclewise.schemas.overrides import OverrideInfo, OverrideList, OverrideRequest
from cyclewise.schemas.replies import SITE_ID_PATTERN
from cyclewise.service.access import Access
from cyclewise.service.examples import shown
from cyclewise.service.routing import SiteId, TheCaller, TheStore, guarded_router, refusals
from cyclewise.sites.overrides import ClashError, UnknownOverrideError

operating = guarded_router(Access.OPERATE, "Sites")
reading = guarded_router(Access.VIEW_SITE, "Sites")
ROUTERS = (operating, reading)

_PAUSE = {
    "asset": "battery",
    "start": "2099-02-01T09:00:00Z",
    "end": "2099-02-01T11:00:00Z",
    "power_kw": 0,
    "note": "Inverter service",
}
_CLASH = {409: refusals(409)[409] | {"description": "Another override holds that asset at that time."}}


@operating.post("/v1/sites/{site_id}/overrides", status_code=201, responses=refusals(404) | _CLASH)
async def add_override(
    site_id: SiteId,
    wanted: Annotated[OverrideRequest, Body(openapi_examples=shown(_PAUSE))],
    store: TheStore,
    caller: TheCaller,
) -> OverrideInfo:
    """Hold a battery, generator or load at a power until `end`. The controller has it at its next poll."""
    try:
        return await store.sites.add_override(site_id, wanted, caller)
    except ClashError as error:
        raise HTTPException(409, str(error)) from None


@reading.get("/v1/sites/{site_id}/overrides", responses=refusals(404))
async def list_overrides(site_id: SiteId, store: TheStore) -> OverrideList:
    """The overrides that have not ended, with who made each and why."""
    return OverrideList(overrides=await store.sites.overrides(site_id))


@operating.delete("/v1/sites/{site_id}/overrides/{override_id}", status_code=204, responses=refusals(404))
async def end_override(
    site_id: SiteId,
    override_id: Annotated[str, Path(pattern=SITE_ID_PATTERN, description="The `id` that adding it gave.")],
    store: TheStore,
    caller: TheCaller,
) -> None:
    """End an override now, or call off one that is still to come."""
    try:
        await store.sites.end_override(site_id, override_id, caller)
    except UnknownOverrideError as error:
        raise HTTPException(404, str(error)) from None
