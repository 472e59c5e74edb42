"""An independent optimum for one battery on a grid connection: dynamic programming over a SoC grid."""

import numpy as np

from cyclewise.wear import SocPath, life_by_step
from cyclewise.wear.models.stress_factors.exact import (
    calendar_percent,
    cycle_percent,
    life_per_percent,
    table,
)
from cyclewise.wear.tables import look_up


def least_cost(request, levels=41):
    """For hourly steps, no self-discharge, a model with no memory, and an initial SoC on the grid."""
    battery, forecast = request.site.batteries[0], request.forecast
    soc = np.linspace(0, 1, levels)
    stored_kwh = (soc[None, :] - soc[:, None]) * battery.capacity_kwh
    taken_kw = stored_kwh * np.where(
        stored_kwh > 0, 1 / battery.charge_efficiency, battery.discharge_efficiency
    )
    allowed = (taken_kw <= battery.max_charge_kw + 1e-9) & (-taken_kw <= battery.max_discharge_kw + 1e-9)
    series = (
        forecast.pieces(name)[0].values for name in ("load_kw", "pv_kw", "import_price", "export_price")
    )
    step_costs = []
    for load_kw, pv_kw, import_price, export_price in zip(*series, strict=True):
        grid_kw = load_kw - pv_kw + taken_kw
        step_costs.append(
            np.where(allowed, grid_kw * np.where(grid_kw > 0, import_price, export_price), np.inf)
        )
    first = round(request.state.batteries[battery.id].soc * (levels - 1))

    def best(life, lowest=0, highest=levels - 1):
        window = slice(lowest, highest + 1)
        to_go = np.where(soc >= (battery.end_soc or 0) - 1e-9, 0.0, np.inf)[window]
        wear_cost = battery.replacement_cost * life[window, window]
        for cost in reversed(step_costs):
            to_go = (cost[window, window] + wear_cost + to_go).min(axis=1)
        return to_go[first - lowest]

    # One path that makes every move: its even steps are the moves from each level to each.
    pairs = np.stack(np.meshgrid(soc, soc, indexing="ij"), axis=-1).ravel()
    moves = SocPath(pairs, np.ones(len(pairs) - 1), np.diff(pairs) != 0)
    wear = battery.wear
    if getattr(wear, "detail", None) != "full":
        return best(life_by_step(battery, moves)[::2].reshape(levels, levels))
    calendar, cycle = (f(wear, moves)[::2].reshape(levels, levels) for f in (calendar_percent, cycle_percent))
    return min(
        best(
            (calendar + cycle * look_up(table(wear, "dod_factor"), soc[high - low])) * life_per_percent(wear),
            low,
            high,
        )
        for low in range(first + 1)
        for high in range(first, levels)
    )
