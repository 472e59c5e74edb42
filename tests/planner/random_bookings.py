"""Flexible loads and trips for a seeded random request, and an audit of them in plain arithmetic."""

import random
from datetime import timedelta

from pytest import approx


def with_bookings(fields, seed, *, loads=True, trips=True):
    """The same request as plain data, with one or two loads and with its first battery a car."""
    rng, site, at = random.Random(f"bookings {seed}"), fields["site"], fields["at"]
    minutes = site["planning"]["horizon"][-1]["until_minutes"]
    kw = max(map(abs, fields["forecast"]["load_kw"]["values"])) or 1.0

    def spans():
        """One or two that do not overlap. They may have begun, and may end past the horizon."""
        times = sorted(rng.sample(range(-60, minutes + 120, 5), rng.choice((2, 2, 4))))
        pairs = zip(times[::2], times[1::2], strict=True)
        return [
            ({"start": at + timedelta(minutes=a), "end": at + timedelta(minutes=b)}, b - a) for a, b in pairs
        ]

    for name in ("pump", "charger")[: rng.choice((1, 1, 2)) * loads]:
        max_kw = kw * rng.uniform(0.1, 1.5)
        load = {"min_kw": max_kw * rng.choice((0, 0, 0.4, 1)), "min_on_minutes": rng.choice((0, 0, 45, 120))}
        site.setdefault("loads", []).append({"id": name, "max_kw": max_kw, **load})
        fields["forecast"].setdefault("needs", []).extend(
            {"load": name, "kwh": max_kw * length / 60 * rng.uniform(0, 1.1), **span}
            for span, length in spans()
        )
        fields["state"].setdefault("loads", {})[name] = {
            "on": rng.random() < 0.3,
            "since": at - timedelta(minutes=rng.randrange(120)),
            "delivered_kwh": max_kw * rng.choice((0, rng.random())),
        }
    for car in site["batteries"][:trips]:
        fields["forecast"]["trips"] = [
            {"battery": car["id"], "kwh": car["capacity_kwh"] * rng.uniform(0, 0.6), **span}
            for span, _ in spans()
        ]
    return fields


def _hours_in_both(one, other):
    return max((min(one.end, other.end) - max(one.start, other.start)).total_seconds(), 0) / 3600


def driven_kwh(request, battery, step):
    """What its trips use in this step; None if it is at home."""
    trips = [t for t in request.forecast.trips if t.battery == battery.id and _hours_in_both(t, step)]
    return sum(t.kwh * _hours_in_both(t, step) / _hours_in_both(t, t) for t in trips) if trips else None


def audit_loads(request, plan):
    """For needs that do not overlap."""
    for load in request.site.loads:
        drawn = [(step, step.loads[load.id].load_kw) for step in plan.steps]
        assert all(kw == 0 or load.min_kw <= kw <= load.max_kw for _, kw in drawn)
        warned = {warning.code for warning in plan.warnings if repr(load.id) in warning.message}
        state, end, missed = request.state.loads.get(load.id), plan.steps[-1].end, False
        needs = [
            n for n in request.forecast.needs if n.load == load.id and n.end > request.at and n.start < end
        ]
        for need in needs:
            wanted_kwh = max(need.kwh - (state.delivered_kwh if state and need.start <= request.at else 0), 0)
            got_kwh = sum(kw * _hours_in_both(step, need) for step, kw in drawn)
            later_kwh = load.max_kw * max((need.end - end).total_seconds(), 0) / 3600
            missed |= got_kwh + later_kwh < wanted_kwh - need.kwh * (0.005 if load.min_kw else 1e-6)
            forced_kwh = load.min_kw * (2 * load.min_on_minutes / 60 + 3)
            assert got_kwh <= wanted_kwh + forced_kwh + 1e-5 * load.max_kw
        assert missed == ("need_missed" in warned)
        on, since = (state.on, state.since) if state else (False, None)
        for step, kw in drawn:
            if not any(_hours_in_both(step, need) for need in needs):
                assert kw == 0 or (on and kw == approx(load.min_kw))
            if (
                on
                and not kw
                and load.min_kw
                and since
                and step.start - since < timedelta(minutes=load.min_on_minutes)
            ):
                assert "load_stopped_early" in warned
            on, since = kw > 0, since if on == (kw > 0) else step.start
