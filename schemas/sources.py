"""What the next plan would be told, and where each part of that comes from."""

from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from cyclewise.schemas.forecast import Forecast, PowerPieces
from cyclewise.schemas.plan import Reply

Source = Literal["posted", "feed", "learned", "arrays", "day_before", "schedule", "missing"]


class SourceSpan(Reply):
    start: datetime
    end: datetime
    source: Source


class SourcedForecast(Forecast):
    """The `forecast` of a plan request made now, with its sources."""

    model_config = ConfigDict(extra="ignore")

    load_kw: PowerPieces | None = None  # type: ignore[assignment]
    at: datetime
    sources: dict[str, list[SourceSpan]] = Field(description="For each series, from `at` to the horizon.")
    notes: list[str] = Field(default=[], description="Reasons to doubt what was learned.")
