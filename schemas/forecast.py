"""What a site expects: series, outages and SoC targets."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from cyclewise.schemas import limits
from cyclewise.schemas.base import AssetId, Fraction, Model, Number, Time

POWER_SERIES = ("load_kw", "pv_kw", "wind_kw")
PRICE_SERIES = ("import_price", "export_price")
SERIES_NAMES = POWER_SERIES + PRICE_SERIES


class Series(Model):
    """Evenly spaced values, each the mean over its step."""

    start: Time
    step_minutes: Annotated[float, Field(strict=True, ge=1 / 60, le=31 * 24 * 60)]
    values: Annotated[list[Number], Field(min_length=1, fail_fast=True)]

    @model_validator(mode="after")
    def _ends_in_range(self) -> Self:
        if self.start.year + len(self.values) * self.step_minutes / (366 * 24 * 60) > limits.LAST_YEAR + 1:
            raise ValueError(f"runs past the year {limits.LAST_YEAR}; check step_minutes")
        return self

    @property
    def end(self) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * len(self.values))


def _within(largest: float) -> AfterValidator:
    def check(series: Series) -> Series:
        if len(series.values) > limits.MAX_SERIES_VALUES:
            raise ValueError(
                f"has {len(series.values)} values, over the limit of {limits.MAX_SERIES_VALUES}; "
                "send a shorter span or longer steps"
            )
        if max(series.values) > largest or min(series.values) < -largest:
            index = next(i for i, value in enumerate(series.values) if abs(value) > largest)
            raise ValueError(f"has values[{index}] past the limit of ±{largest:g}; check its unit")
        return series

    return AfterValidator(check)


def _form(value: Any) -> str:
    return "<pieces>" if isinstance(value, list) else "<series>"


PowerSeries = Annotated[Series, _within(limits.MAX_POWER_KW)]
PriceSeries = Annotated[Series, _within(limits.MAX_PRICE)]
_PIECES = Field(min_length=1, max_length=limits.MAX_SERIES_PIECES)
PowerPieces = Annotated[
    Annotated[PowerSeries, Tag("<series>")] | Annotated[list[PowerSeries], _PIECES, Tag("<pieces>")],
    Discriminator(_form),
]
PricePieces = Annotated[
    Annotated[PriceSeries, Tag("<series>")] | Annotated[list[PriceSeries], _PIECES, Tag("<pieces>")],
    Discriminator(_form),
]


class Outage(Model):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError("does not end after it starts; give an end later than the start")
        return self


class SocTarget(Model):
    """At least this SoC at that time."""

    battery: AssetId
    at: Time
    soc: Fraction


Outages = Annotated[list[Outage], Field(max_length=limits.MAX_EVENTS)]
SocTargets = Annotated[list[SocTarget], Field(max_length=limits.MAX_EVENTS)]


class ForecastUpdate(Model):
    """Any subset. Newer values replace older ones where they overlap; a list replaces the stored list."""

    load_kw: PowerSeries | None = None
    pv_kw: PowerSeries | None = None
    wind_kw: PowerSeries | None = None
    import_price: PriceSeries | None = None
    export_price: PriceSeries | None = None
    outages: Outages | None = None
    soc_targets: SocTargets | None = None


class Forecast(Model):
    """Everything known. A series pieced together from unlike steps is a list, in which later ones win."""

    load_kw: PowerPieces
    pv_kw: PowerPieces | None = None
    wind_kw: PowerPieces | None = None
    import_price: PricePieces | None = None
    export_price: PricePieces | None = None
    outages: Outages = []
    soc_targets: SocTargets = []

    def pieces(self, name: str) -> list[Series]:
        """The named series, oldest piece first; empty if the site has none."""
        held: Series | list[Series] | None = getattr(self, name)
        return [held] if isinstance(held, Series) else held or []
