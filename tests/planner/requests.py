"""Small plan requests, with lossless, wear-free defaults so that answers can be worked out by hand."""

from datetime import UTC, datetime, timedelta

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC)  # a Monday


def after(hours):
    return MIDNIGHT + timedelta(hours=hours)


def battery(**fields):
    return {
        "id": "b",
        "capacity_kwh": 10,
        "max_charge_kw": 10,
        "max_discharge_kw": 10,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "soc_min": 0,
        "end_soc": None,
        "replacement_cost": 0,
        "wear": {"model": "none"},
    } | fields


def generator(**fields):
    """Costs 1 an hour while on, and 0.5 a kWh."""
    return {
        "id": "g",
        "min_kw": 0,
        "max_kw": 10,
        "fuel_curve": {"a": 0, "b": 0.5, "c": 1},
        "fuel_price_per_litre": 1,
    } | fields


def series(values, start=MIDNIGHT, step_minutes=60):
    return {"start": start, "step_minutes": step_minutes, "values": values}


def request(load, *, soc=0.0, at=MIDNIGHT, state=None, forecast=None, planning=None, **site):
    """Hourly steps over as many hours as `load` has. `pv` and the two prices may be hourly lists too."""
    given = {"load_kw": series(load, at)}
    for short, name in (("pv", "pv_kw"), ("prices", "import_price"), ("export_prices", "export_price")):
        if short in site:
            given[name] = series(site.pop(short), at)
    if "import_price" in given:
        site["grid"] = {"import_price": 0} | site.get("grid", {})
    hourly = {"gap": 1e-6, "horizon": [{"step_minutes": 60, "until_minutes": 60 * len(load)}]}
    socs = {one["id"]: {"soc": soc} for one in site.get("batteries", [])}
    return PlanRequest.model_validate(
        {
            "at": at,
            "site": site | {"planning": hourly | (planning or {})},
            "forecast": given | (forecast or {}),
            "state": {"batteries": socs} | (state or {}),
        }
    )


def plan(*arguments, **fields):
    made = make_plan(request(*arguments, **fields))
    assert made.status == "optimal", made.warnings
    return made


def column(made, field):
    return [getattr(step, field) for step in made.steps]


def battery_kw(made, name="b"):
    return [step.batteries[name].power_kw for step in made.steps]


def socs(made, name="b"):
    return [step.batteries[name].soc for step in made.steps]


def generator_kw(made, name="g"):
    return [step.generators[name].power_kw for step in made.steps]


def running(made, name="g"):
    return [int(step.generators[name].on) for step in made.steps]


def warnings(made):
    return {warning.code: warning.message for warning in made.warnings}
