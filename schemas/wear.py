"""Parameters of the wear models. `cyclewise.wear.models` holds a folder named after each."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, Union

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from cyclewise.schemas import limits
from cyclewise.schemas.base import Fraction, Model

Cycles = Annotated[float, Field(strict=True, ge=1, le=1e9)]
Depth = Annotated[float, Field(strict=True, ge=0.001, le=1)]
Factor = Annotated[float, Field(strict=True, ge=0, le=1000)]
TableRow = Annotated[
    list[Annotated[float, Field(strict=True, ge=-1000, le=1000)]], Field(min_length=2, max_length=2)
]


def _rising_table(rows: list[list[float]]) -> list[list[float]]:
    if any(later[0] - earlier[0] < 1e-6 for earlier, later in pairwise(rows)):
        raise ValueError("is out of order; sort the [x, y] rows by x and give each x once")
    if any(y < 0 for _, y in rows):
        raise ValueError("has a negative y; give values of 0 or more")
    return rows


Table = Annotated[
    list[TableRow], Field(min_length=1, max_length=limits.MAX_TABLE_ROWS), AfterValidator(_rising_table)
]


class CyclePoint(Model):
    """A datasheet point: the battery lasts `cycles` cycles of depth `dod`."""

    dod: Depth
    cycles: Cycles


def _consistent_points(points: list[CyclePoint]) -> list[CyclePoint]:
    clashes = [
        f"{shallow.cycles:g} cycles at depth {shallow.dod:g} and {deep.cycles:g} at {deep.dod:g}"
        for shallow, deep in pairwise(sorted(points, key=lambda point: point.dod))
        if deep.dod - shallow.dod < 1e-6 or deep.cycles > shallow.cycles
    ]
    if clashes:
        raise ValueError(
            f"contradict each other: {', also '.join(clashes)}; "
            "give each depth once, with fewer cycles as depth grows"
        )
    return points


CyclePoints = Annotated[
    list[CyclePoint],
    Field(min_length=2, max_length=limits.MAX_TABLE_ROWS),
    AfterValidator(_consistent_points),
]


class CycleLife(Model):
    """N(d) = a0·d^−a1·e^(−a2·d), as coefficients, as datasheet `points`, or as a chemistry `preset`."""

    a0: Cycles | None = None
    a1: Annotated[float, Field(strict=True, gt=0, le=10)] | None = None
    a2: Annotated[float, Field(strict=True, ge=-10, le=10)] | None = None
    points: CyclePoints | None = None
    preset: Literal["lfp", "nmc", "lead_acid"] | None = None

    @model_validator(mode="after")
    def _one_sound_form(self) -> Self:
        coefficients = any(a is not None for a in (self.a0, self.a1, self.a2))
        if coefficients + (self.points is not None) + (self.preset is not None) != 1:
            raise ValueError("needs exactly one form; give a0, a1 and a2, or points, or a preset")
        if coefficients:
            if self.a0 is None or self.a1 is None:
                raise ValueError("lacks a coefficient; give a0 and a1 (a2 defaults to 0)")
            if self.a1 + (self.a2 or 0) < 0:
                raise ValueError("makes deep cycles last longer than shallow ones; keep a1 + a2 at 0 or more")
        return self


class Zone(Model):
    up_to_soc: Depth


class WeightZone(Zone):
    weight: Factor


class LifeZone(Zone):
    life_per_hour: Fraction


def _covering_zones(zones: list[Any]) -> list[Any]:
    if any(upper.up_to_soc <= lower.up_to_soc for lower, upper in pairwise(zones)):
        raise ValueError("are out of order; sort the zones by up_to_soc and give each value once")
    if zones[-1].up_to_soc != 1:
        raise ValueError("do not reach full charge; end with a zone whose up_to_soc is 1")
    return zones


class WearDensity(Model):
    """Martins et al.: each stretch of SoC has its own price, in either direction."""

    model: Literal["wear_density"] = "wear_density"
    cycle_life: CycleLife


class Throughput(Model):
    """Every kWh moved costs the same."""

    model: Literal["throughput"]
    full_cycles: Cycles


class Rainflow(Model):
    """Cycles are counted by the rainflow method and priced by their depth."""

    model: Literal["rainflow"]
    cycle_life: CycleLife


class HalfCycle(Model):
    """Ju and Wang: each run in one direction is priced by its depth."""

    model: Literal["half_cycle"]
    cycle_life: CycleLife


class EffectiveDischarge(Model):
    """Drouilhet: discharge weighted by its C-rate and by the depth at which it happens."""

    model: Literal["effective_discharge"]
    rated_cycles: Cycles
    rated_dod: Depth
    rate_factor: Table | None = None
    dod_factor: Table | None = None


class WeightedThroughput(Model):
    """Zhao: discharge weighted by SoC zone."""

    model: Literal["weighted_throughput"]
    rated_cycles: Cycles
    rated_dod: Depth
    zones: Annotated[list[WeightZone], Field(min_length=1, max_length=12), AfterValidator(_covering_zones)]


class SocZones(Model):
    """Copetti: each hour of use costs life according to its SoC zone."""

    model: Literal["soc_zones"]
    zones: Annotated[list[LifeZone], Field(min_length=1, max_length=12), AfterValidator(_covering_zones)]


class StressFactors(Model):
    """Gorecki: calendar and cycle ageing. A table that is given replaces the preset's."""

    model: Literal["stress_factors"]
    detail: Literal["simple", "full"] = "simple"
    preset: Literal["nmc"] | None = None
    calendar_percent_per_hour: Table | None = Field(default=None, description="% of SoH an hour, by SoC.")
    cycle_percent_per_hour: Table | None = Field(
        default=None, description="% of SoH an hour, by signed C-rate (charging negative)."
    )
    soc_factor: Table | None = Field(default=None, description="Weight of cycle ageing by SoC, for `full`.")
    dod_factor: Table | None = Field(default=None, description="Weight of cycle ageing by depth, for `full`.")
    end_of_life_soh: Annotated[float, Field(strict=True, ge=0, le=0.99)] = 0.8

    @model_validator(mode="after")
    def _has_its_tables(self) -> Self:
        needed = ["calendar_percent_per_hour", "cycle_percent_per_hour"]
        if self.detail == "full":
            needed += ["soc_factor", "dod_factor"]
        missing = [name for name in needed if getattr(self, name) is None]
        if missing and self.preset is None:
            raise ValueError(f'lacks {", ".join(missing)}; give the tables, or "preset": "nmc"')
        return self


class NoWear(Model):
    """The wear-blind baseline."""

    model: Literal["none"]


def _model_tag(value: Any) -> str | None:
    name = value.get("model", "wear_density") if isinstance(value, dict) else getattr(value, "model", None)
    return f"<{name}>" if isinstance(name, str) else None


Wear = Annotated[
    Union[  # noqa: UP007 (one model a line)
        Annotated[WearDensity, Tag("<wear_density>")],
        Annotated[Throughput, Tag("<throughput>")],
        Annotated[Rainflow, Tag("<rainflow>")],
        Annotated[HalfCycle, Tag("<half_cycle>")],
        Annotated[EffectiveDischarge, Tag("<effective_discharge>")],
        Annotated[WeightedThroughput, Tag("<weighted_throughput>")],
        Annotated[SocZones, Tag("<soc_zones>")],
        Annotated[StressFactors, Tag("<stress_factors>")],
        Annotated[NoWear, Tag("<none>")],
    ],
    Discriminator(_model_tag),
]
