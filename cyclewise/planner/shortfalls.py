"""Warnings in plain words: what a plan misses, and by how much."""

from collections.abc import Iterator

import numpy as np

from cyclewise.assets.battery.targets import soc_targets
from cyclewise.assets.operation import Operation
from cyclewise.planner.check import early_switches
from cyclewise.planner.horizon import Horizon, local_time
from cyclewise.schemas.plan import PlanWarning
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import GeneratorState
from cyclewise.timeseries.arrays import Floats

_SOC = 1e-5
_STALE_PERIODS = 3
# Inverters report a little standby use at night; more than this share of the peak is a wrong sign.
_NEGATIVE_SHARE = 0.1


def shortfalls(request: PlanRequest, horizon: Horizon, operation: Operation) -> list[PlanWarning]:
    found = [*_inputs(request, horizon), *_unserved(request, horizon, operation)]
    for battery, soc in zip(request.site.batteries, operation.soc, strict=True):
        found += _outside_limits(request, horizon, battery, soc)
        found += _targets(request, horizon, battery, soc)
    found += _early_stops(request, horizon, operation)
    return [PlanWarning(code=code, message=message) for code, message in found]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}" if value < 100 else f"{value:.0f}"


def _inputs(request: PlanRequest, horizon: Horizon) -> Iterator[tuple[str, str]]:
    site, measured_at = request.site, request.state.at or request.at
    age_seconds = (request.at - measured_at).total_seconds()
    if age_seconds >= _STALE_PERIODS * site.planning.every_seconds:
        yield (
            "state_stale",
            f"The site last reported its state at {local_time(site, measured_at.timestamp())}, "
            f"{_amount(age_seconds / 60)} minutes ago, so this plan starts from an estimate.",
        )
    lowest_kw = horizon.renewable_kw.min()
    if -lowest_kw > _NEGATIVE_SHARE * max(horizon.renewable_kw.max(), horizon.load_kw.max(), 0.0):
        yield (
            "negative_forecast",
            f"PV and wind are forecast as low as -{_amount(-lowest_kw)} kW, which is planned as a load. "
            "Generation is positive; check the sign.",
        )


def _unserved(request: PlanRequest, horizon: Horizon, operation: Operation) -> Iterator[tuple[str, str]]:
    site, unserved_kw = request.site, operation.unserved_kw
    if len(steps := np.flatnonzero(unserved_kw)):
        why = "nothing can serve it" + (
            "" if site.unserved_price is None else " for less than unserved_price"
        )
        yield (
            "unserved_load",
            f"{_amount(float(horizon.hours @ unserved_kw))} kWh of load is shed, "
            f"up to {_amount(unserved_kw.max())} kW, "
            f"between {local_time(site, horizon.edges[steps[0]])} and "
            f"{local_time(site, horizon.edges[steps[-1] + 1])}: {why}.",
        )


def _outside_limits(
    request: PlanRequest, horizon: Horizon, battery: Battery, soc: Floats
) -> Iterator[tuple[str, str]]:
    path = np.append(request.state.batteries[battery.id].soc, soc)
    for side, name, limit, beyond in (
        ("below", "soc_min", battery.soc_min, battery.soc_min - path),
        ("above", "soc_max", battery.soc_max, path - battery.soc_max),
    ):
        if len(outside := np.flatnonzero(beyond > _SOC)):
            worst = 0 if outside[0] == 0 else beyond.argmax()
            back = np.flatnonzero(beyond[worst:] <= _SOC)
            ending = (
                f"It is back inside by {local_time(request.site, horizon.edges[worst + back[0]])}."
                if len(back)
                else "This plan cannot bring it back inside."
            )
            yield (
                "soc_outside_limits",
                f"Battery {battery.id!r} {'is at' if worst == 0 else 'self-discharges to'} "
                f"{_percent(path[worst])}, {100 * beyond[worst]:.3g} points {side} "
                f"its {name} of {_percent(limit)}. {ending}",
            )


def _targets(
    request: PlanRequest, horizon: Horizon, battery: Battery, soc: Floats
) -> Iterator[tuple[str, str]]:
    targets = soc_targets(request, horizon, battery)
    usable_kwh = battery.capacity_kwh * request.state.batteries[battery.id].soh
    missed = [("target", targets.deadlines, step) for step in np.flatnonzero(targets.deadlines - soc > _SOC)]
    for name, wanted in (("reserve_soc", targets.reserve), ("end_soc", targets.end)):
        if (wanted - soc).max() > _SOC:
            missed.append((name, wanted, (wanted - soc).argmax()))
    for name, wanted, step in missed:
        yield (
            "soc_target_missed",
            f"Battery {battery.id!r} is at {_percent(soc[step])} "
            f"at {local_time(request.site, horizon.edges[step + 1])}, "
            f"{_amount((wanted[step] - soc[step]) * usable_kwh)} kWh short "
            f"of its {name} of {_percent(wanted[step])}.",
        )


def _early_stops(request: PlanRequest, horizon: Horizon, operation: Operation) -> Iterator[tuple[str, str]]:
    for generator, on in zip(request.site.generators, operation.generator_on, strict=True):
        reported = request.state.generators.get(generator.id, GeneratorState())
        if len(steps := np.flatnonzero(early_switches(generator, reported, horizon, on))):
            yield (
                "generator_stopped_early",
                f"Generator {generator.id!r} stops at {local_time(request.site, horizon.edges[steps[0]])}, "
                f"before its {generator.min_up_minutes:g} minutes are up: "
                f"nothing can take its least output of {generator.min_kw:g} kW.",
            )
