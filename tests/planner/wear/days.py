"""Seeded days and wear models. All values are made up."""

import numpy as np

from tests.planner.requests import battery, request


def trading_day(seed, wear, hours=16, **fields):
    """A home with PV on volatile prices, where wear is a large share of the money moved."""
    rng = np.random.default_rng(seed)
    clock = np.arange(hours) * 24 / hours
    prices = (0.25 + 0.15 * np.sin(clock / 2 + rng.uniform(0, 6)) + rng.normal(0, 0.05, hours)).clip(0.01)
    max_kw = float(rng.choice((2.5, 5, 10)))
    bess = {
        "max_charge_kw": max_kw,
        "max_discharge_kw": max_kw,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "end_soc": 0.5,
        "replacement_cost": rng.uniform(600, 2500),
        "wear": wear,
    }
    return request(
        rng.uniform(0.3, 2, hours).tolist(),
        pv=(rng.uniform(0, 4) * np.sin((clock - 6) * np.pi / 12).clip(0)).tolist(),
        prices=prices.tolist(),
        export_prices=(prices * rng.choice((0.3, 0.9))).tolist(),
        soc=int(rng.integers(2, 19)) / 20,
        batteries=[battery(**bess | fields)],
        planning={"gap": 0.005},
    )


def random_wear(rng):
    """Any model, with tables of any shape."""

    def table(low, high, most):
        xs = sorted(rng.sample(range(41), rng.randint(1, 5)))
        return [[low + (high - low) * x / 40, most * rng.choice((0, 1, 1, 1, 1)) * rng.random()] for x in xs]

    def zones(field, most):
        tops = [*sorted(rng.sample(range(1, 10), rng.randint(0, 3))), 10]
        return [
            {"up_to_soc": top / 10, field: most * rng.choice((0, 1, 1, 1)) * rng.random()} for top in tops
        ]

    a1 = rng.choice((0.05, 1, rng.uniform(0.3, 3), rng.uniform(1, 2)))
    cycle_life = {"a0": rng.uniform(1000, 8000), "a1": a1, "a2": rng.choice((0, -a1, rng.random()))}
    rated = {"rated_cycles": 3000, "rated_dod": 0.8}
    stress = {"model": "stress_factors", "preset": "nmc", "detail": rng.choice(("simple", "full"))}
    own_stress = {
        "calendar_percent_per_hour": table(0, 1, 3e-4),
        "cycle_percent_per_hour": table(-2, 2, 3e-3),
        "soc_factor": table(0, 1, 2),
        "dod_factor": table(0, 1, 2),
    }
    return rng.choice(
        (
            {"model": "rainflow", "cycle_life": cycle_life},
            {"model": "half_cycle", "cycle_life": cycle_life},
            {
                "model": "effective_discharge",
                **rated,
                "rate_factor": table(0, 2, 3),
                "dod_factor": table(0, 1, 2),
            },
            {"model": "weighted_throughput", **rated, "zones": zones("weight", 2)},
            {"model": "soc_zones", "zones": zones("life_per_hour", 2e-4)},
            stress,
            stress | own_stress,
        )
    )
