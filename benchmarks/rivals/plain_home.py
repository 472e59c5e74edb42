"""The plain Pyomo model, wear-blind, for a home with a hybrid inverter, a charge taper and a car."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.rivals.plain_pyomo import add_grid
from cyclewise.assets.battery.physics import soc_rates
from cyclewise.assets.battery.trips import away, driven_soc
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import GRID, Operation
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery


def solve(request: PlanRequest, horizon: Horizon) -> Operation:
    """The first battery is behind the inverter. The car is a second one, or a load with one need."""
    site = request.site
    m = pyo.ConcreteModel()
    m.t, m.rules = pyo.RangeSet(0, len(horizon.hours) - 1), pyo.ConstraintList()
    m.cost = pyo.Objective(expr=add_grid(m, request, horizon))
    m.spill = pyo.Var(m.t, bounds=lambda m, t: (0, horizon.supply_kw[t]))
    m.battery = pyo.Block(range(len(site.batteries)))
    for index, battery in enumerate(site.batteries):
        _add_battery(m, m.battery[index], battery, request, horizon)
    m.drawn = pyo.Var(m.t, bounds=(0, None if site.loads else 0))
    if site.loads:
        _add_load(m, request, horizon)
    assert site.inverter is not None
    for t in m.t:
        powers_kw = [b.discharge[t] - b.charge[t] for b in m.battery.values()]
        inverted_kw = horizon.supply_kw[t] - m.spill[t] + powers_kw[0]
        m.rules.add((-site.inverter.max_kw, inverted_kw, site.inverter.max_kw))
        bought_kw = m.buy[t] + m.excess[t] - m.sell[t]
        m.rules.add(bought_kw + inverted_kw + sum(powers_kw[1:]) == horizon.demand_kw[t] + m.drawn[t])
    pyo.SolverFactory("appsi_highs").solve(m, options={"threads": 1, "mip_rel_gap": site.planning.gap})

    def values(variable: Any) -> Any:
        return np.array([variable[t].value or 0.0 for t in m.t])

    tracks = {GRID: {"power_kw": values(m.buy) + values(m.excess) - values(m.sell)}}
    for battery, b in zip(site.batteries, m.battery.values(), strict=True):
        tracks[battery.id] = {
            "power_kw": values(b.discharge) - values(b.charge),
            "soc": values(b.soc).clip(0, 1),
        }
    return Operation(tracks, values(m.spill), np.zeros(len(horizon.hours)))


def _add_battery(m: Any, b: Any, battery: Battery, request: PlanRequest, horizon: Horizon) -> None:
    state, at_home = request.state.batteries[battery.id], ~away(battery, horizon)
    retained, rise, fall = soc_rates(battery, horizon.hours, state.soh)
    driven = driven_soc(battery, state.soh, horizon)
    b.charge, b.discharge = pyo.Var(m.t, bounds=(0, None)), pyo.Var(m.t, bounds=(0, None))
    b.charging = pyo.Var(m.t, within=pyo.Binary)
    b.soc = pyo.Var(m.t, bounds=(battery.soc_min, battery.soc_max))
    for t in m.t:
        before = b.soc[t - 1] if t else state.soc
        m.rules.add(
            b.soc[t] == retained[t] * before + rise[t] * b.charge[t] - fall[t] * b.discharge[t] - driven[t]
        )
        m.rules.add(b.charge[t] <= battery.max_charge_kw * at_home[t] * b.charging[t])
        m.rules.add(b.discharge[t] <= battery.max_discharge_kw * at_home[t] * (1 - b.charging[t]))
        # A taper that falls ever more steeply is the least of its lines.
        for (soc, kw), (next_soc, next_kw) in pairwise(battery.charge_taper or ()):
            m.rules.add(
                b.charge[t] <= kw + (next_kw - kw) / (next_soc - soc) * ((before + b.soc[t]) / 2 - soc)
            )
    m.rules.add(b.soc[m.t.last()] >= (battery.end_soc or 0))


def _add_load(m: Any, request: PlanRequest, horizon: Horizon) -> None:
    (load,), (need,) = request.site.loads, request.forecast.needs
    is_open = (horizon.edges[:-1] >= need.start.timestamp()) & (horizon.edges[1:] <= need.end.timestamp())
    m.on = pyo.Var(m.t, within=pyo.Binary)
    for t in m.t:
        m.rules.add(m.drawn[t] >= load.min_kw * m.on[t])
        m.rules.add(m.drawn[t] <= load.max_kw * is_open[t] * m.on[t])
    m.rules.add(sum(horizon.hours[t] * m.drawn[t] for t in m.t) == need.kwh)
