"""Fitting a cycle-life curve to a datasheet."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cyclewise.schemas import limits
from cyclewise.schemas.base import Model, Money
from cyclewise.schemas.plan import PlanWarning, Reply
from cyclewise.schemas.wear import CyclePoints


class FitRequest(Model):
    points: CyclePoints
    replacement_cost: Money | None = Field(default=None, description="With `capacity_kwh`: adds costs.")
    capacity_kwh: Annotated[float, Field(strict=True, ge=0.01, le=limits.MAX_ENERGY_KWH)] | None = None

    @model_validator(mode="after")
    def _price_has_its_capacity(self) -> Self:
        if (self.replacement_cost is None) != (self.capacity_kwh is None):
            raise ValueError("a cost per kWh needs replacement_cost and capacity_kwh; give both or neither")
        return self


class FittedPoint(Reply):
    dod: float
    cycles: float
    fitted_cycles: float
    error: float = Field(description="fitted_cycles / cycles − 1.")


class DensityPoint(Reply):
    soc: float
    life_per_soc: float = Field(description="Life used by moving the SoC here, per unit of SoC.")
    cost_per_kwh: float | None = Field(description="The same in money per kWh stored or drawn, at 25 °C.")


class FitReply(Reply):
    """N(d) = a0·d^−a1·e^(−a2·d) cycles at depth d."""

    a0: float
    a1: float
    a2: float
    max_error: float = Field(description="The largest relative error in cycles, over the points.")
    points: list[FittedPoint]
    density: list[DensityPoint] = Field(description="The wear density at each 1% of SoC, from 0 to 0.99.")
    least_density: DensityPoint
    mean_cost_per_kwh: float | None = Field(
        description="The density's mean over all SoC, by which batteries compare. Null without a price."
    )
    warnings: list[PlanWarning]
