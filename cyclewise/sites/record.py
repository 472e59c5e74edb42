"""Everything that a site has been told and has told."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from cyclewise.schemas import limits
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.fleet import Reason
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery, Site
from cyclewise.schemas.state import BatteryState, State, StateReport, WearCorrection
from cyclewise.sites.assets import require_asset
from cyclewise.sites.carry import (
    Carried,
    CarriedGenerator,
    CarriedSoc,
    Course,
    carried_generator,
    carried_soc,
)
from cyclewise.sites.forecast import StoredForecast, shown_time
from cyclewise.sites.state import StoredGenerator, StoredState
from cyclewise.store.errors import FieldError
from cyclewise.wear import ledger
from cyclewise.wear.jumps import record_possible
from cyclewise.wear.ledger import Ledger

# A smaller lead is not worth a note.
_NOTED_LEAD_SECONDS = 2


@dataclass
class SiteRecord:
    site: Site
    forecast: StoredForecast = field(default_factory=StoredForecast)
    state: StoredState = field(default_factory=StoredState)
    ledgers: dict[str, Ledger] = field(default_factory=dict)

    def replace_site(self, site: Site) -> None:
        """Forget the state of assets that are gone or replaced, but not at once their wear."""
        serials = {key: held.serial for key, held in self.ledgers.items()}
        serials = {battery.id: battery.serial or serials.get(battery.id) for battery in self.site.batteries}
        battery_ids = {battery.id for battery in site.batteries}
        same = {
            b.id for b in site.batteries if b.id in serials and ledger.same_serial(serials[b.id], b.serial)
        }
        generator_ids = {generator.id for generator in site.generators}
        state, forecast = self.state, self.forecast
        state.batteries = {key: held for key, held in state.batteries.items() if key in same}
        state.generators = {key: held for key, held in state.generators.items() if key in generator_ids}
        forecast.soc_targets = [target for target in forecast.soc_targets if target.battery in battery_ids]
        # A battery that was left out by mistake finds its ledger again.
        absent = sorted(self.ledgers.keys() - battery_ids, key=lambda key: self.ledgers[key].at)
        for key in absent[: -limits.MAX_BATTERIES]:
            del self.ledgers[key]
        for battery in site.batteries:
            if (held := self.ledgers.get(battery.id)) and held.serial is None:
                self.ledgers[battery.id] = held.model_copy(update={"serial": battery.serial})
        self.site = site

    def take_report(self, report: StateReport, now: float) -> list[str]:
        """Merge a report and count its wear. Gives notes on what was not taken as it stood."""
        at = self.state.merge(report, self.site, now)
        if at is None:
            newest = shown_time(self.state.at or now)
            return [f"This report is older than the stored one of {newest}, so it was ignored."]
        notes = []
        if report.at and (lead_seconds := report.at.timestamp() - now) > _NOTED_LEAD_SECONDS:
            notes.append(
                f"This report is dated {lead_seconds:.0f} seconds ahead of the service's clock, "
                "so it was taken as of now; check the site's clock."
            )
        for battery in self.site.batteries:
            reported = report.batteries.get(battery.id)
            if reported is not None and reported.soc is not None:
                notes += self._count_wear(battery, reported.soc, datetime.fromtimestamp(at, UTC))
        return notes

    def _count_wear(self, battery: Battery, soc: float, at: datetime) -> list[str]:
        held, before = self.state.batteries[battery.id], self.ledgers.get(battery.id)
        after = record_possible(before, battery, [at], [soc], [held.temperature_c], held.soh)
        self.ledgers[battery.id] = after
        if after.jump is None or (before and before.jump_count == after.jump_count):
            return []
        seconds = (at - after.jump.believed_at).total_seconds()
        return [
            f"Battery {battery.id!r} cannot go from a SoC of {after.soc:g} to {soc:g} in {seconds:,.1f} "
            "seconds at its power. That is taken as its new SoC, but the move is not counted as wear."
        ]

    def correct_wear(self, correction: WearCorrection) -> None:
        batteries = {battery.id: battery for battery in self.site.batteries}
        for key, figures in correction.batteries.items():
            require_asset("batteries", key, self.site.batteries)
            held = self.ledgers.get(key)
            if held is None or not ledger.belongs_to(held, batteries[key]):
                raise FieldError(
                    "batteries",
                    f"names {key!r}, which has reported no SoC and so has no ledger yet",
                    "set its initial_life_used in the site",
                )
            self.ledgers[key] = ledger.corrected(
                held, batteries[key], figures.life_used, figures.equivalent_full_cycles
            )

    def ready_at(self, now: float) -> float | None:
        """From when it can be planned with what it has now."""
        return None if self._unreported() else self.forecast.plannable_from(now)

    def waiting_for(self, now: float) -> list[Reason]:
        reasons = []
        if lacking := self.forecast.lacking(now):
            message = f"No {' or '.join(lacking)} forecast covers the present; post one to its /forecasts."
            if (start := self.forecast.plannable_from(now)) is not None:
                message += f" What is stored will do from {shown_time(start)}."
            reasons.append(Reason(code="waiting_for_forecast", message=message))
        if unreported := self._unreported():
            message = (
                f"No SoC has been reported for {', '.join(map(repr, unreported))}; post it to its /state."
            )
            reasons.append(Reason(code="waiting_for_state", message=message))
        return reasons

    def battery_state(self, battery: Battery, course: Course | None, now: float) -> BatteryState | None:
        held = self.state.batteries.get(battery.id)
        if held is None or held.reading is None:
            return None
        return BatteryState(
            soc=carried_soc(battery, held.reading, held.soh, course, now),
            soh=held.soh,
            temperature_c=held.temperature_c,
            open_cycles=ledger.open_cycles(self.ledgers.get(battery.id), battery),
        )

    def plan_request(self, course: Course | None, at: datetime) -> tuple[PlanRequest, Carried]:
        now, carried, batteries = at.timestamp(), Carried(), {}
        for battery in self.site.batteries:
            present, reading = self.battery_state(battery, course, now), self.state.reading_of(battery.id)
            if present is None or reading is None:
                raise InputError(f"No SoC has been reported for {battery.id!r}.")
            batteries[battery.id] = present
            carried.batteries[battery.id] = CarriedSoc(soc=present.soc, source=reading)
        for generator in self.site.generators:
            report = self.state.generators.get(generator.id) or StoredGenerator()
            carried.generators[generator.id] = CarriedGenerator(
                state=carried_generator(generator.id, report, course, now), source=report
            )
        measured_at, peak_kw = self._measured_at_and_peak_kw(now)
        state = State(
            at=None if measured_at is None else datetime.fromtimestamp(measured_at, UTC),
            batteries=batteries,
            generators={key: generator.state for key, generator in carried.generators.items()},
            grid_connected=self.state.grid_connected,
            month_peak_kw=peak_kw,
        )
        forecast = self.forecast.for_plan(now, now + self.horizon_seconds)
        return PlanRequest(at=at, site=self.site, forecast=forecast, state=state), carried

    @property
    def horizon_seconds(self) -> float:
        return self.site.planning.horizon[-1].until_minutes * 60

    def _unreported(self) -> list[str]:
        return [battery.id for battery in self.site.batteries if self.state.reading_of(battery.id) is None]

    def _measured_at_and_peak_kw(self, now: float) -> tuple[float | None, float]:
        state = self.state
        if state.measured_at is None or state.month_peak_at is None:
            return state.measured_at, 0.0
        local = datetime.fromtimestamp(now, self.site.zone)
        month_start = datetime(local.year, local.month, 1, tzinfo=self.site.zone).timestamp()
        if state.month_peak_at < month_start:
            return state.measured_at, 0.0
        # The planner drops the peak of a state that is dated in an earlier month.
        return max(state.measured_at, month_start), state.month_peak_kw
