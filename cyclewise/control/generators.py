"""Which generators run: those the step names, within their minimum times, and any that the lights need."""

from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from math import inf

from cyclewise.assets.generator.physics import is_quiet
from cyclewise.control.commitment import may_switch
from cyclewise.control.stand_down import StandDown
from cyclewise.schemas.plan import Step
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import GeneratorReport, GeneratorState

# A generator is started this long before it is needed, and counts as failed if it takes longer.
START_SECONDS = 60.0
# One that was started to save the load runs this long, and stops only if it can then rest as long.
RESCUE_SECONDS = 600.0

Sheds = Callable[[Collection[str], float], bool]
"""Whether load would be shed within so many seconds with only these generators running."""


class Generators:
    def __init__(self, states: Mapping[str, GeneratorState] | None = None) -> None:
        """`states` are those last observed, so that minimum times hold across a restart."""
        self._states = states or {}
        self._asked_at: dict[str, float] = {}
        self._rescuing_since: dict[str, float] = {}
        self.stand_down = StandDown()

    @property
    def rescuing(self) -> bool:
        """Whether one runs only because the load needed it."""
        return bool(self._rescuing_since)

    def observe(
        self, site: Site, reports: Mapping[str, GeneratorReport], now: float
    ) -> dict[str, GeneratorState]:
        """Each one's state. Where the plant does not say, it is as commanded, since it was seen to change."""
        states = {}
        for name in (generator.id for generator in site.generators):
            report, known = reports.get(name, GeneratorReport()), self._states.get(name, GeneratorState())
            on = name in self._asked_at if report.on is None else report.on
            since = known.since if on == known.on else datetime.fromtimestamp(now, UTC)
            states[name] = GeneratorState(on=on, since=report.since or since)
        self._states = states
        return states

    def choose(
        self,
        site: Site,
        step: Step | None,
        states: Mapping[str, GeneratorState],
        now: float,
        sheds: Sheds,
        reserve_kw: float = 0.0,
        held_kw: Mapping[str, float] | None = None,
        reversed_by_load: Collection[str] = (),
    ) -> set[str]:
        """With no step, each that runs goes on for as long as it is needed.

        `reserve_kw` is how much those that run should be able to give, quiet hours permitting.
        One in `held_kw` runs or rests as its override says, once its minimum times allow.
        Any other in `reversed_by_load` does the opposite of what the step says.
        """
        planned = {name for name, setpoint in step.generators.items() if setpoint.on} if step else set()
        held_kw = held_kw or {}
        planned = (planned - held_kw.keys()) | {name for name, kw in held_kw.items() if kw > 0}
        free = [g.id for g in site.generators if may_switch(g, states, now)]
        quiet = {g.id for g in site.generators if is_quiet(g, site.zone, now)}
        wanted = planned ^ (set(reversed_by_load) - held_kw.keys())
        chosen = {name for name, state in states.items() if (name in wanted if name in free else state.on)}
        failed = {
            name
            for name in states
            if not states[name].on and now - self._asked_at.get(name, now) > START_SECONDS
        }
        rescuing_since = {}
        for generator in site.generators:
            name, on = generator.id, states[generator.id].on
            since = self._rescuing_since.get(name, -inf if on and step is None else None)
            if since is None or name in planned or name in held_kw or not (on or name in free):
                continue
            pause_seconds = max(RESCUE_SECONDS, 60 * generator.min_down_minutes + START_SECONDS)
            if (now - since < RESCUE_SECONDS and name not in quiet) or sheds(
                chosen - failed - {name}, pause_seconds
            ):
                chosen.add(name)
                rescuing_since[name] = since
        # Where the plan itself sheds, it has found that to be cheaper or unavoidable.
        if not (step and step.unserved_kw):
            for name in sorted(free, key=lambda name: (name in quiet, not states[name].on)):
                ready_kw = sum(g.max_kw for g in site.generators if g.id in chosen - failed)
                for_reserve = ready_kw < reserve_kw and name not in quiet
                if (
                    name not in chosen
                    and name not in held_kw
                    and (for_reserve or sheds(chosen - failed, START_SECONDS))
                ):
                    chosen.add(name)
                    rescuing_since[name] = now
        self._rescuing_since = rescuing_since
        return chosen

    def commanded(self, on: Collection[str], now: float) -> None:
        self._asked_at = {name: self._asked_at.get(name, now) for name in on}
