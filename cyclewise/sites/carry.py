"""Between reports, SoC and the generators are taken to follow the last plan."""

from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic import BaseModel

from cyclewise.assets.battery.physics import power_range_kw, soc_after
from cyclewise.schemas.plan import Plan, Step
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import GeneratorState
from cyclewise.sites.state import SocReading, StoredGenerator

# A report this young is the present state.
_FRESH_SECONDS = 1.0


class CarriedSoc(BaseModel):
    soc: float
    source: SocReading


class CarriedGenerator(BaseModel):
    state: GeneratorState
    source: StoredGenerator


class Carried(BaseModel):
    """Where a plan started, and from which reports. The next plan goes on from here if they still stand."""

    batteries: dict[str, CarriedSoc] = {}
    generators: dict[str, CarriedGenerator] = {}


class Course(BaseModel):
    """The last plan, with where it started."""

    plan: Plan
    start: Carried

    def parts(self, since: float, until: float) -> Iterator[tuple[float, float, Step]]:
        for step in self.plan.steps:
            start, end = max(step.start.timestamp(), since), min(step.end.timestamp(), until)
            if start >= until:
                return
            if start < end:
                yield start, end, step


def carried_soc(
    battery: Battery, reading: SocReading, soh: float, course: Course | None, now: float
) -> float:
    """Time that the plan does not cover is taken as idle."""
    soc, time = reading.soc, reading.at
    if now - time < _FRESH_SECONDS:
        return soc
    if course is not None:
        before = course.start.batteries.get(battery.id)
        if before is not None and before.source == reading:
            soc, time = before.soc, max(time, course.plan.steps[0].start.timestamp())
        for start, end, step in course.parts(time, now):
            if battery.id in step.batteries:
                soc = soc_after(battery, soc, 0.0, (start - time) / 3600, soh)
                hours = (end - start) / 3600
                least_kw, most_kw = power_range_kw(battery, soc, hours, soh)
                power_kw = min(max(step.batteries[battery.id].power_kw, least_kw), most_kw)
                soc, time = _within_limits(battery, soc, power_kw, hours, soh), end
    return soc_after(battery, soc, 0.0, max(now - time, 0.0) / 3600, soh)


def _within_limits(battery: Battery, soc: float, power_kw: float, hours: float, soh: float) -> float:
    # Rounding must not leave the SoC a hair outside a limit, which would be warned of.
    idle_soc = soc_after(battery, soc, 0.0, hours, soh)
    end_soc = soc_after(battery, soc, power_kw, hours, soh)
    return min(max(end_soc, min(idle_soc, battery.soc_min)), max(idle_soc, battery.soc_max))


def carried_generator(
    generator_id: str, report: StoredGenerator, course: Course | None, now: float
) -> GeneratorState:
    state = GeneratorState(on=report.on, since=report.since)
    time = report.at or 0.0
    if course is None or now - time < _FRESH_SECONDS:
        return state
    before = course.start.generators.get(generator_id)
    followed = before is not None and before.source == report
    if before is not None and followed:
        state = before.state
    for start, _, step in course.parts(time, now):
        setpoint = step.generators.get(generator_id)
        # A report made during a step outranks what that step asked for.
        overruled = not followed and report.at is not None and step.start.timestamp() <= time
        if setpoint is not None and setpoint.on != state.on and not overruled:
            state = GeneratorState(on=setpoint.on, since=datetime.fromtimestamp(start, UTC))
    return state
