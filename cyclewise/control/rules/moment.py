"""What the rules of a backtest can see, and the parts that they share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cyclewise.control.commitment import commit, share_out
from cyclewise.control.self_consumption import self_consumption
from cyclewise.control.situation import Situation
from cyclewise.schemas.plan import Step
from cyclewise.schemas.site import Battery


@dataclass(frozen=True)
class Moment(Situation):
    """The meter's readings, and a little of the past and the future."""

    day_ahead_mean_price: float
    reserve_soc: Mapping[str, float]
    discharging_from_soc: Mapping[str, float]
    mean_renewable_kw: Callable[[float], float]
    """The forecast's mean over so many coming hours."""

    def serving_kw(self, battery: Battery, net_kw: float, floor_soc: float = 0.0) -> float:
        """Self-consumption down to `floor_soc`, or to the site's reserve if that is higher."""
        return self_consumption(self, battery, net_kw, max(floor_soc, self.reserve_soc.get(battery.id, 0.0)))

    def generator_kw(self, needed_kw: float, at_least_one: bool = False) -> dict[str, float]:
        """The output of as few generators as give that much, in the site's order."""
        if not self.site.generators:
            return {}
        generators, states, now = self.site.generators, self.state.generators, self.start.timestamp()
        running = commit(
            generators,
            states,
            now,
            max(needed_kw, self.capacity_for_reserve_kw()),
            at_least_one=at_least_one,
            quiet=self.quiet,
            essential_kw=min(needed_kw, self.missing_kw()),
        )
        return share_out(running, needed_kw)


Rule = Callable[[Moment], Step]
BatteryRule = Callable[[Moment, Battery, float], float]
"""The power that a battery should give, from what the grid would otherwise have to supply."""


def setpoint(moment: Moment, rule: BatteryRule, generator_kw: Mapping[str, float]) -> Step:
    """Each battery in turn follows the rule, and the grid takes the rest."""
    rest_kw, battery_kw = moment.net_kw - sum(generator_kw.values()), {}
    for battery in moment.batteries:
        battery_kw[battery.id] = moment.clipped_kw(battery, rule(moment, battery, rest_kw))
        rest_kw -= battery_kw[battery.id]
    return moment.step(battery_kw, generator_kw)


def backup_generators(moment: Moment) -> dict[str, float]:
    """Generators run only for the load that the grid and the batteries cannot serve."""
    return moment.generator_kw(moment.missing_kw())
