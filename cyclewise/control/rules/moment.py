"""What a rule can see, and the parts that all rules share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from cyclewise.assets.battery.physics import power_range_kw, power_to_reach, soc_after
from cyclewise.control.dispatch import grid_range_kw
from cyclewise.schemas.plan import BatterySetpoint, GeneratorSetpoint, Step
from cyclewise.schemas.site import Battery, Generator, Site
from cyclewise.schemas.state import GeneratorState, State


@dataclass(frozen=True)
class Moment:
    """A rule acts on meter readings, so it knows the present load and renewables."""

    site: Site
    state: State
    start: datetime
    end: datetime
    load_kw: float
    renewable_kw: float
    import_price: float
    export_price: float
    day_ahead_mean_price: float
    reserve_soc: Mapping[str, float]
    discharging_from_soc: Mapping[str, float]
    mean_renewable_kw: Callable[[float], float]
    """The forecast's mean over so many coming hours."""

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)

    @property
    def grid_range_kw(self) -> tuple[float, float]:
        return grid_range_kw(self.site, self.state.grid_connected)

    def soc(self, battery: Battery) -> float:
        return self.state.batteries[battery.id].soc

    def power_range_kw(self, battery: Battery) -> tuple[float, float]:
        return power_range_kw(battery, self.soc(battery), self.hours, self.state.batteries[battery.id].soh)

    def power_down_to_kw(self, battery: Battery, soc: float) -> float:
        """The discharge that stops at `soc`, or at the site's reserve if that is higher."""
        floor = max(soc, self.reserve_soc.get(battery.id, 0.0))
        soh = self.state.batteries[battery.id].soh
        return max(power_to_reach(battery, self.soc(battery), floor, self.hours, soh), 0.0)


Rule = Callable[[Moment], Step]
BatteryRule = Callable[[Moment, Battery, float], float]
"""The power that a battery should give, from what the grid would otherwise have to supply."""


def setpoint(moment: Moment, rule: BatteryRule, generator_kw: Mapping[str, float]) -> Step:
    """Each battery in turn follows the rule, and the grid takes the rest.

    The grid's power may be past its limits: dispatch then calls on the batteries, spills or sheds.
    """
    rest_kw = moment.load_kw - moment.renewable_kw - sum(generator_kw.values())
    batteries = {}
    for battery in moment.site.batteries:
        least_kw, most_kw = moment.power_range_kw(battery)
        power_kw = min(max(rule(moment, battery, rest_kw), least_kw), most_kw)
        soh = moment.state.batteries[battery.id].soh
        soc = soc_after(battery, moment.soc(battery), power_kw, moment.hours, soh)
        batteries[battery.id] = BatterySetpoint(power_kw=power_kw, soc=soc, wear_cost=0.0)
        rest_kw -= power_kw
    return Step(
        start=moment.start,
        end=moment.end,
        load_kw=moment.load_kw,
        renewable_kw=moment.renewable_kw,
        import_price=moment.import_price,
        export_price=moment.export_price,
        grid_kw=rest_kw,
        curtailed_kw=0.0,
        unserved_kw=0.0,
        balancing="grid",
        batteries=batteries,
        generators={
            g.id: GeneratorSetpoint(on=g.id in generator_kw, power_kw=generator_kw.get(g.id, 0.0))
            for g in moment.site.generators
        },
    )


def backup_generators(moment: Moment) -> dict[str, float]:
    """Generators run only for the load that the grid and the batteries cannot serve."""
    batteries_kw = sum(moment.power_range_kw(battery)[1] for battery in moment.site.batteries)
    return commit(moment, moment.load_kw - moment.renewable_kw - moment.grid_range_kw[1] - batteries_kw)


def commit(moment: Moment, needed_kw: float, at_least_one: bool = False) -> dict[str, float]:
    """Output of the generators that run: in the site's order, as few as minimum times allow."""
    held = {g.id: _held_at(moment, g) for g in moment.site.generators}
    running = [g for g in moment.site.generators if held[g.id]]
    for generator in moment.site.generators:
        short = needed_kw - sum(g.max_kw for g in running) > 1e-6
        if held[generator.id] is None and (short or (at_least_one and not running)):
            running.append(generator)
    rest_kw = max(needed_kw - sum(g.min_kw for g in running), 0.0)
    power_kw = {}
    for generator in running:
        extra_kw = min(rest_kw, generator.max_kw - generator.min_kw)
        power_kw[generator.id] = generator.min_kw + extra_kw
        rest_kw -= extra_kw
    return power_kw


def _held_at(moment: Moment, generator: Generator) -> bool | None:
    """On or off, if a minimum time holds it there."""
    state = moment.state.generators.get(generator.id, GeneratorState())
    minutes = generator.min_up_minutes if state.on else generator.min_down_minutes
    if state.since is not None and moment.start < state.since + timedelta(minutes=minutes):
        return state.on
    return None
