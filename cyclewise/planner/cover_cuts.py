"""Cuts that keep the relaxation honest about generators.

Left alone, it runs a generator at full load for a share of a step and serves the whole step's load with that.
In truth something else must cover the load for the rest of the step. No plan is cut off.
"""

import numpy as np
import pyomo.core as pyo

from cyclewise.milp.parts import Block, Expression
from cyclewise.planner.horizon import Horizon
from cyclewise.schemas.site import Site
from cyclewise.timeseries.arrays import Floats


def cover_numbers(site: Site, horizon: Horizon) -> dict[str, Floats]:
    net_kw = horizon.demand_kw - horizon.supply_kw
    numbers = {"uncovered_kw": net_kw.clip(0)}
    if site.grid and site.grid.contracted_kw is not None:
        numbers["over_contract_kw"] = (net_kw - horizon.contracted_kw * horizon.grid_up).clip(0)
    for name, need_kw in list(numbers.items()):
        for index, generator in enumerate(site.generators):
            numbers[f"{name}_generator{index}"] = np.minimum(need_kw, generator.max_kw)
    return numbers


def add_cover_cuts(m: Block, batteries: list[Block], generators: list[Block]) -> None:
    def add(need: str, bought_kw: Block | None) -> None:
        def covered(m: Block, t: int) -> Expression:
            generated_kw = sum(m.component(f"{need}_{g.name}")[t] * g.on[t] for g in generators)
            other_kw = sum(b.discharge_kw[t] for b in batteries) + m.unserved_kw[t]
            return (
                generated_kw + other_kw + (0 if bought_kw is None else bought_kw[t]) >= m.component(need)[t]
            )

        m.add_component(f"cover_{need}", pyo.Constraint(m.steps, rule=covered))

    if hasattr(m, "uncovered_kw"):
        add("uncovered_kw", m.grid.import_kw if hasattr(m, "grid") else None)
    if hasattr(m, "over_contract_kw"):
        add("over_contract_kw", m.grid.excess_kw)
