"""Judges what was carried out: its cost and its wear, always by the true site."""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel

from cyclewise.assets.generator.physics import running_cost_per_hour
from cyclewise.backtesting.period import Period
from cyclewise.backtesting.plant import Record
from cyclewise.backtesting.strategies import Run
from cyclewise.schemas.plan import Cost
from cyclewise.schemas.site import Battery
from cyclewise.timeseries.arrays import Floats
from cyclewise.wear import Memory, resume_history

_YEAR_DAYS = 365.25
_ROUNDING_SHARE = 1e-6


class BatteryFigures(BaseModel):
    life_used: float
    life_years: float | None
    equivalent_full_cycles: float
    end_soc: float
    end_soh: float


class Figures(BaseModel):
    """Of several batteries, life is the most worn one's; cycles and SoC are weighted by capacity."""

    cost: Cost
    life_used: float
    life_years: float | None
    equivalent_full_cycles: float
    self_consumption: float | None
    unserved_kwh: float
    end_soc: float | None
    saving_share: float | None = None
    generator_starts: int
    batteries: dict[str, BatteryFigures]
    plans: dict[str, int]
    widest_gap: float


def judge(period: Period, run: Run) -> Figures:
    record, batteries = run.record, _batteries(period, run.record)
    items = {name: float(costs.sum()) + 0.0 for name, costs in cost_by_slice(period, record).items()}
    each = [_battery_figures(period, record, battery) for battery in batteries]
    weights = [battery.capacity_kwh / sum(b.capacity_kwh for b in batteries) for battery in batteries]
    most_worn = max(each, key=lambda one: one.life_used, default=None)
    return Figures(
        cost=Cost(**items, total=sum(items.values())),
        life_used=most_worn.life_used if most_worn else 0.0,
        life_years=most_worn.life_years if most_worn else None,
        equivalent_full_cycles=float(np.dot(weights, [one.equivalent_full_cycles for one in each])),
        self_consumption=_self_consumption(period, record),
        unserved_kwh=float(record.hours @ record.unserved_kw),
        end_soc=float(np.dot(weights, [one.end_soc for one in each])) if each else None,
        generator_starts=sum(int(record.starts(name).sum()) for name in record.generator_on),
        batteries={battery.id: one for battery, one in zip(batteries, each, strict=True)},
        plans=dict(run.plans),
        widest_gap=run.widest_gap,
    )


def cost_by_slice(period: Period, record: Record) -> dict[str, Floats]:
    """The seven cost items. A month's demand charge falls on the slices that raise its peak."""
    site, hours, ticks = period.site, record.hours, record.ticks
    import_kw = record.grid_kw.clip(0)
    export_kw = import_kw - record.grid_kw
    excess_kw = (import_kw - period.contracted_kw[ticks]).clip(0)
    months = np.split(import_kw, np.flatnonzero(np.diff(period.months[ticks])) + 1)
    new_peak_kw = np.concatenate([np.diff(np.maximum.accumulate(month), prepend=0) for month in months])
    generator, wear = np.zeros((2, len(hours)))
    for one in site.generators:
        running = running_cost_per_hour(one, record.generator_kw[one.id]) * record.generator_on[one.id]
        generator += hours * running + one.start_cost * record.starts(one.id)
    for battery in _batteries(period, record):
        wear += battery.replacement_cost * _life_by_slice(record, battery)
    bought = period.import_price[ticks] * (import_kw - excess_kw)
    return {
        "energy": hours * (bought - period.export_price[ticks] * export_kw),
        "excess": hours * period.excess_price[ticks] * excess_kw,
        "demand_charge": new_peak_kw * (site.grid.demand_charge_per_kw if site.grid else 0.0),
        "generator": generator,
        "wear": wear,
        "unserved": hours * record.unserved_kw * (site.unserved_price or 0.0),
        "curtailment": hours * record.curtailed_kw * site.curtailment_price,
    }


def saving_share(period: Period, soc: float, name: str, figures: Mapping[str, Figures]) -> float | None:
    """`figures` holds the named strategy's and both references'. All began at `soc`."""
    compared = [figures[one] for one in (name, "no_battery", "foresight")]
    if period.site.unserved_price is None and any(sheds_load(period, one) for one in compared):
        return None
    own, without, best = (cost_at_equal_charge(period, soc, one) for one in compared)
    if without - best <= _ROUNDING_SHARE * figures["no_battery"].cost.money_moved:
        return None
    return (without - own) / (without - best)


def cost_at_equal_charge(period: Period, soc: float, figures: Figures) -> float:
    """The total, less the worth of the energy that the batteries have gained."""
    gained_kwh = sum(
        (end.end_soc - soc) * battery.capacity_kwh * end.end_soh
        for battery in period.site.batteries
        if (end := figures.batteries.get(battery.id))
    )
    return figures.cost.total - gained_kwh * _stored_energy_price(period)


def sheds_load(period: Period, figures: Figures) -> bool:
    return figures.unserved_kwh > _ROUNDING_SHARE * float(period.hours @ np.abs(period.load_kw)) + 1e-9


def _stored_energy_price(period: Period) -> float:
    site = period.site
    if site.grid:
        return float(np.average(period.import_price, weights=period.hours))
    at_full_load = [running_cost_per_hour(g, g.max_kw) / g.max_kw for g in site.generators if g.max_kw]
    return min(at_full_load, default=site.unserved_price or 0.0)


def _batteries(period: Period, record: Record) -> list[Battery]:
    return [battery for battery in period.site.batteries if battery.id in record.soc]


def _life_by_slice(record: Record, battery: Battery) -> Floats:
    return resume_history(battery, record.path(battery.id), Memory())[0]


def _battery_figures(period: Period, record: Record, battery: Battery) -> BatteryFigures:
    life_used, soc = float(_life_by_slice(record, battery).sum()), record.soc[battery.id]
    return BatteryFigures(
        life_used=life_used,
        life_years=period.days / _YEAR_DAYS / life_used if life_used > 1e-12 else None,
        equivalent_full_cycles=float(np.abs(np.diff(soc)).sum() / 2),
        end_soc=float(soc[-1]),
        end_soh=record.end_soh[battery.id],
    )


def _self_consumption(period: Period, record: Record) -> float | None:
    """The share of PV and wind that was neither spilled nor exported as it was made."""
    made_kw = period.renewable_kw[record.ticks].clip(0)
    kept_kw = (made_kw - record.curtailed_kw - (-record.grid_kw).clip(0)).clip(0)
    return float(record.hours @ kept_kw / (record.hours @ made_kw)) if made_kw.any() else None
