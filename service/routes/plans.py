"""Reading plans, and asking for them."""

from typing import Annotated

from fastapi import Body, HTTPException, Path, Request, Response

from cyclewise.schemas.plan import Plan
from cyclewise.schemas.replies import Job, PlanHistory
from cyclewise.schemas.request import PlanRequest
from cyclewise.service import examples
from cyclewise.service.access import Access
from cyclewise.service.addresses import public_path
from cyclewise.service.examples import shown
from cyclewise.service.plannable import require_plannable_request
from cyclewise.service.routing import (
    SiteId,
    TheCaller,
    TheStore,
    guarded_router,
    json_reply,
    not_planned,
    refusals,
)
from cyclewise.store.facade import Store
from cyclewise.store.plan_bytes import PackedPlan

reading = guarded_router(Access.VIEW_SITE, "Plans")
asking = guarded_router(Access.OPERATE, "Plans")
following = guarded_router(Access.VIEW, "Plans")
ROUTERS = (reading, asking, following)

PlanId = Annotated[str, Path(description="A plan's id, or `latest`.", openapi_examples=shown("latest"))]
JobId = Annotated[str, Path(description="The `id` in the reply of a re-plan or of `POST /v1/plans`.")]


@reading.get("/v1/sites/{site_id}/plan", response_model=Plan, responses=refusals(404))
async def get_latest_plan(site_id: SiteId, store: TheStore) -> Response:
    """The whole plan, with its costs and warnings."""
    plan = await store.plans.latest_json(site_id)
    if plan is None:
        raise await not_planned(store, site_id)
    return json_reply(plan)


@reading.get("/v1/sites/{site_id}/plans", responses=refusals(404))
async def list_plans(site_id: SiteId, store: TheStore) -> PlanHistory:
    """The latest 24 plans, without their steps; fewer where plans are large."""
    return PlanHistory(plans=[plan.summary for plan in await store.plans.history(site_id)])


@reading.get("/v1/sites/{site_id}/plans/{plan_id}", response_model=Plan, responses=refusals(404))
async def get_plan(site_id: SiteId, plan_id: PlanId, store: TheStore) -> Response:
    """One plan of the history."""
    return json_reply((await _kept_plan(store, site_id, plan_id)).plan_json)


@reading.get(
    "/v1/sites/{site_id}/plans/{plan_id}/request", response_model=PlanRequest, responses=refusals(404)
)
async def get_plan_request(site_id: SiteId, plan_id: PlanId, store: TheStore) -> Response:
    """Everything the plan was made from. `cyclewise plan` and `POST /v1/plans` replay it."""
    return json_reply((await _kept_plan(store, site_id, plan_id)).request_json)


@asking.post("/v1/sites/{site_id}/replan", status_code=202, responses=refusals(404, 409))
async def replan(site_id: SiteId, store: TheStore, call: Request, response: Response) -> Job:
    """Plan the site now. Poll the job at the reply's `Location`."""
    job = await store.jobs.queue_replan(site_id)
    if job is None:
        raise await not_planned(store, site_id, 409)
    response.headers["Location"] = public_path(call, f"/v1/jobs/{job.id}")
    return job


@asking.post("/v1/plans", status_code=202)
async def solve_request(
    request: Annotated[PlanRequest, Body(openapi_examples=shown(examples.PLAN_REQUEST))],
    store: TheStore,
    caller: TheCaller,
    call: Request,
    response: Response,
) -> Job:
    """Solve a plan request that belongs to no stored site. Poll the job at the reply's `Location`."""
    require_plannable_request(request)
    job = await store.jobs.queue_request(request, caller.tag)
    response.headers["Location"] = public_path(call, f"/v1/jobs/{job.id}")
    return job


@following.get("/v1/jobs/{job_id}", responses=refusals(404))
async def get_job(job_id: JobId, store: TheStore, caller: TheCaller) -> Job:
    """A job's status and, once it is done, its plan."""
    job = await store.jobs.read(job_id, caller.tag)
    if job is None:
        raise HTTPException(404, f"There is no job {job_id!r}; a finished one is kept for up to an hour.")
    return job


async def _kept_plan(store: Store, site_id: str, plan_id: str) -> PackedPlan:
    plan = await store.plans.find(site_id, plan_id)
    if plan is not None:
        return plan
    if plan_id == "latest":
        raise await not_planned(store, site_id)
    raise HTTPException(
        404, f"No plan {plan_id!r} is kept; GET /v1/sites/{site_id}/plans lists those that are."
    )
