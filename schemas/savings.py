"""What sites have cost and saved, by their readings."""

import datetime

from pydantic import Field

from cyclewise.schemas.plan import Cost, Reply


class SavingsFigures(Reply):
    cost: Cost = Field(description="From readings, at the prices that held then. Wear is from the ledger.")
    without_batteries: float | None = Field(
        description="The bill with the batteries' measured power moved onto the grid. Null with no grid."
    )
    saving: float | None = Field(description="That, less `cost.total`.")
    coverage: float = Field(description="The share of the time that was measured. A hole is never filled in.")


class SavingsDay(SavingsFigures):
    date: datetime.date = Field(description="On the site's clock.")


class Savings(Reply):
    currency: str
    days: list[SavingsDay]
    total: SavingsFigures
    notes: list[str] = Field(default=[], description="What these figures leave out.")


class MonthSavings(Reply):
    """The sum over the sites that share a currency, each in the present month of its own clock."""

    currency: str
    sites: int = Field(description="Those with a measured day this month.")
    cost: float = Field(description="Wear included.")
    wear: float
    saving: float | None = Field(description="Of those with a grid. Null if none has one.")
    coverage: float = Field(description="The share of their month so far that was measured.")


class FleetSavings(Reply):
    at: datetime.datetime
    this_month: list[MonthSavings] = Field(description="One for each currency.")
