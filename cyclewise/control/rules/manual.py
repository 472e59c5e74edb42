"""An operator who runs the generator at fixed hours: our stand-in for Espín-Sarzosa's manual operation."""

import re
from dataclasses import dataclass
from typing import Self

from cyclewise.control.rules.moment import Moment, setpoint
from cyclewise.control.rules.ouedraogo import rbc1
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.plan import Step
from cyclewise.schemas.schedule import minute_of_day

_DAY_MINUTES = 24 * 60
_CLOCK_TIME = r"((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)"


@dataclass(frozen=True)
class GeneratorHours:
    """A daily span on the site's clock. It may cross midnight."""

    from_minute: int = 18 * 60
    to_minute: int = _DAY_MINUTES

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(rf"\s*{_CLOCK_TIME}\s*[-–]\s*{_CLOCK_TIME}\s*", text)
        if match is None:
            raise InputError(f"{text!r} is not a span of generator hours; write it like 18:00-24:00")
        return cls(minute_of_day(match[1]), minute_of_day(match[2]))

    def __call__(self, moment: Moment) -> Step:
        """Inside the hours a generator serves the load and fills the batteries. Outside, none is started."""
        clock = moment.start.astimezone(moment.site.zone)
        length = (self.to_minute - self.from_minute) % _DAY_MINUTES or _DAY_MINUTES
        inside = (clock.hour * 60 + clock.minute - self.from_minute) % _DAY_MINUTES < length
        if not inside:
            return setpoint(moment, rbc1, moment.generator_kw(0.0))
        room_kw = -sum(moment.power_range_kw(battery)[0] for battery in moment.site.batteries)
        for_load = moment.generator_kw(moment.net_kw, at_least_one=True)
        most_kw = sum(g.max_kw for g in moment.site.generators if g.id in for_load)
        generator_kw = moment.generator_kw(min(moment.net_kw + room_kw, most_kw), at_least_one=True)
        return setpoint(moment, rbc1, generator_kw)
