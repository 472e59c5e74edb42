"""The last word on an operation before anyone sees it. It shares no code with the model."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from cyclewise.assets.battery.physics import soc_rates
from cyclewise.assets.operation import Operation
from cyclewise.planner.horizon import Horizon, local_time
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Generator
from cyclewise.schemas.state import GeneratorState
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.timeseries.series import SAME_TIME_SECONDS

_SHARE = 1e-6
_SOC = 1e-6

Rules = Iterator[tuple[str, Flags]]  # a fault, and the steps that have it


def first_fault(request: PlanRequest, horizon: Horizon, operation: Operation) -> str | None:
    """What is wrong with it, or None. Soft limits are not faults: they get warnings."""
    for fault, steps in _rules(request, horizon, operation):
        if steps.any():
            return f"{fault} at {local_time(request.site, horizon.edges[steps.argmax()])}"
    return None


def _outside(values: Floats, least: Floats | float, most: Floats | float) -> Flags:
    # Written so that NaN is outside.
    return ~((values >= least) & (values <= most))


def _rules(request: PlanRequest, horizon: Horizon, operation: Operation) -> Rules:
    site, grid_kw = request.site, operation.grid_kw
    flows_kw = np.vstack(
        (
            *(grid_kw, operation.battery_kw, operation.generator_kw),
            *(horizon.renewable_kw, -operation.curtailed_kw, -horizon.load_kw, operation.unserved_kw),
        )
    )
    room_kw = 1e-7 + _SHARE * np.abs(flows_kw).sum(axis=0).max()
    yield "power does not balance", _outside(flows_kw.sum(axis=0), -room_kw, room_kw)
    yield (
        "more is spilled than is generated",
        _outside(operation.curtailed_kw, 0, horizon.supply_kw + room_kw),
    )
    yield "more is shed than is demanded", _outside(operation.unserved_kw, 0, horizon.demand_kw + room_kw)
    yield "the grid is used while it is away", (grid_kw != 0) & ~horizon.grid_up
    if site.grid and site.grid.max_import_kw is not None:
        yield "import is over its limit", grid_kw > site.grid.max_import_kw + room_kw
    if site.grid and site.grid.max_export_kw is not None:
        yield "export is over its limit", -grid_kw > site.grid.max_export_kw + room_kw

    for battery, power_kw, soc in zip(site.batteries, operation.battery_kw, operation.soc, strict=True):
        state, name = request.state.batteries[battery.id], f"battery {battery.id!r}"
        retained, rise_per_kw, fall_per_kw = soc_rates(battery, horizon.hours, state.soh)
        expected = np.append(state.soc, soc[:-1]) * retained - power_kw * np.where(
            power_kw > 0, fall_per_kw, rise_per_kw
        )
        least_kw, most_kw = -battery.max_charge_kw - room_kw, battery.max_discharge_kw + room_kw
        yield f"{name} is over its power limit", _outside(power_kw, least_kw, most_kw)
        yield f"{name} has a SoC that does not follow from its power", _outside(soc - expected, -_SOC, _SOC)
        yield f"{name} is driven below soc_min", (power_kw > 0) & (soc < battery.soc_min - _SOC)
        yield f"{name} is driven above soc_max", (power_kw < 0) & (soc > battery.soc_max + _SOC)
        if not battery.charge_from_grid:
            yield f"{name} charges from the grid", (power_kw < -room_kw) & (grid_kw > room_kw)
        if not battery.discharge_to_grid:
            yield f"{name} discharges to the grid", (power_kw > room_kw) & (grid_kw < -room_kw)

    for generator, on, power_kw in zip(
        site.generators, operation.generator_on, operation.generator_kw, strict=True
    ):
        name, reported = (
            f"generator {generator.id!r}",
            request.state.generators.get(generator.id, GeneratorState()),
        )
        least_kw, most_kw = on * (generator.min_kw - room_kw), on * (generator.max_kw + room_kw)
        yield f"{name} is outside its power limits", _outside(power_kw, least_kw, most_kw)
        yield (
            f"{name} starts within its minimum down time",
            on & early_switches(generator, reported, horizon, on),
        )


def early_switches(generator: Generator, reported: GeneratorState, horizon: Horizon, on: Flags) -> Flags:
    """The steps at whose start it is switched before its minimum up or down time is over."""
    early = np.zeros(len(on), bool)
    since = _seconds(reported.since, horizon)
    for step in np.flatnonzero(on != np.append(reported.on, on[:-1])):
        minutes = generator.min_down_minutes if on[step] else generator.min_up_minutes
        early[step] = horizon.edges[step] - since < minutes * 60 - SAME_TIME_SECONDS
        since = horizon.edges[step]
    return early


def _seconds(since: datetime | None, horizon: Horizon) -> float:
    return -np.inf if since is None else min(since.timestamp(), float(horizon.edges[0]))
