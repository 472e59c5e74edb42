"""Demand charges, and the meter's readings that they are billed on."""

from typing import Annotated

from pydantic import AfterValidator, Field

from cyclewise.schemas import limits
from cyclewise.schemas.base import WHOLE_NUMBER, AssetId, Model, Penalty, PowerKw, first_repeat
from cyclewise.schemas.schedule import Span


class DemandCharge(Model):
    """Billed by calendar month, on the greatest interval within its periods."""

    id: AssetId
    price_per_kw: Penalty
    periods: Annotated[list[Span], Field(min_length=1, max_length=limits.MAX_PERIODS)] | None = Field(
        default=None, description="Left out: always."
    )
    expected_peak_kw: PowerKw = Field(
        default=0.0,
        description="A peak that each month will reach anyway. Plans count it as already paid for.",
    )


def _divides_an_hour(minutes: int) -> int:
    if 60 % minutes:
        raise ValueError("does not divide an hour; use a length such as 5, 15, 30 or 60")
    return minutes


def _distinct(charges: list[DemandCharge]) -> list[DemandCharge]:
    if (repeat := first_repeat(charge.id for charge in charges)) is not None:
        raise ValueError(f"has two charges with the id {repeat!r}; give each its own id")
    return charges


IntervalMinutes = Annotated[
    int, Field(strict=True, ge=1, le=60), WHOLE_NUMBER, AfterValidator(_divides_an_hour)
]
DemandCharges = Annotated[
    list[DemandCharge], Field(max_length=limits.MAX_DEMAND_CHARGES), AfterValidator(_distinct)
]
PeaksKw = Annotated[dict[AssetId, PowerKw], Field(max_length=limits.MAX_DEMAND_CHARGES)]
IntervalKwh = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_ENERGY_KWH)]
