"""A site's shares of its group's limits, as a plan request carries them."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from cyclewise.schemas import limits
from cyclewise.schemas.base import Model, Number, Time

_MOST_EDGES = 10 * limits.MAX_HORIZON_STEPS


class SiteShares(Model):
    """Limits beside the site's own. Null is none, and a negative one demands that much the other way."""

    edges: Annotated[list[Time], Field(min_length=2, max_length=_MOST_EDGES)] = Field(
        description="A step ends at each."
    )
    import_kw: list[Number | None] = Field(description="From each edge to the next.")
    export_kw: list[Number | None]
    renewed_seconds: Annotated[float, Field(strict=True, gt=0, le=limits.MAX_HORIZON_MINUTES * 60)] = Field(
        description="How soon they are dealt anew, and so for how long a forecast error has to be met."
    )

    @model_validator(mode="after")
    def _fit_their_edges(self) -> Self:
        if any(end <= start for start, end in pairwise(self.edges)):
            raise ValueError("has edges that do not rise; give them in order")
        if {len(self.import_kw), len(self.export_kw)} != {len(self.edges) - 1}:
            raise ValueError("has the wrong number of values; give each way one fewer than there are edges")
        return self
