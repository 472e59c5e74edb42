"""A group's plan and its offers as text for a person."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from cyclewise.assets.wording import column_style
from cyclewise.cli.plan_table import cost_columns
from cyclewise.cli.text import aligned, printable
from cyclewise.schemas.group import Group, GroupPlan, GroupRequest, Offer, Window
from cyclewise.schemas.group_backtest import GroupBacktest

_HEADERS = {
    "load_kw": "load",
    "renewable_kw": "PV+wind",
    "battery_kw": "batteries",
    "generator_kw": "generators",
    "curtailed_kw": "spilled",
    "unserved_kw": "shed",
    "grid_kw": "grid",
    "import_limit_kw": "max import",
    "export_limit_kw": "max export",
}


def group_text(title: str, group: Group, plan: GroupPlan) -> str:
    zone, gap = ZoneInfo(group.timezone), "" if plan.gap is None else f" (gap {plan.gap:.2%})"
    start, plans = plan.steps[0].start.astimezone(zone), plan.plans
    sites = [
        ["site", *map(printable, plans)],
        ["cost", *(f"{one.cost.total:z,.2f}" for one in plans.values())],
        ["wear", *(f"{one.cost.wear:z,.2f}" for one in plans.values())],
        ["peak kW", *(f"{max(step.grid_kw for step in one.steps):z,.2f}" for one in plans.values())],
    ]
    warnings = [f"Warning ({one.code}): {printable(one.message)}" for one in plan.warnings]
    warnings += [
        f"Warning at {name} ({one.code}): {printable(one.message)}"
        for name, own in plans.items()
        for one in own.warnings
    ]
    parts = [
        [
            f"{printable(group.name or title)}: {len(plans)} site{'s' * (len(plans) > 1)} "
            f"from {start:%a %Y-%m-%d %H:%M %Z}{gap}",
            "Power is in kW, summed over the sites, and positive into them: import, discharge, generation.",
        ],
        aligned(_step_columns(plan, zone)),
        aligned(sites),
        aligned(cost_columns(plan.currency, {"all sites": plan.cost})),
        warnings,
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def offers_text(request: GroupRequest, window: Window, offers: Sequence[Offer]) -> str:
    if not offers:
        return "The group can neither lower nor raise its import throughout that window."
    hours = (window.end - max(window.start, request.at)).total_seconds() / 3600
    kw = column_style(max(abs(one.kw) for one in offers), 3)
    currency = next(iter(request.requests.values())).site.currency
    columns = [
        ["import", *("lowered" if one.kw > 0 else "raised" for one in offers)],
        ["by kW", *(format(abs(one.kw), kw) for one in offers)],
        [f"cost in {currency}", *(f"{one.cost:,.2f}" for one in offers)],
        ["a kWh", *(f"{one.cost / abs(one.kw) / hours:,.3f}" for one in offers)],
    ]
    return "\n".join(aligned(columns))


def backtest_text(title: str, group: Group, found: GroupBacktest) -> str:
    zone, rows = ZoneInfo(group.timezone), found.strategies.values()
    columns = [["strategy", *found.strategies]]
    for header, values, style in (
        ("total", [one.cost.total for one in rows], "z,.2f"),
        ("wear", [one.cost.wear for one in rows], "z,.2f"),
        ("at equal charge", [one.cost_at_equal_charge for one in rows], "z,.2f"),
        ("peak import kW", [one.peak_import_kw for one in rows], ",.1f"),
        ("peak export kW", [one.peak_export_kw for one in rows], ",.1f"),
        ("over the limit, kWh", [one.over_limit_kwh for one in rows], ",.1f"),
        ("hours", [one.over_limit_hours for one in rows], ",.1f"),
        ("shed kWh", [one.unserved_kwh for one in rows], ",.1f"),
    ):
        columns.append([header, *(format(value, style) for value in values)])
    start, end = (f"{time.astimezone(zone):%Y-%m-%d %H:%M}" for time in (found.start, found.end))
    lines = [
        f"{printable(group.name or title)}: costs in {found.currency}, {start} to {end} {group.timezone}"
    ]
    notes = [f"Note: {printable(note)}" for note in found.notes]
    return "\n".join([*lines, "", *aligned(columns), *[""] * bool(notes), *notes])


def _step_columns(plan: GroupPlan, zone: ZoneInfo) -> list[list[str]]:
    kw = column_style(max(max(abs(s.grid_kw), s.load_kw, s.renewable_kw) for s in plan.steps), 3)
    columns = [["from", *(f"{step.start.astimezone(zone):%a %H:%M}" for step in plan.steps)]]
    for field, header in _HEADERS.items():
        values = [getattr(step, field) for step in plan.steps]
        if any(values) or (field.endswith(("grid_kw", "limit_kw")) and 0 in values):
            columns.append([header, *("" if value is None else format(value, kw) for value in values)])
    return columns
