"""Everything one solve needs."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from pydantic import model_validator

from cyclewise.schemas.base import Model, Time
from cyclewise.schemas.forecast import Forecast
from cyclewise.schemas.formats import added
from cyclewise.schemas.learned import Learned
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State


def require_known(field: str, ids: Iterable[str], assets: Sequence[Any]) -> None:
    """Refuse an id under `field` that is not one of these assets'."""
    known = [asset.id for asset in assets]
    for asset_id in ids:
        if asset_id not in known:
            mend = f"use one of {', '.join(map(repr, known))}" if known else "add it to the site first"
            raise ValueError(f"{field} names {asset_id!r}, which the site does not have; {mend}")


class PlanRequest(Model):
    at: Time
    site: Site
    forecast: Forecast
    state: State = State()
    learned: Learned | None = added(None, in_format=2, description="Null: the forecast is taken as certain.")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        require_known("state.batteries", self.state.batteries, self.site.batteries)
        require_known("state.generators", self.state.generators, self.site.generators)
        charges = self.site.grid.demand_charges if self.site.grid else []
        require_known("state.peaks_kw", self.state.peaks_kw, charges)
        targets = (target.battery for target in self.forecast.soc_targets)
        require_known("forecast.soc_targets", targets, self.site.batteries)
        for battery in self.site.batteries:
            if battery.id not in self.state.batteries:
                raise ValueError(
                    f"state.batteries has no soc for {battery.id!r}; report one for each battery"
                )
        return self

    def without_batteries(self) -> Self:
        return self.model_copy(
            update={
                "site": self.site.model_copy(update={"batteries": []}),
                "forecast": self.forecast.model_copy(update={"soc_targets": []}),
                "state": self.state.model_copy(update={"batteries": {}}),
            }
        )
