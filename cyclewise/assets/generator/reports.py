"""A generator's reports, and whether it runs between them."""

from datetime import UTC, datetime

from pydantic import BaseModel

from cyclewise.assets.reports import FRESH_SECONDS, Course, Reports
from cyclewise.schemas.state import GeneratorReport, GeneratorState


class StoredGenerator(Reports):
    on: bool = False
    since: datetime | None = None
    at: float | None = None
    """When `on` was last reported."""

    def take(self, report: GeneratorReport, at: float, now: float) -> None:
        if report.on is not None:
            if self.at is not None and report.on != self.on:
                # The stored time belongs to the spell that has just ended.
                self.since = datetime.fromtimestamp(at, UTC)
            self.on, self.at = report.on, at
        if report.since is not None:
            self.since, self.at = min(report.since, datetime.fromtimestamp(now, UTC)), at


class CarriedGenerator(BaseModel):
    state: GeneratorState
    source: StoredGenerator


def carried_generator(
    generator_id: str,
    report: StoredGenerator,
    before: CarriedGenerator | None,
    course: Course | None,
    now: float,
) -> GeneratorState:
    """Its state if it has followed the plan since the report."""
    state = GeneratorState(on=report.on, since=report.since)
    time = report.at or 0.0
    if course is None or now - time < FRESH_SECONDS:
        return state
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
