"""A typed client of the HTTP API, and the controller's plant interface. These exports are public."""

from client.api import Client, Poll
from client.errors import ClientError, ServiceError, UnreachableError
from client.plant import Command, Measurement, Plant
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
    "Command",
    "ForecastUpdate",
    "Measurement",
    "Plan",
    "PlanRequest",
    "Plant",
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
