"""A typed client of the HTTP API. What this module exports is public, and stays so."""

from client.api import Client, Poll
from client.errors import ClientError, ServiceError, UnreachableError
from schemas.forecast import ForecastUpdate, Series
from schemas.plan import Plan, Setpoints, Step
from schemas.replies import Accepted, SiteWear
from schemas.request import PlanRequest
from schemas.site import Site
from schemas.state import StateReport

__all__ = [
    "Accepted",
    "Client",
    "ClientError",
    "ForecastUpdate",
    "Plan",
    "PlanRequest",
    "Poll",
    "Series",
    "ServiceError",
    "Setpoints",
    "Site",
    "SiteWear",
    "StateReport",
    "Step",
    "UnreachableError",
]
