"""Cuts that keep the relaxation honest about generators.

Left alone, it runs a generator at full load for a share of a step and serves the whole step's load with that.
In truth something else, of whatever kind, must cover the load for the rest of the step. No plan is cut off.
"""

from collections.abc import Mapping

import numpy as np
import pyomo.core as pyo

from cyclewise.assets.block import AssetBlock, Bus
from cyclewise.assets.operation import GRID
from cyclewise.milp.parts import Block, Expression, Part


def cover_cuts(bus: Bus, blocks: Mapping[str, AssetBlock]) -> dict[str, Part]:
    site, horizon = bus.request.site, bus.horizon
    if not site.generators:
        return {}
    net_kw = horizon.demand_kw - horizon.supply_kw
    needs_kw = {"uncovered_kw": net_kw.clip(0)}
    if site.grid and site.grid.contracted_kw is not None:
        needs_kw["over_contract_kw"] = (net_kw - horizon.contracted_kw * horizon.grid_up).clip(0)
    max_kw = np.array([generator.max_kw for generator in site.generators])
    return {
        f"need_{name}": Part(
            numbers={"need_kw": need_kw, "covers_kw": np.minimum(need_kw[:, None], max_kw)},
            options={"need": name},
            join=_add_cut,
        )
        for name, need_kw in needs_kw.items()
    }


def _add_cut(cut: Block) -> None:
    """The generators that are on, each counted for the need at most, and all other sources meet the need."""
    m = cut.model()
    generators = [asset for asset in m.assets if asset.kind == "generator"]
    sources_kw = [
        asset.excess_kw if asset.kind == GRID and cut.need == "over_contract_kw" else asset.given_kw
        for asset in m.assets
        if asset.kind != "generator"
    ]

    def covered(m: Block, t: int) -> Expression:
        generated_kw = sum(cut.covers_kw[t, index] * one.on[t] for index, one in enumerate(generators))
        return generated_kw + sum(kw[t] for kw in sources_kw) + m.unserved_kw[t] >= cut.need_kw[t]

    m.add_component(f"cover_{cut.need}", pyo.Constraint(m.steps, rule=covered))
