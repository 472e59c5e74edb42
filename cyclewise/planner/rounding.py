"""Take the solver's rounding out of an operation, so that its SoC follows from its powers exactly."""

import numpy as np

from cyclewise.assets.battery.physics import soc_rates
from cyclewise.assets.operation import Operation
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import BatteryState
from cyclewise.timeseries.arrays import Floats

_KW_DECIMALS = 9
_SOC_DECIMALS = 10
# Smaller than this share of what it is measured against, a number is the solver's noise.
_NOISE = 2e-8


def round_off(request: PlanRequest, horizon: Horizon, raw: Operation) -> Operation:
    site = request.site
    battery_kw, soc = np.zeros((2, *raw.soc.shape))
    for index, battery in enumerate(site.batteries):
        state = request.state.batteries[battery.id]
        battery_kw[index], soc[index] = _follow(battery, state, horizon.hours, raw.battery_kw[index])
    generator_kw = _rounded(raw.generator_kw)
    for index, generator in enumerate(site.generators):
        generator_kw[index] = raw.generator_on[index] * generator_kw[index].clip(
            generator.min_kw, generator.max_kw
        )

    demand_kw, supply_kw = horizon.demand_kw, horizon.supply_kw
    noise_kw = _NOISE * (demand_kw + supply_kw + np.abs(battery_kw).sum(axis=0) + generator_kw.sum(axis=0))
    grid_kw, curtailed_kw, unserved_kw = (
        np.where(np.abs(kw) > noise_kw, kw, 0.0) for kw in (raw.grid_kw, raw.curtailed_kw, raw.unserved_kw)
    )
    grid_kw = _rounded(grid_kw)
    if site.grid:
        most_out_kw, most_in_kw = site.grid.max_export_kw, site.grid.max_import_kw
        grid_kw = grid_kw.clip(-np.inf if most_out_kw is None else 0.0 - most_out_kw, most_in_kw)
    curtailed_kw = np.minimum(_rounded(curtailed_kw), supply_kw)
    unserved_kw = np.minimum(_rounded(unserved_kw), demand_kw)
    return Operation(grid_kw, curtailed_kw, unserved_kw, battery_kw, soc, raw.generator_on, generator_kw)


def _rounded(kw: Floats) -> Floats:
    # Adding 0.0 turns a negative zero into a plain one.
    return kw.round(_KW_DECIMALS) + 0.0


def _follow(battery: Battery, state: BatteryState, hours: Floats, raw_kw: Floats) -> tuple[Floats, Floats]:
    retained, rise_per_kw, fall_per_kw = soc_rates(battery, hours, state.soh)
    soc_per_kw = np.where(raw_kw > 0, fall_per_kw, rise_per_kw)
    idle = np.abs(raw_kw) <= _NOISE * np.minimum(
        max(battery.max_charge_kw, battery.max_discharge_kw), 1 / soc_per_kw
    )
    power_kw = np.where(idle, 0.0, _rounded(raw_kw)).clip(
        0.0 - battery.max_charge_kw, battery.max_discharge_kw
    )
    soc, path = state.soc, []
    for kept, fall in zip(retained.tolist(), (power_kw * soc_per_kw).tolist(), strict=True):
        soc = soc * kept - fall
        if fall:
            soc = round(soc, _SOC_DECIMALS)
            # Rounding must not leave it a hair off a limit, where some wear curves are infinitely steep.
            soc = next(
                (limit for limit in (battery.soc_min, battery.soc_max) if abs(soc - limit) < 1e-7), soc
            )
        path.append(soc)
    return power_kw, np.array(path)
