"""Replies on the health of sites and of the service."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from cyclewise.schemas.plan import Reply, Status

Health = Literal["ok", "waiting", "attention"]


class Reason(Reply):
    code: str = Field(
        description="Needs attention: `plan_stale`, `planning_failed`, `fallback`, `load_shed`, "
        "`forecast_running_out`, `readings_stale`, "
        "`state_stale`, `controller_silent`, `grid_down`, `battery_low`, "
        "`battery_hot`, `battery_cold`, `battery_worn`. "
        "Waiting: `waiting_for_forecast`, `waiting_for_state`, `waiting_for_plan`. "
        "In any health: `override`."
    )
    message: str


class SiteSummary(Reply):
    id: str
    name: str
    health: Health
    reasons: list[Reason]
    plan_status: Status | None
    planned_at: datetime | None
    reported_at: datetime | None = Field(description="The time of the newest state report.")
    polled_at: datetime | None = Field(
        description="When a site token last asked for setpoints, to within a quarter of a period."
    )


class SitePage(Reply):
    sites: list[SiteSummary]
    total: int = Field(description="Sites that match, on all pages.")
    next_offset: int | None = Field(description="The `offset` of the next page; null on the last.")


class HealthCounts(Reply):
    total: int
    ok: int
    waiting: int
    attention: int


class Queue(Reply):
    depth: int = Field(description="Solves that are due and have not started.")
    age_seconds: float = Field(description="How long the oldest of them has waited.")
    running: int


class Worker(Reply):
    name: str
    processes: int = Field(description="How many plans it solves at once.")
    seen_at: datetime


class SolveSeconds(Reply):
    """Over the latest thousand plans; null before the first."""

    count: int
    p50: float | None
    p95: float | None
    p99: float | None
    max: float | None


class Fleet(Reply):
    at: datetime
    sites: HealthCounts
    queue: Queue
    workers: list[Worker]
    solve_seconds: SolveSeconds
    attention: list[SiteSummary] = Field(
        description="Up to 50 sites that need attention; `GET /v1/sites?health=attention` pages through all."
    )
    store_problem: str | None = Field(
        default=None,
        description="Why the store cannot be relied on, and what to do. "
        "While it takes no writes, workers cannot report, and drop out of `workers`.",
    )


class Probe(Reply):
    status: Literal["ok"] = "ok"
