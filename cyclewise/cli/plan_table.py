"""A plan as text for a person: its steps, its cost split, and what the batteries save."""

import math
from collections.abc import Callable

from cyclewise.cli.text import aligned, printable
from cyclewise.planner.horizon import build_horizon
from cyclewise.schemas.plan import Cost, Plan, Step
from cyclewise.schemas.request import PlanRequest


def plan_text(title: str, request: PlanRequest, plan: Plan, baseline: Plan | None) -> str:
    """`baseline` is the same site's plan with no batteries."""
    start = plan.steps[0].start.astimezone(request.site.zone)
    gap = "" if plan.gap is None else f", gap {plan.gap:.2%}"
    lines = [
        f"{printable(title)}: {len(plan.steps)} steps from {start:%a %Y-%m-%d %H:%M %Z} ({plan.status}{gap})",
        "Power is in kW, positive into the site: import, discharge, generation.",
        "",
        *aligned(_step_columns(request, plan)),
        "",
        *aligned(_cost_columns(plan, baseline)),
    ]
    if baseline:
        lines += ["", *_saving(request, plan, baseline)]
    if plan.warnings:
        lines += ["", *(f"Warning ({w.code}): {printable(w.message)}" for w in plan.warnings)]
    return "\n".join([*lines, ""])


def _decimals(largest: float, digits: int) -> int:
    return min(max(digits - 1 - math.floor(math.log10(largest or 1)), 0), 4)


def _step_columns(request: PlanRequest, plan: Plan) -> list[list[str]]:
    site, steps = request.site, plan.steps
    powers_kw = [abs(kw) for step in steps for kw in (step.load_kw, step.renewable_kw, step.grid_kw)]
    kw = f"z,.{_decimals(max(powers_kw), 3)}f"

    def column(header: str, read: Callable[[Step], float], style: str = kw) -> list[str]:
        return [printable(header), *(format(read(step), style) for step in steps)]

    def if_any(header: str, read: Callable[[Step], float]) -> list[list[str]]:
        return [column(header, read)] if any(map(read, steps)) else []

    def battery_columns(name: str) -> list[list[str]]:
        wear = f"z,.{_decimals(max(abs(step.batteries[name].wear_cost) for step in steps), 2)}f"
        return [
            column(name, lambda step: step.batteries[name].power_kw),
            column("SoC", lambda step: step.batteries[name].soc, ".0%"),
            column("wear", lambda step: step.batteries[name].wear_cost, wear),
        ]

    columns = [["from", *(f"{step.start.astimezone(site.zone):%a %H:%M}" for step in steps)]]
    columns += [column("load", lambda step: step.load_kw), *if_any("PV+wind", lambda step: step.renewable_kw)]
    if site.grid:
        money = f"z,.{_decimals(max(abs(step.import_price) for step in steps), 3)}f"
        prices = column("price", lambda step: step.import_price, money)
        # Or the battery would seem to be drained at a low price for nothing.
        for index, grid_up in enumerate(build_horizon(request).grid_up, start=1):
            prices[index] = prices[index] if grid_up else "outage"
        columns += [prices, column("grid", lambda step: step.grid_kw)]
    for battery in site.batteries:
        columns += battery_columns(battery.id)
    for generator in site.generators:
        setpoints = (step.generators[generator.id] for step in steps)
        columns.append(
            [printable(generator.id), *(format(s.power_kw, kw) if s.on else "off" for s in setpoints)]
        )
    columns += if_any("spilled", lambda step: step.curtailed_kw) + if_any(
        "shed", lambda step: step.unserved_kw
    )
    return [*columns, ["balancing", *(printable(step.balancing) for step in steps)]]


def _cost_columns(plan: Plan, baseline: Plan | None) -> list[list[str]]:
    costs = {"this plan": plan.cost} | ({"no battery": baseline.cost} if baseline else {})
    items = [
        name for name in Cost.model_fields if name == "total" or any(getattr(c, name) for c in costs.values())
    ]
    return [
        [f"Cost in {plan.currency}", *(name.replace("_", " ") for name in items)],
        *([header, *(f"{getattr(cost, name):z,.2f}" for name in items)] for header, cost in costs.items()),
    ]


def _shed_kwh(plan: Plan) -> float:
    return sum(step.unserved_kw * (step.end - step.start).total_seconds() / 3600 for step in plan.steps)


def _saving(request: PlanRequest, plan: Plan, baseline: Plan) -> list[str]:
    saving = baseline.cost.total - plan.cost.total
    lines = [f"Saving against no battery, wear included: {saving:z,.2f} {plan.currency}."]
    gained_kwh = sum(
        (plan.steps[-1].batteries[battery.id].soc - state.soc) * battery.capacity_kwh * state.soh
        for battery in request.site.batteries
        for state in [request.state.batteries[battery.id]]
    )
    if abs(gained_kwh) >= 0.05:
        change = f"{abs(gained_kwh):,.1f} kWh {'more' if gained_kwh > 0 else 'less'}"
        lines.append(f"The plan ends with {change} in store, which that figure leaves out.")
    if (spared_kwh := _shed_kwh(baseline) - _shed_kwh(plan)) >= 0.05:
        lines.append(f"With no battery, {spared_kwh:,.1f} kWh more load would be shed.")
    return lines
