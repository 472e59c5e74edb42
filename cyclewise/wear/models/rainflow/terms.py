"""Rainflow: bands that follow the SoC on from where the open cycles left them."""

from cyclewise.milp.parts import Block, Part
from cyclewise.schemas.wear import Rainflow
from cyclewise.wear.cycle_life import curve
from cyclewise.wear.milp import WearContext, WearTerms
from cyclewise.wear.milp.bands import add_bands, band_numbers, envelope_warnings, hinges_for
from cyclewise.wear.models.rainflow.exact import open_points


def terms(context: WearContext) -> WearTerms:
    wear = context.battery.wear
    assert isinstance(wear, Rainflow)
    history = open_points(wear, context.state.open_cycles, context.state.soc)
    hinges = hinges_for(context, curve(wear.cycle_life), history)
    numbers = band_numbers(hinges, history, context.cost_per_life / 2)
    return WearTerms(Part(_build, numbers, pricing_only=True), envelope_warnings(context, hinges))


def _build(w: Block) -> None:
    battery = w.parent_block()
    moves = [battery.soc[t] - battery.soc_before[t] for t in w.steps]
    add_bands(w, moves, [moves[t] + battery.fall[t] for t in w.steps])
