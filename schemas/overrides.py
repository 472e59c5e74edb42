"""Overrides: an operator holds an asset at a power, for a time."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, Field

from cyclewise.schemas import limits
from cyclewise.schemas.base import PLAIN_TEXT, AssetId, Model, Time
from cyclewise.schemas.bookings import Interval

HeldKw = Annotated[
    float,
    Field(
        strict=True,
        ge=-limits.MAX_POWER_KW,
        le=limits.MAX_POWER_KW,
        description="0 takes it out of service. A battery's is positive when discharging; "
        "a generator's is its output, and a load's what it draws.",
    ),
]
Note = Annotated[str, Field(max_length=200, pattern=PLAIN_TEXT, description="Why, for whoever sees it.")]


class Override(Interval):
    """That battery, generator or load is held at this power, as far as its own limits allow."""

    asset: AssetId
    power_kw: HeldKw
    note: Note | None = None


class OverrideRequest(Model):
    asset: AssetId
    start: Time | None = Field(default=None, description="Left out: now.")
    end: Time
    power_kw: HeldKw
    note: Note | None = None


class OverrideInfo(Override):
    id: str
    created_at: Time
    by_token_id: str
    by_name: str | None

    def plain(self) -> Override:
        return Override(**self.model_dump(include=set(Override.model_fields)))


class OverrideList(Model):
    overrides: list[OverrideInfo] = Field(description="Those in force or still to come, earliest first.")


Held = TypeVar("Held", bound=Override)


def _one_at_a_time(overrides: list[Override]) -> list[Override]:
    ordered = sorted(enumerate(overrides), key=lambda pair: (pair[1].asset, pair[1].start))
    for (index, one), (next_index, following) in pairwise(ordered):
        if clash(one, following):
            raise ValueError(f"holds {one.asset!r} twice at once, in [{index}] and [{next_index}]; keep one")
    return overrides


Overrides = Annotated[list[Override], Field(max_length=limits.MAX_BOOKINGS), AfterValidator(_one_at_a_time)]


def clash(one: Override, other: Override) -> bool:
    return one.asset == other.asset and one.start < other.end and other.start < one.end


def in_force(overrides: Iterable[Held], time: float) -> list[Held]:
    return [one for one in overrides if one.start.timestamp() <= time < one.end.timestamp()]
