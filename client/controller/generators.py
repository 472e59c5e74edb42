"""Which generators run: those the step names, within their minimum times, and any that the lights need."""

from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel

from client.controller.saving import Saved
from schemas.plan import Step
from schemas.site import Generator, Site
from schemas.state import GeneratorReport, GeneratorState

# A generator is started this long before it is needed, and counts as failed if it takes longer.
START_SECONDS = 60.0
# One that was started to save the load runs this long, and stops once the rest can carry on as long.
RESCUE_SECONDS = 600.0

Sheds = Callable[[Collection[str], float], bool]
"""Whether load would be shed within so many seconds with only these generators running."""


class _Spells(BaseModel):
    generators: dict[str, GeneratorState] = {}


class Generators:
    def __init__(self, folder: Path | None) -> None:
        self._spells = Saved(_Spells, folder, "generators.json")
        self._asked_at: dict[str, float] = {}
        self._rescuing_since: dict[str, float] = {}

    def observe(
        self, site: Site, reports: Mapping[str, GeneratorReport], now: float
    ) -> dict[str, GeneratorState]:
        """Each one's state. Where the plant does not say, it is as commanded, since it was seen to change."""
        before = (self._spells.value or _Spells()).generators
        states = {}
        for name in (generator.id for generator in site.generators):
            report, known = reports.get(name, GeneratorReport()), before.get(name, GeneratorState())
            on = name in self._asked_at if report.on is None else report.on
            since = known.since if on == known.on else datetime.fromtimestamp(now, UTC)
            states[name] = GeneratorState(on=on, since=report.since or since)
        self._spells.keep(_Spells(generators=states))
        return states

    def choose(
        self, site: Site, step: Step, states: Mapping[str, GeneratorState], now: float, sheds: Sheds
    ) -> set[str]:
        planned = {name for name, setpoint in step.generators.items() if setpoint.on}
        free = [g.id for g in site.generators if not _owes_time(g, states[g.id], now)]
        chosen = {name for name, state in states.items() if (name in planned if name in free else state.on)}
        failed = {
            name
            for name, asked_at in self._asked_at.items()
            if name in states and not states[name].on and now - asked_at > START_SECONDS
        }
        for name, since in list(self._rescuing_since.items()):
            if name in planned or name not in states or (name not in free and not states[name].on):
                del self._rescuing_since[name]
            elif now - since < RESCUE_SECONDS or sheds(chosen - failed - {name}, RESCUE_SECONDS):
                chosen.add(name)
            else:
                del self._rescuing_since[name]
        # Where the plan itself sheds, it has found that to be cheaper or unavoidable.
        for name in sorted(free, key=lambda name: not states[name].on) if not step.unserved_kw else ():
            if name not in chosen and sheds(chosen - failed, START_SECONDS):
                chosen.add(name)
                self._rescuing_since[name] = now
        return chosen

    def commanded(self, on: Collection[str], now: float) -> None:
        self._asked_at = {name: self._asked_at.get(name, now) for name in on}


def _owes_time(generator: Generator, state: GeneratorState, now: float) -> bool:
    minutes = generator.min_up_minutes if state.on else generator.min_down_minutes
    return state.since is not None and minutes > 0 and now < state.since.timestamp() + 60 * minutes
