"""A generator's reports, and whether it runs between them."""

from datetime import UTC, datetime

from pydantic import BaseModel

from cyclewise.assets.reports import FRESH_SECONDS, Course, Switched
from cyclewise.schemas.state import GeneratorState


class StoredGenerator(Switched):
    """Whether it runs is all that a generator reports."""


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
        overruled = not followed and report.overrules(step)
        if setpoint is not None and setpoint.on != state.on and not overruled:
            state = GeneratorState(on=setpoint.on, since=datetime.fromtimestamp(start, UTC))
    return state
