"""A plan's equipment limits, redone from its JSON in plain arithmetic. A soft one is kept or warned of."""

import math
from datetime import timedelta
from itertools import pairwise


def audit_equipment(request, plan, room_kw):
    site, codes = request.site, {warning.code for warning in plan.warnings}
    socs = {name: state.soc for name, state in request.state.batteries.items()}
    for step in plan.steps:
        pv_kw = max(step.renewable_kw if step.pv_kw is None else step.pv_kw, 0)
        if site.inverter:
            _audit_inverter(site, step, pv_kw, room_kw)
        if site.grid and _grid_is_up(request, step):
            _audit_limits(request, step, codes, room_kw)
        elif site.operating_reserve and "reserve_short" not in codes:
            _audit_reserve(request, step, socs, pv_kw, 100 * room_kw)
        for battery in site.batteries:
            setpoint = step.batteries[battery.id]
            mean_soc = (socs[battery.id] + setpoint.soc) / 2
            slack_kw = room_kw + 1e-4 * max(battery.max_charge_kw, battery.max_discharge_kw)
            assert -setpoint.power_kw <= _taper_kw(battery.charge_taper, mean_soc) + slack_kw
            assert setpoint.power_kw <= _taper_kw(battery.discharge_taper, mean_soc) + slack_kw
            socs[battery.id] = setpoint.soc
        for generator in site.generators:
            if step.generators[generator.id].on and any(
                _covers(one, site, step) for one in generator.quiet_hours
            ):
                assert "quiet_hours_broken" in codes
    for battery in site.batteries:
        if battery.full_charge and not any("full_charge" in warning.message for warning in plan.warnings):
            _audit_full_charge(request, plan, battery)


def _grid_is_up(request, step):
    outages = request.forecast.outages
    if not request.state.grid_connected and not any(o.start <= request.at < o.end for o in outages):
        return False
    return not any(o.start < step.end and step.start < o.end for o in outages)


def _covers(span, site, step):
    middle = (step.start + (step.end - step.start) / 2).astimezone(site.zone)
    opens, closes = (int(time[:-3]) * 60 + int(time[-2:]) for time in (span.from_, span.to))
    return (middle.hour * 60 + middle.minute - opens) % 1440 < ((closes - opens) % 1440 or 1440)


def _taper_kw(points, soc):
    if not points:
        return math.inf
    for (low, low_kw), (high, high_kw) in pairwise(points):
        if low <= soc <= high:
            return low_kw + (high_kw - low_kw) * (soc - low) / (high - low)
    return points[0][1] if soc < points[0][0] else points[-1][1]


def _behind(site):
    if site.inverter is None:
        return []
    return [one.id for one in site.batteries] if site.inverter.batteries is None else site.inverter.batteries


def _audit_inverter(site, step, pv_kw, room_kw):
    batteries_kw = sum(step.batteries[name].power_kw for name in _behind(site))
    used_kw = max(step.renewable_kw, 0) + max(-step.load_kw, 0) - step.curtailed_kw
    assert max(pv_kw - step.curtailed_kw, 0) + batteries_kw <= site.inverter.max_kw + room_kw
    assert min(pv_kw, used_kw) + batteries_kw >= -site.inverter.max_kw - room_kw


def _audit_limits(request, step, codes, room_kw):
    for name, kw in (("import_limit_kw", step.grid_kw), ("export_limit_kw", -step.grid_kw)):
        given, schedule = getattr(request.forecast, name), getattr(request.site.grid, name)
        limits_kw = []
        for index, value in enumerate(given.values if given else ()):
            start = given.start + index * timedelta(minutes=given.step_minutes)
            if start < step.end and step.start < start + timedelta(minutes=given.step_minutes):
                limits_kw.append(value)
        if schedule and not (given and step.end <= given.end):
            matching = (one.value for one in schedule.periods if _covers(one, request.site, step))
            limits_kw.append(next(matching, schedule.default))
        assert (getattr(step, name) is None) == (not limits_kw)
        for limit_kw in limits_kw:
            assert kw <= (max(limit_kw, 0) if "limit_missed" in codes else limit_kw) + 10 * room_kw
            assert getattr(step, name) <= max(limit_kw, 0)


def _audit_reserve(request, step, socs_before, pv_kw, room_kw):
    site, reserve, extra_kw = request.site, request.site.operating_reserve, {}
    for battery in site.batteries:
        setpoint, before = step.batteries[battery.id], socs_before[battery.id]
        full_kwh = battery.capacity_kwh * request.state.batteries[battery.id].soh
        spare_kwh = (
            max(min(before, setpoint.soc) - battery.soc_min, 0) * full_kwh * battery.discharge_efficiency
        )
        most_kw = min(
            battery.max_discharge_kw, _taper_kw(battery.discharge_taper, (before + setpoint.soc) / 2)
        )
        most_kw *= setpoint.trip_kw is None
        extra_kw[battery.id] = min(most_kw - setpoint.power_kw, 4 * spare_kwh + max(-setpoint.power_kw, 0))
    kept_kw = sum(extra_kw.values())
    if site.inverter:
        wanted_through_kw = sum(step.batteries[name].power_kw + extra_kw[name] for name in _behind(site))
        kept_kw -= max(max(pv_kw - step.curtailed_kw, 0) + wanted_through_kw - site.inverter.max_kw, 0)
    kept_kw += sum(
        g.max_kw - step.generators[g.id].power_kw for g in site.generators if step.generators[g.id].on
    )
    shares_kw = reserve.load_share * max(step.load_kw, 0) + reserve.renewable_share * max(
        step.renewable_kw, 0
    )
    assert kept_kw >= reserve.kw + shares_kw - room_kw


def _audit_full_charge(request, plan, battery):
    state, hold = request.state.batteries[battery.id], timedelta(minutes=battery.full_charge.hold_minutes)
    due = (state.last_full_at or request.at) + timedelta(days=battery.full_charge.every_days)
    if due <= plan.steps[-1].end:
        since, ends = None, []
        readings = [(step.end, step.batteries[battery.id].soc) for step in plan.steps]
        for time, soc in [(state.full_since or request.at, state.soc), (request.at, state.soc), *readings]:
            since = (since or time) if soc >= 0.99 else None
            if since and time - since >= hold:
                ends.append(since + hold)
        assert ends
        assert ends[0] <= due
