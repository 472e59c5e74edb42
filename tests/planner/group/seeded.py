"""Seeded groups, and their optimum by a MILP that shares no code with the planner."""

import random
from datetime import datetime

import highspy
import numpy as np

from cyclewise.schemas.forecast import LIMIT_SERIES
from cyclewise.schemas.request import PlanRequest
from tests.planner.group.groups import group
from tests.planner.random_equipment import equipped_fields
from tests.planner.requests import battery, generator, request


def seeded_group(seed, sites=None, hours=None, wear=None):
    """A feeder or an island, of sites with unlike tariffs, whose load may be shed at a price."""
    rng = random.Random(seed)
    sites, hours = sites or rng.randint(2, 5), hours or rng.choice((4, 6, 8))
    kw, is_island = 10 ** rng.uniform(0, 2), rng.random() < 0.35
    market = [rng.uniform(0.05, 0.5) for _ in range(hours)]
    sun = np.sin(np.linspace(0, np.pi, hours)) ** 2
    requests = {}
    for number in range(sites):
        size = kw * rng.uniform(0.5, 2)
        store = battery(
            capacity_kwh=3 * size,
            max_charge_kw=size * rng.uniform(0.5, 2),
            max_discharge_kw=size * rng.uniform(0.5, 2),
            charge_efficiency=0.95,
            discharge_efficiency=0.92,
            replacement_cost=3 * size * rng.uniform(50, 400),
            wear=wear or {"model": "throughput", "full_cycles": 4000},
        )
        engine = generator(
            min_kw=0.8 * size,
            max_kw=2.5 * size,
            fuel_curve={"a": 0, "b": rng.uniform(0.25, 0.4), "c": 0.1 * size},
            start_cost=size * rng.choice((0, 0.3)),
        )
        prices = [price + rng.choice((0, 0.05)) for price in market]
        requests[f"s{number}"] = request(
            [size * rng.uniform(0.1, 1) for _ in range(hours)],
            pv=(sun * size * rng.choice((0, 1, 2.5))).tolist(),
            prices=[0.1] * hours if is_island else prices,
            export_prices=[0.1] * hours if is_island else [price * 0.4 for price in prices],
            soc=rng.uniform(0, 0.6),
            batteries=[store] * (rng.random() < 0.8),
            generators=[engine] * (rng.random() < (0.6 if is_island else 0.2)),
            unserved_price=rng.choice((3, 5)),
            planning={"gap": 0.005},
        )
    if is_island:
        return group(requests, import_limit_kw=0, export_limit_kw=0)
    limit_kw = kw * sites * rng.uniform(0.3, 0.8)
    return group(requests, import_limit_kw=limit_kw, export_limit_kw=rng.choice((None, limit_kw / 3)))


def optimum(asked):
    """For hourly steps, throughput wear, straight fuel curves, and export that pays no more than import."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-6)
    model.setOptionValue("threads", 1)
    exchanges = [_site(model, one) for one in asked.requests.values()]
    for hour in zip(*exchanges, strict=True):
        model.addConstr(sum(hour) <= asked.group.import_limit_kw)
        if asked.group.export_limit_kw is not None:
            model.addConstr(sum(hour) >= -asked.group.export_limit_kw)
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def _site(model, asked):
    site, forecast, exchanges = asked.site, asked.forecast, []
    stored = {b.id: b.capacity_kwh * asked.state.batteries[b.id].soc for b in site.batteries}
    was_on = {one.id: 0 for one in site.generators}
    for hour, load_kw in enumerate(forecast.load_kw.values):
        exchange = model.addVariable(obj=forecast.import_price.values[hour])
        exchange = exchange - model.addVariable(obj=-forecast.export_price.values[hour])
        supply = exchange + model.addVariable(ub=forecast.pv_kw.values[hour])
        supply = supply + model.addVariable(ub=load_kw, obj=site.unserved_price)
        for one in site.batteries:
            # Half of a cycle's wear falls on each kWh into the store, and half on each out of it.
            wear = one.replacement_cost / one.wear.full_cycles / one.capacity_kwh / 2
            charge = model.addVariable(ub=one.max_charge_kw, obj=wear * one.charge_efficiency)
            discharge = model.addVariable(ub=one.max_discharge_kw, obj=wear / one.discharge_efficiency)
            charging, level = model.addBinary(), model.addVariable(ub=one.capacity_kwh)
            model.addConstr(charge <= one.max_charge_kw * charging)
            model.addConstr(discharge + one.max_discharge_kw * charging <= one.max_discharge_kw)
            moved = one.charge_efficiency * charge - discharge * (1 / one.discharge_efficiency)
            model.addConstr(level - moved == stored[one.id])
            stored[one.id], supply = level, supply + discharge - charge
        for one in site.generators:
            on, output = model.addBinary(obj=one.fuel_curve.c), model.addVariable(obj=one.fuel_curve.b)
            model.addConstr(output <= one.max_kw * on)
            model.addConstr(output >= one.min_kw * on)
            model.addConstr(on - model.addVariable(obj=one.start_cost) <= was_on[one.id])
            was_on[one.id], supply = on, supply + output
        model.addConstr(supply == load_kw)
        exchanges.append(exchange)
    return exchanges


def awkward_group(seed, sites):
    """Sites with every feature, of any size, in unlike zones, with unlike horizons, under any limits."""
    rng = random.Random(seed)
    drawn = [equipped_fields(100 * seed + number) for number in range(sites)]
    requests = {
        f"s{number}": PlanRequest.model_validate(_moved(fields, drawn[0]["at"] - fields["at"]))
        for number, fields in enumerate(drawn)
    }
    loads_kw = [max(one.forecast.load_kw.values) for one in requests.values() if one.site.grid]
    limits = {name: rng.choice((0, 0.2, 0.6)) * sum(loads_kw) for name in LIMIT_SERIES}
    return group(requests, **limits)


def _moved(value, by):
    if isinstance(value, dict):
        return {key: _moved(one, by) for key, one in value.items()}
    if isinstance(value, list):
        return [_moved(one, by) for one in value]
    return value + by if isinstance(value, datetime) else value
