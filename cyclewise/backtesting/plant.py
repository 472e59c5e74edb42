"""The simulated site: it carries out setpoints on the true data and keeps a record."""

from dataclasses import dataclass

import numpy as np

from cyclewise.assets.battery.physics import soc_after
from cyclewise.backtesting.period import Period, utc
from cyclewise.control.dispatch import Flows, dispatch
from cyclewise.schemas.plan import Step
from cyclewise.schemas.site import Battery, Site
from cyclewise.schemas.state import BatteryState, GeneratorState, State
from cyclewise.timeseries.arrays import Flags, Floats, Indices
from cyclewise.wear import Memory, SocPath, resume_history

END_OF_LIFE_SOH = 0.8
# Instants closer than this are one: a period's edges are whole milliseconds.
INSTANT_SECONDS = 2e-3


@dataclass(frozen=True)
class Record:
    """What was carried out, in slices of constant power. Each slice lies within one tick of the period."""

    edges: Floats
    ticks: Indices
    grid_kw: Floats
    curtailed_kw: Floats
    unserved_kw: Floats
    battery_kw: dict[str, Floats]
    soc: dict[str, Floats]  # at each edge
    end_soh: dict[str, float]
    generator_kw: dict[str, Floats]
    generator_on: dict[str, Flags]

    @property
    def hours(self) -> Floats:
        return np.diff(self.edges) / 3600

    def path(self, battery_id: str) -> SocPath:
        return SocPath(self.soc[battery_id], self.hours, self.battery_kw[battery_id] != 0)

    def starts(self, generator_id: str) -> Flags:
        on = self.generator_on[generator_id]
        starting: Flags = on & ~np.append(False, on[:-1])
        return starting


@dataclass
class _Ageing:
    """A battery's wear under one model, counted up to slice `counted`."""

    battery: Battery
    memory: Memory = Memory()  # noqa: RUF009 (frozen)
    life_used: float = 0.0
    counted: int = 0


class Plant:
    """`site` holds the limits that a strategy keeps and the wear model that it plans with.

    Fade follows the true site's model, which is the period's.
    """

    def __init__(self, period: Period, site: Site, soc: float, fade: bool = False) -> None:
        self.period, self.site = period, site
        self.tick = 0
        self.discharging_from_soc = {battery.id: soc for battery in site.batteries}
        self._edges = [period.start]
        self._ticks: list[int] = []
        self._flows: list[Flows] = []
        self._soc = {battery.id: [soc] for battery in site.batteries}
        self._soh = dict.fromkeys(self._soc, 1.0)
        self._generators = {generator.id: GeneratorState() for generator in site.generators}
        self._month_peak_kw = 0.0
        self._as_planned = [_Ageing(battery) for battery in site.batteries]
        self._fading = [_Ageing(b) for b in period.site.batteries if fade and b.id in self._soc]
        self._fade()

    @property
    def now(self) -> float:
        return self._edges[-1]

    @property
    def finished(self) -> bool:
        return self.tick == len(self.period.load_kw)

    def state(self, with_history: bool = False) -> State:
        """`with_history` adds the open cycles, which only a plan needs."""
        cycles = {a.battery.id: self._count(a).memory.open_cycles for a in self._as_planned if with_history}
        batteries = {
            name: BatteryState(soc=socs[-1], soh=self._soh[name], open_cycles=list(cycles.get(name, ())))
            for name, socs in self._soc.items()
        }
        return State(batteries=batteries, generators=self._generators, month_peak_kw=self._month_peak_kw)

    def carry_out(self, step: Step) -> None:
        """Run until the step or the tick ends, whichever is first."""
        period, tick = self.period, self.tick
        tick_end, end = float(period.edges[tick + 1]), step.end.timestamp()
        if end > tick_end - INSTANT_SECONDS:
            end = tick_end
        hours = (end - self.now) / 3600
        load_kw, renewable_kw = float(period.load_kw[tick]), float(period.renewable_kw[tick])
        flows = dispatch(self.site, step, self.state(), load_kw, renewable_kw, hours)
        for battery in self.site.batteries:
            socs, power_kw = self._soc[battery.id], flows.battery_kw[battery.id]
            soc = soc_after(battery, socs[-1], power_kw, hours, self._soh[battery.id])
            socs.append(min(max(soc, 0.0), 1.0))
            if power_kw < 0:
                self.discharging_from_soc[battery.id] = socs[-1]
        for name, on in flows.generator_on.items():
            if on != self._generators[name].on:
                self._generators[name] = GeneratorState(on=on, since=utc(self.now))
        self._month_peak_kw = max(self._month_peak_kw, flows.grid_kw)
        self._edges.append(end)
        self._ticks.append(tick)
        self._flows.append(flows)
        if end == tick_end:
            self.tick += 1
            self._fade()
            if not self.finished and period.months[self.tick] != period.months[tick]:
                self._month_peak_kw = 0.0

    def record(self) -> Record:
        flows, generators = self._flows, self._generators
        return Record(
            edges=np.array(self._edges),
            ticks=np.array(self._ticks),
            grid_kw=np.array([f.grid_kw for f in flows]),
            curtailed_kw=np.array([f.curtailed_kw for f in flows]),
            unserved_kw=np.array([f.unserved_kw for f in flows]),
            battery_kw={name: np.array([f.battery_kw[name] for f in flows]) for name in self._soc},
            soc={name: np.array(socs) for name, socs in self._soc.items()},
            end_soh=dict(self._soh),
            generator_kw={name: np.array([f.generator_kw[name] for f in flows]) for name in generators},
            generator_on={name: np.array([f.generator_on[name] for f in flows]) for name in generators},
        )

    def _fade(self) -> None:
        for ageing in self._fading:
            life_used = ageing.battery.initial_life_used + self._count(ageing).life_used
            self._soh[ageing.battery.id] = 1 - (1 - END_OF_LIFE_SOH) * min(max(life_used, 0.0), 1.0)

    def _count(self, ageing: _Ageing) -> _Ageing:
        name, first = ageing.battery.id, ageing.counted
        if first < len(self._flows):
            active = np.array([flows.battery_kw[name] != 0 for flows in self._flows[first:]])
            path = SocPath(np.array(self._soc[name][first:]), np.diff(self._edges[first:]) / 3600, active)
            life, ageing.memory = resume_history(ageing.battery, path, ageing.memory)
            ageing.life_used += float(life.sum())
            ageing.counted = len(self._flows)
        return ageing
