"""What any rule acts on: the meter's readings for one stretch of time, and the step that it makes of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from cyclewise.assets.battery.physics import power_range_kw, power_to_reach, soc_after
from cyclewise.assets.grid.physics import grid_range_kw
from cyclewise.assets.operation import GRID
from cyclewise.schemas.plan import BatterySetpoint, GeneratorSetpoint, Step
from cyclewise.schemas.site import Battery, Site
from cyclewise.schemas.state import State


@dataclass(frozen=True)
class Situation:
    site: Site
    state: State
    start: datetime
    end: datetime
    load_kw: float
    renewable_kw: float
    import_price: float
    export_price: float

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)

    @property
    def net_kw(self) -> float:
        return self.load_kw - self.renewable_kw

    @property
    def connected(self) -> bool:
        return self.site.grid is not None and self.state.grid_connected

    @property
    def grid_range_kw(self) -> tuple[float, float]:
        return grid_range_kw(self.site.grid, self.connected)

    @property
    def batteries(self) -> list[Battery]:
        """Those whose SoC is known. The others are left idle."""
        return [battery for battery in self.site.batteries if battery.id in self.state.batteries]

    def soc(self, battery: Battery) -> float:
        return self.state.batteries[battery.id].soc

    def power_range_kw(self, battery: Battery) -> tuple[float, float]:
        return power_range_kw(battery, self.soc(battery), self.hours, self.state.batteries[battery.id].soh)

    def clipped_kw(self, battery: Battery, power_kw: float) -> float:
        least_kw, most_kw = self.power_range_kw(battery)
        return min(max(power_kw, least_kw), most_kw)

    def power_to_kw(self, battery: Battery, soc: float) -> float:
        """The power that brings it to this SoC by the end, or as near as it can."""
        measured = self.state.batteries[battery.id]
        return self.clipped_kw(battery, power_to_reach(battery, measured.soc, soc, self.hours, measured.soh))

    def step(
        self,
        battery_kw: Mapping[str, float],
        generator_kw: Mapping[str, float],
        balancing: str = GRID,
        may_spill: bool = False,
    ) -> Step:
        """The generators named run. The grid takes the rest or, if `may_spill`, none that it charges for.

        The grid's power may be past its limits: dispatch then calls on the batteries, spills or sheds.
        """
        rest_kw = self.net_kw - sum(generator_kw.values()) - sum(battery_kw.values())
        spills = (
            may_spill and self.connected and rest_kw < 0 and self.export_price < -self.site.curtailment_price
        )
        return Step(
            start=self.start,
            end=self.end,
            load_kw=self.load_kw,
            renewable_kw=self.renewable_kw,
            import_price=self.import_price,
            export_price=self.export_price,
            grid_kw=0.0 if spills else rest_kw,
            curtailed_kw=-rest_kw if spills else 0.0,
            unserved_kw=0.0,
            balancing=balancing,
            batteries={
                battery.id: self.setpoint(battery, battery_kw[battery.id]) for battery in self.batteries
            },
            generators={
                g.id: GeneratorSetpoint(on=g.id in generator_kw, power_kw=generator_kw.get(g.id, 0.0))
                for g in self.site.generators
            },
        )

    def setpoint(self, battery: Battery, power_kw: float) -> BatterySetpoint:
        measured = self.state.batteries[battery.id]
        soc = soc_after(battery, measured.soc, power_kw, self.hours, measured.soh)
        return BatterySetpoint(power_kw=power_kw, soc=soc, wear_cost=0.0)
