"""Rainflow: bands that follow the SoC on from where the open cycles left them."""

from physics.wear.cycle_life import curve
from physics.wear.models.rainflow import open_points
from planner.assets.battery import soc_before
from planner.milp.parts import Block, Part
from planner.wear import WearContext, WearTerms
from planner.wear.bands import add_bands, band_numbers, envelope_warnings, hinges_for
from schemas.wear import Rainflow


def terms(context: WearContext) -> WearTerms:
    wear = context.battery.wear
    assert isinstance(wear, Rainflow)
    history = open_points(wear, context.state.open_cycles, context.state.soc)
    hinges = hinges_for(context, curve(wear.cycle_life), history)
    numbers = band_numbers(hinges, history, context.cost_per_life / 2)
    return WearTerms(Part(_build, numbers, pricing_only=True), envelope_warnings(context, hinges))


def _build(w: Block) -> None:
    battery = w.parent_block()
    moves = [battery.soc[t] - soc_before(battery, t) for t in w.steps]
    add_bands(w, moves, [moves[t] + battery.fall[t] for t in w.steps])
