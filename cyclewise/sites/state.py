"""A site's state as the sum of its reports. Each part remembers when it was measured."""

import math
from datetime import UTC, datetime

from pydantic import BaseModel

from cyclewise.schemas.site import Site
from cyclewise.schemas.state import BatteryReport, GeneratorReport, StateReport
from cyclewise.sites.assets import require_asset
from cyclewise.sites.forecast import shown_time
from cyclewise.store.errors import FieldError

# Further ahead is a wrong date or UTC offset, and not a clock that drifts.
MAX_CLOCK_LEAD_SECONDS = 300


class SocReading(BaseModel):
    soc: float
    at: float


class StoredBattery(BaseModel):
    reading: SocReading | None = None
    soh: float = 1.0
    temperature_c: float = 25.0


class StoredGenerator(BaseModel):
    on: bool = False
    since: datetime | None = None
    at: float | None = None
    """When `on` was last reported."""


class StoredState(BaseModel):
    at: float | None = None
    batteries: dict[str, StoredBattery] = {}
    generators: dict[str, StoredGenerator] = {}
    grid_connected: bool = True
    month_peak_kw: float = 0.0
    month_peak_at: float | None = None
    older_before: float | None = None
    """Set while `at` is only when a report that was dated ahead arrived: it may be as old as this."""

    def merge(self, report: StateReport, site: Site, now: float) -> float | None:
        """Take in a report and give its time, never after `now`; or None if it is older than the stored."""
        for battery_id in report.batteries:
            require_asset("batteries", battery_id, site.batteries)
        for generator_id in report.generators:
            require_asset("generators", generator_id, site.generators)
        dated = report.at.timestamp() if report.at else now
        _require_not_ahead("at", dated, now)
        for generator_id, generator in report.generators.items():
            if generator.since is not None:
                _require_not_ahead(f"generators.{generator_id}.since", generator.since.timestamp(), now)
        # What is stored can be ahead too: another gateway's clock may be, or this one was set back.
        older_before = _earliest(self.older_before or self.at or -math.inf, now)
        if dated < older_before:
            return None
        at = self.at = min(max(dated, self.at or dated), now)
        self.older_before = None if dated == at else max(older_before, _earliest(dated, now))
        for battery_id, battery in report.batteries.items():
            _merge_battery(self.batteries.setdefault(battery_id, StoredBattery()), battery, at)
        for generator_id, generator in report.generators.items():
            _merge_generator(self.generators.setdefault(generator_id, StoredGenerator()), generator, at, now)
        if report.grid_connected is not None:
            self.grid_connected = report.grid_connected
        if report.month_peak_kw is not None:
            self.month_peak_kw, self.month_peak_at = report.month_peak_kw, at
        return at

    def reading_of(self, battery_id: str) -> SocReading | None:
        return self.batteries[battery_id].reading if battery_id in self.batteries else None

    @property
    def measured_at(self) -> float | None:
        """The time of the oldest SoC: reports that leave a battery out do not keep the state fresh."""
        return min((held.reading.at for held in self.batteries.values() if held.reading), default=self.at)


def _earliest(time: float, now: float) -> float:
    """A time that is ahead is in doubt by as much, the other way."""
    return time if time <= now else now - (time - now)


def _require_not_ahead(field: str, time: float, now: float) -> None:
    if time > now + MAX_CLOCK_LEAD_SECONDS:
        raise FieldError(
            field,
            f"is over {MAX_CLOCK_LEAD_SECONDS} seconds ahead of the service's clock ({shown_time(now)})",
            "check the site's clock and UTC offset, or leave it out",
        )


def _merge_battery(held: StoredBattery, report: BatteryReport, at: float) -> None:
    if report.soc is not None:
        held.reading = SocReading(soc=report.soc, at=at)
    if report.soh is not None:
        held.soh = report.soh
    if report.temperature_c is not None:
        held.temperature_c = report.temperature_c


def _merge_generator(held: StoredGenerator, report: GeneratorReport, at: float, now: float) -> None:
    if report.on is not None:
        if held.at is not None and report.on != held.on:
            # The stored time belongs to the spell that has just ended.
            held.since = datetime.fromtimestamp(at, UTC)
        held.on, held.at = report.on, at
    if report.since is not None:
        held.since, held.at = min(report.since, datetime.fromtimestamp(now, UTC)), at
