"""A battery's type of cell, and its datasheet's ratings."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from cyclewise.schemas.base import Model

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


Cell = Annotated[Annotated[CellType, Tag("<type>")] | Annotated[RatedCell, Tag("<rated>")], Discriminator(_form)]
