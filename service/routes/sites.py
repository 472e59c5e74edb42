"""Taking sites' forecasts and state."""

from typing import Annotated

from fastapi import Body

from cyclewise.schemas.forecast import ForecastUpdate
from cyclewise.schemas.replies import Accepted
from cyclewise.schemas.state import StateReport
from cyclewise.service import examples
from cyclewise.service.access import Access
from cyclewise.service.examples import shown
from cyclewise.service.routing import SiteId, TheCaller, TheStore, guarded_router, refusals

feeding = guarded_router(Access.FEED_SITE, "Sites")
ROUTERS = (feeding,)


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
