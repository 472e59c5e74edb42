"""A cell's prices in the MILP. They are exact there, and need no binary."""

import numpy as np

from cyclewise.milp.parts import Block, Part, add_cost
from cyclewise.schemas.site import Battery
from cyclewise.schemas.state import BatteryState
from cyclewise.wear.cell import cell_counts_calendar, cell_counts_cycles
from cyclewise.wear.cell.prices import DEEP, prices
from cyclewise.wear.milp.bands import Hinges, add_bands, band_numbers


def cell_parts(battery: Battery, state: BatteryState) -> dict[str, Part]:
    """Children for the battery's block, beside its wear model's."""
    if battery.cell is None or not cell_counts_calendar(battery) or not battery.replacement_cost:
        return {}
    life, cost = prices(battery.cell, state.temperature_c), battery.replacement_cost
    holding = {"per_hour_empty": cost * life.per_hour_empty, "per_hour_and_soc": cost * life.per_hour_and_soc}
    parts = {"calendar": Part(_build_calendar, holding, pricing_only=True)}
    if cell_counts_cycles(battery):
        bands = 2 if life.per_deep_cycle else 1
        widths, weights = np.array([[0.0, DEEP], [life.per_cycle, life.per_deep_cycle]])[:, :bands]
        numbers = band_numbers(
            Hinges(widths, weights, convex=True), [*state.open_cycles, state.soc], cost / 2
        )
        parts["cycling"] = Part(_build_cycling, numbers, pricing_only=True)
    return parts


def _build_calendar(w: Block) -> None:
    battery = w.parent_block()
    for t in w.steps:
        mean_soc = 0.5 * (battery.soc_before[t] + battery.soc[t])
        add_cost(w, battery.hours[t] * (w.per_hour_empty + w.per_hour_and_soc * mean_soc))


def _build_cycling(w: Block) -> None:
    battery = w.parent_block()
    moves = [battery.soc[t] - battery.soc_before[t] for t in w.steps]
    add_bands(w, moves, [moves[t] + battery.fall[t] for t in w.steps])
