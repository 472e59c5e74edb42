"""A battery's type of cell, and its datasheet's ratings."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag
from pydantic_core import PydanticKnownError

from cyclewise.schemas.base import Model
from cyclewise.schemas.wear import NoWear, Wear

CellType = Literal["lfp", "nmc"]


class RatedCell(Model):
    """It is down to 80% after `rated_cycles` full cycles spread over `rated_years`, at 25 °C.

    A rating that is left out follows from the other, at one cycle a day.
    """

    type: CellType
    rated_cycles: Annotated[float, Field(strict=True, ge=100, le=100_000)] | None = None
    rated_years: Annotated[float, Field(strict=True, ge=1, le=100)] | None = None


def _form(value: Any) -> str:
    return "<rated>" if isinstance(value, dict | RatedCell) else "<type>"


Cell = Annotated[
    Annotated[CellType, Tag("<type>")] | Annotated[RatedCell, Tag("<rated>")], Discriminator(_form)
]

_MISSING = object()


def wear_left_out(known: dict[str, Any]) -> Any:
    """A battery's `wear` by default, given the fields before it."""
    return NoWear(model="none") if known.get("cell") else _MISSING


def _required(value: Any) -> Any:
    if value is _MISSING:
        raise PydanticKnownError("missing")
    return value


WearUnlessCell = Annotated[Wear, BeforeValidator(_required), Field(validate_default=True)]


class WearChoice(Model):
    """The two fields of a battery that say how it wears."""

    cell: Cell | None = None
    wear: WearUnlessCell = Field(default_factory=wear_left_out)
