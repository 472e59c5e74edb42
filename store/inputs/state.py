"""A site's state as the sum of its reports. Each part remembers when it was measured."""

from datetime import UTC, datetime

from pydantic import BaseModel

from schemas.site import Site
from schemas.state import BatteryReport, GeneratorReport, StateReport
from store.errors import FieldError
from store.inputs.assets import require_asset
from store.inputs.forecast import shown_time

# A report from further ahead would shut out the true ones until its time came.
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

    def merge(self, report: StateReport, site: Site, now: float) -> float | None:
        """Take in a report and give its time, or None if it is older than the stored one."""
        for battery_id in report.batteries:
            require_asset("batteries", battery_id, site.batteries)
        for generator_id in report.generators:
            require_asset("generators", generator_id, site.generators)
        # A report with no time is the newest, even if the last one came from a clock that runs ahead.
        at = report.at.timestamp() if report.at else max(now, self.at or now)
        _require_not_ahead("at", at, now)
        for generator_id, generator in report.generators.items():
            if generator.since is not None:
                _require_not_ahead(f"generators.{generator_id}.since", generator.since.timestamp(), now)
        if self.at is not None and at < self.at:
            return None
        self.at = at
        for battery_id, battery in report.batteries.items():
            _merge_battery(self.batteries.setdefault(battery_id, StoredBattery()), battery, at)
        for generator_id, generator in report.generators.items():
            _merge_generator(self.generators.setdefault(generator_id, StoredGenerator()), generator, at)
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


def _merge_generator(held: StoredGenerator, report: GeneratorReport, at: float) -> None:
    if report.on is not None:
        if held.at is not None and report.on != held.on:
            # The stored time belongs to the spell that has just ended.
            held.since = datetime.fromtimestamp(at, UTC)
        held.on, held.at = report.on, at
    if report.since is not None:
        held.since, held.at = report.since, at
