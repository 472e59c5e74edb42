"""Seeded random plan requests, from 1 kW to 100 MW, with every feature switched on now and then."""

import random
from datetime import timedelta

from tests.planner.requests import MIDNIGHT, series

ZONES = ("UTC", "Europe/Berlin", "Asia/Kolkata", "America/St_Johns", "Australia/Lord_Howe")


def random_fields(seed, *, awkward=True):
    """A request as plain data. One that is not `awkward` starts inside its limits and prices its shedding."""
    rng = random.Random(seed)
    kw, price = 10 ** rng.uniform(0, 5), 10 ** rng.uniform(-1.5, 2)
    at = MIDNIGHT + timedelta(days=rng.choice((0, 26, 29, 236)), minutes=rng.randrange(1440))
    hours = rng.randint(2, 8)

    def sometimes(share=0.3):
        return rng.random() < share

    def values(low, high, zeros=0.15):
        drawn = [0.0 if sometimes(zeros) else rng.uniform(low, high) for _ in range(hours + 1)]
        return series(drawn, at.replace(minute=0))

    site = {
        "timezone": rng.choice(ZONES),
        "batteries": [_battery(rng, f"b{n}", kw, price, awkward) for n in range(rng.choice((0, 1, 1, 1, 2)))],
        "generators": [_generator(rng, f"g{n}", kw, price) for n in range(rng.choice((0, 0, 1, 2)))],
        "planning": {
            "horizon": [
                {"step_minutes": 15, "until_minutes": 30},
                {"step_minutes": 60, "until_minutes": 60 * hours},
            ]
        },
    }
    forecast = {"load_kw": values(-0.1 * kw * sometimes(0.1), kw), "pv_kw": values(0, 1.5 * kw, 0.4)}
    if not awkward or sometimes():
        site["unserved_price"] = price * rng.uniform(0.5, 30)
    if sometimes(0.2):
        site["curtailment_price"] = price * rng.random()
    if sometimes(0.7):
        site["grid"] = _grid(rng, kw, price)
        forecast["import_price"] = values(-0.5 * price * sometimes(), 2 * price, 0.02)
        forecast["export_price"] = values(-0.3 * price * sometimes(), price * rng.choice((0.2, 1.2)))
        if sometimes():
            start = at + timedelta(minutes=rng.randrange(-30, 60 * hours))
            forecast["outages"] = [{"start": start, "end": start + timedelta(minutes=rng.randint(10, 200))}]
    if site["batteries"] and sometimes():
        deadline = at + timedelta(minutes=rng.randint(1, 60 * hours))
        forecast["soc_targets"] = [
            {"battery": "b0", "at": deadline, "soc": rng.uniform(0, 1 if awkward else 0.6)}
        ]
    state = {
        "grid_connected": not (awkward and sometimes(0.1)),
        "month_peak_kw": kw * rng.random(),
        "batteries": {
            one["id"]: {
                "soc": rng.choice((0.0, 1.0, rng.random()))
                if awkward and sometimes()
                else rng.uniform(one["soc_min"], one["soc_max"]),
                "soh": rng.uniform(0.7, 1),
                "temperature_c": rng.uniform(0, 45),
            }
            for one in site["batteries"]
        },
        "generators": {
            one["id"]: {"on": sometimes(0.4), "since": at - timedelta(minutes=rng.randrange(120))}
            for one in site["generators"]
        },
    }
    return {"at": at, "site": site, "forecast": forecast, "state": state}


def _battery(rng, name, kw, price, awkward):
    capacity_kwh = kw * rng.uniform(0.3, 5)
    soc_min, soc_max = rng.choice((0, 0.1, 0.3)), rng.choice((0.8, 1))
    cycle_life = {"a0": rng.uniform(2000, 8000), "a1": rng.uniform(0.5, 1.8), "a2": rng.uniform(0, 1)}
    return {
        "id": name,
        "capacity_kwh": capacity_kwh,
        "max_charge_kw": capacity_kwh * rng.choice((0.1, 0.5, 1, 0 if awkward else 2)),
        "max_discharge_kw": capacity_kwh * rng.choice((0.1, 0.5, 1, 2)),
        "charge_efficiency": rng.choice((0.85, 0.95, 1)),
        "discharge_efficiency": rng.choice((0.85, 0.95, 1)),
        "self_discharge_per_hour": rng.choice((0, 0, 0.001, 0.02)),
        "soc_min": soc_min,
        "soc_max": soc_max,
        "end_soc": rng.choice((None, rng.random())) if awkward else rng.uniform(soc_min, 0.5),
        "reserve_soc": rng.choice((None, None, None, rng.uniform(0, 0.7 if awkward else 0.3))),
        "charge_from_grid": rng.random() < 0.8,
        "discharge_to_grid": rng.random() < 0.8,
        "replacement_cost": capacity_kwh * price * rng.uniform(0, 1500),
        "wear": rng.choice(
            (
                {"model": "none"},
                {"model": "throughput", "full_cycles": 4000},
                *2 * [{"model": "wear_density", "cycle_life": cycle_life}],
            )
        ),
    }


def _generator(rng, name, kw, price):
    max_kw = kw * rng.uniform(0.2, 1.5)
    return {
        "id": name,
        "min_kw": max_kw * rng.choice((0, 0.3, 0.3, 1)),
        "max_kw": max_kw,
        "fuel_curve": {"a": rng.choice((0, 0.05, 0.05, -0.02)) / max_kw, "b": 0.25, "c": 0.05 * max_kw},
        "fuel_price_per_litre": price * rng.uniform(1, 8),
        "start_cost": price * max_kw * rng.choice((0, 0.2)),
        "maintenance_per_hour": price * max_kw * rng.choice((0, 0.02)),
        "min_up_minutes": rng.choice((0, 45, 120)),
        "min_down_minutes": rng.choice((0, 45, 120)),
    }


def _grid(rng, kw, price):
    grid = {"import_price": price}
    if rng.random() < 0.4:
        grid |= {"contracted_kw": kw * rng.random(), "excess_price": price * rng.uniform(0, 5)}
    for name in ("max_import_kw", "max_export_kw"):
        if rng.random() < 0.4:
            grid[name] = kw * rng.choice((0, rng.uniform(0, 2), rng.uniform(0, 2)))
    if rng.random() < 0.25:
        grid["demand_charge_per_kw"] = price * rng.uniform(0, 50)
    return grid
