"""Small inputs whose plans can be worked out by hand."""

from datetime import UTC, datetime


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def battery(**changes):
    """10 kWh without losses. Moving 1 kWh in or out wears 2000 / (2 × 5000 × 10) = 0.02."""
    return {
        "id": "b",
        "capacity_kwh": 10,
        "max_charge_kw": 5,
        "max_discharge_kw": 5,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "replacement_cost": 2000,
        "wear": {"model": "throughput", "full_cycles": 5000},
    } | changes


def generator(**changes):
    curve = {"a": 0, "b": 0.3, "c": 0.1}
    return {"id": "g", "min_kw": 1, "max_kw": 8, "fuel_curve": curve, "fuel_price_per_litre": 1} | changes


def site(every_seconds=300, **changes):
    """A flat price of 0.2, planned four hours ahead."""
    planning = {"every_seconds": every_seconds, "horizon": [{"step_minutes": 60, "until_minutes": 240}]}
    return {"grid": {"import_price": 0.2}, "batteries": [battery()], "planning": planning} | changes


def series(start, values, step_minutes=60):
    return {"start": iso(start), "step_minutes": step_minutes, "values": list(values)}


def flat_load(now, kw=2.0, hours=30):
    return {"load_kw": series(now // 3600 * 3600, [kw] * hours)}


def state(soc=0.55, at=None):
    """The default is the battery's `end_soc`, so at a flat price it stays idle."""
    return {"batteries": {"b": {"soc": soc}}} | ({} if at is None else {"at": iso(at)})
