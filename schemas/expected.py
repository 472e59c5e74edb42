"""What was forecast and planned for a site's last days, to set beside its readings."""

from datetime import date

from pydantic import Field

from cyclewise.schemas.plan import Reply
from cyclewise.schemas.readings import MeasuredSeries, Readings


class Expectations(Reply):
    """Quarter hours, like readings. Null where nothing was expected."""

    forecast: Readings = Field(description="Load, PV and wind, as first forecast on each day.")
    replayed: list[date] = Field(
        description="Days with no such record, in whole or part. There it is what the readings would have "
        "given at midnight."
    )
    plan: Readings = Field(description="The grid and each asset, by the first plan of each quarter hour.")
    soc: dict[str, MeasuredSeries] = Field(description="By battery, the SoC that those plans began from.")
    import_price: MeasuredSeries | None = None
    export_price: MeasuredSeries | None = None
