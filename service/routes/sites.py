"""Registering sites, and taking their forecasts and state."""

from typing import Annotated

from fastapi import Body, Response

from cyclewise.schemas.forecast import ForecastUpdate
from cyclewise.schemas.replies import Accepted
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import StateReport
from cyclewise.service import examples
from cyclewise.service.access import Access
from cyclewise.service.examples import shown
from cyclewise.service.plannable import require_plannable_site
from cyclewise.service.routing import SiteId, TheCaller, TheStore, guarded_router, json_reply, refusals

registering = guarded_router(Access.OPERATE, "Sites")
feeding = guarded_router(Access.FEED_SITE, "Sites")
reading = guarded_router(Access.VIEW_SITE, "Sites")
removing = guarded_router(Access.OPERATE, "Removal")
ROUTERS = (registering, feeding, reading, removing)


@registering.put(
    "/v1/sites/{site_id}",
    response_model=Site,
    response_description="Replaced.",
    responses={201: {"model": Site, "description": "Registered."}},
)
async def put_site(
    site_id: SiteId,
    site: Annotated[Site, Body(openapi_examples=shown(examples.SITE))],
    store: TheStore,
    caller: TheCaller,
) -> Response:
    """Register a site, or replace its description. Its forecasts, state, tokens and wear are kept."""
    require_plannable_site(site)
    named = site.model_copy(update={"name": site.name or site_id})
    created = await store.sites.put(site_id, named, caller)
    return json_reply(named.model_dump_json().encode(), 201 if created else 200)


@feeding.post("/v1/sites/{site_id}/state", status_code=202, responses=refusals(404))
async def post_state(
    site_id: SiteId,
    report: Annotated[StateReport, Body(openapi_examples=shown(examples.STATE))],
    store: TheStore,
    caller: TheCaller,
) -> Accepted:
    """Report what the site measures, and queue a re-plan. A field left out keeps its stored value."""
    return await store.sites.post_state(site_id, report, caller)


@feeding.post("/v1/sites/{site_id}/forecasts", status_code=202, responses=refusals(404))
async def post_forecasts(
    site_id: SiteId,
    update: Annotated[ForecastUpdate, Body(openapi_examples=shown(examples.forecast()))],
    store: TheStore,
    caller: TheCaller,
) -> Accepted:
    """Send any of the series, and queue a re-plan. Newer values replace older ones where they overlap."""
    return await store.sites.post_forecast(site_id, update, caller)


@reading.get("/v1/sites/{site_id}", response_model=Site, responses=refusals(404))
async def get_site(site_id: SiteId, store: TheStore) -> Response:
    """The site with its defaults filled in, ready to be edited and put back."""
    return json_reply(await store.sites.site_json(site_id))


@removing.delete("/v1/sites/{site_id}", status_code=204, responses=refusals(404))
async def delete_site(site_id: SiteId, store: TheStore, caller: TheCaller) -> None:
    """Remove the site with its plans, its wear ledger and its tokens."""
    await store.sites.delete(site_id, caller)
