"""The whole site as one model: its assets, joined at the bus."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from cyclewise.assets import objectives
from cyclewise.assets.battery.block import Reach, battery_part, reach
from cyclewise.assets.battery.targets import soc_targets
from cyclewise.assets.generator.block import generator_part
from cyclewise.assets.generator.physics import running_cost_per_hour
from cyclewise.assets.grid.block import grid_limits_kw, grid_part
from cyclewise.assets.operation import Operation
from cyclewise.milp.parts import Block, Part, add_cost, either, empty
from cyclewise.milp.program import Program
from cyclewise.milp.template import compile_program
from cyclewise.planner.cover_cuts import add_cover_cuts, cover_numbers
from cyclewise.planner.horizon import Horizon
from cyclewise.planner.steering.inner_deficits import add_hidden_dips, dip_numbers
from cyclewise.planner.steering.late_purchase import add_late_purchase, late_purchase_numbers
from cyclewise.schemas.plan import PlanWarning
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import GeneratorState
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.wear import cost_per_life
from cyclewise.wear.milp import WearContext, wear_terms

# Of `planning.gap`, the share that straight fuel segments may use up.
_FUEL_SHARE_OF_GAP = 0.25


@dataclass(frozen=True)
class SiteModel:
    root: Part
    program: Program
    warnings: list[PlanWarning]
    provisional: bool  # some wear terms are a first guess
    doubts: dict[int, Callable[[Floats], float]]  # `WearTerms.doubt`, by battery


def build_site_model(
    request: PlanRequest,
    horizon: Horizon,
    *,
    allowances: Mapping[str, float] | None = None,
    earlier: Sequence[Operation] = (),
    priced: bool = True,
) -> SiteModel:
    """With no `allowances` every soft limit is hard. With them, each may be missed by that much in all.

    A model that is not `priced` leaves out what only cost needs, for finding the least allowances.
    """
    site, soft = request.site, allowances is not None
    shed_kw = horizon.demand_kw * (soft or site.unserved_price is not None)
    max_import_kw, max_export_kw = grid_limits_kw(site.grid, horizon)
    generators_kw = sum(generator.max_kw for generator in site.generators)
    numbers: dict[str, float | Floats | Flags] = {
        "hours": horizon.hours,
        "demand_kw": horizon.demand_kw,
        "supply_kw": horizon.supply_kw,
        "max_unserved_kw": shed_kw,
        "unserved_price": site.unserved_price or 0.0,
        "curtailment_price": site.curtailment_price,
        "shed_weight": 2 - objectives.DELAY_WEIGHT * np.linspace(0, 1, len(horizon.hours)),
    }
    numbers |= {f"allowed_{name}": allowed for name, allowed in (allowances or {}).items()}
    children: dict[str, Part] = {}
    warnings: list[PlanWarning] = []
    reaches: list[Reach] = []
    doubts: dict[int, Callable[[Floats], float]] = {}
    net_load_kw, provisional = horizon.demand_kw - horizon.supply_kw, False

    spare_kw = horizon.supply_kw + generators_kw - horizon.demand_kw + shed_kw
    for index, battery in enumerate(site.batteries):
        state, targets = request.state.batteries[battery.id], soc_targets(request, horizon, battery)
        others = [other for other in site.batteries if other is not battery]
        room_kw = (
            spare_kw
            + sum(b.max_discharge_kw for b in others)
            + (max_import_kw if battery.charge_from_grid else 0),
            horizon.demand_kw
            + sum(b.max_charge_kw for b in others)
            + (max_export_kw if battery.discharge_to_grid else 0),
        )
        bounds = reach(
            battery,
            state,
            horizon.hours,
            (room_kw[0].clip(0), room_kw[1]),
            None if soft else targets.highest(),
        )
        reaches.append(bounds)
        wear = None
        if priced and (life_cost := cost_per_life(battery, state.temperature_c)):
            paths = [np.concatenate(([state.soc], operation.soc[index])) for operation in earlier]
            terms = wear_terms(
                WearContext(
                    battery, state, horizon.hours, life_cost, bounds, site.planning.gap, paths, net_load_kw
                )
            )
            wear = terms.part
            warnings += terms.warnings
            provisional |= terms.provisional
            if terms.doubt:
                doubts[index] = terms.doubt
        name = f"battery{index}"
        children[name] = battery_part(battery, state, horizon, bounds, targets if soft else None, wear)
        # These numbers are flags: being there is what counts.
        if site.grid and not battery.charge_from_grid:
            numbers[f"{name}_never_charges_from_grid"] = 1.0
        if site.grid and not battery.discharge_to_grid:
            numbers[f"{name}_never_discharges_to_grid"] = 1.0
        if site.curtailment_price and state.soc <= battery.soc_max:
            numbers[f"{name}_never_displaces_renewables"] = 1.0
        if priced and site.grid and battery.charge_from_grid and battery.end_soc is not None:
            numbers |= late_purchase_numbers(name, battery, state, horizon, targets, bounds)

    for index, generator in enumerate(site.generators):
        reported = request.state.generators.get(generator.id, GeneratorState())
        tolerance = site.planning.gap * _FUEL_SHARE_OF_GAP if priced else 1.0
        children[f"generator{index}"] = generator_part(generator, reported, horizon, tolerance, soft)

    if site.grid:
        most_taken_kw = horizon.demand_kw + sum(bounds.max_charge_kw for bounds in reaches)
        most_given_kw = spare_kw + sum(bounds.max_discharge_kw for bounds in reaches)
        children["grid"] = grid_part(
            site.grid,
            horizon,
            np.minimum(max_import_kw, most_taken_kw),
            np.minimum(max_export_kw, most_given_kw).clip(0),
        )
    if site.generators:
        numbers |= cover_numbers(site, horizon)
        if priced and horizon.dip_kwh.any():
            numbers |= dip_numbers(request, horizon, reaches)
    root = Part(_build, numbers, children)
    return SiteModel(root, compile_program(root, len(horizon.hours)), warnings, provisional, doubts)


def _build(m: Block) -> None:
    assets = list(m.component_objects(pyo.Block, descend_into=False))
    m.curtailed_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.supply_kw[t]))
    m.unserved_kw = pyo.Var(m.steps, bounds=lambda m, t: (0, m.max_unserved_kw[t]))
    m.balance = pyo.Constraint(
        m.steps,
        rule=lambda m, t: (
            sum(asset.power_kw[t] for asset in assets) - m.curtailed_kw[t] + m.unserved_kw[t]
            == m.demand_kw[t] - m.supply_kw[t]
        ),
    )
    for t in m.steps:
        curtailed_kwh, unserved_kwh = m.hours[t] * m.curtailed_kw[t], m.hours[t] * m.unserved_kw[t]
        add_cost(m, m.curtailment_price * curtailed_kwh + m.unserved_price * unserved_kwh)
        add_cost(m, curtailed_kwh + m.shed_weight[t] * unserved_kwh, objectives.TIE_BREAK)
        add_cost(m, unserved_kwh, objectives.UNSERVED)
    for asset in assets:
        _add_battery_rules(m, asset)
    generators = [asset for asset in assets if hasattr(asset, "on")]
    batteries = [asset for asset in assets if hasattr(asset, "soc")]
    add_cover_cuts(m, batteries, generators)
    if hasattr(m, "dip_kwh"):
        add_hidden_dips(m, batteries, generators)
    for name in objectives.SOFT_LIMITS:
        if hasattr(m, f"allowed_{name}") and name in m.objectives:
            m.add_component(
                f"limit_{name}",
                pyo.Constraint(expr=sum(m.objectives[name]) <= m.component(f"allowed_{name}")),
            )


def _add_battery_rules(m: Block, battery: Block) -> None:
    for t in m.steps:
        if hasattr(m, f"{battery.name}_never_charges_from_grid"):
            either(m, empty(battery.charge_kw[t]), empty(m.grid.import_kw[t]), t)
        if hasattr(m, f"{battery.name}_never_discharges_to_grid"):
            either(m, empty(battery.discharge_kw[t]), empty(m.grid.export_kw[t]), t)
        # Where spill has a price, discharging into it would earn by burning energy in the losses.
        if hasattr(m, f"{battery.name}_never_displaces_renewables"):
            either(m, empty(battery.discharge_kw[t]), empty(m.curtailed_kw[t]), t)
    if hasattr(m, f"{battery.name}_floor"):
        add_late_purchase(m, battery)


def typical_price(site: Site, horizon: Horizon) -> float:
    """What a kWh is worth here, roughly. It sizes the tie-breaks and scales with every money field."""
    grid_prices = np.abs(np.concatenate((horizon.import_price, horizon.export_price)))
    fuel_prices = [running_cost_per_hour(g, g.max_kw) / g.max_kw for g in site.generators if g.max_kw]
    wear_prices = [b.replacement_cost / b.capacity_kwh / 5000 for b in site.batteries]
    penalties = [
        site.unserved_price or 0.0,
        site.curtailment_price,
        float(np.abs(horizon.excess_price).max()),
    ]
    for prices in (grid_prices.tolist(), fuel_prices, wear_prices, penalties):
        if positive := sorted(filter(None, prices)):
            return float(positive[len(positive) // 2])
    return 1.0


def read_operation(site: Site, program: Program, values: Floats) -> Operation:
    def get(name: str) -> Floats:
        return values[program.variables[name]]

    steps = len(get("unserved_kw"))
    battery_kw, soc = np.zeros((2, len(site.batteries), steps))
    for index in range(len(site.batteries)):
        battery_kw[index] = get(f"battery{index}.discharge_kw") - get(f"battery{index}.charge_kw")
        soc[index] = get(f"battery{index}.soc")
    generator_on = np.zeros((len(site.generators), steps), bool)
    generator_kw = np.zeros(generator_on.shape)
    for index, generator in enumerate(site.generators):
        on = generator_on[index] = get(f"generator{index}.on") > 0.5
        loading = get(f"generator{index}.fill").reshape(steps, -1).mean(axis=1)
        generator_kw[index] = on * (generator.min_kw + loading * (generator.max_kw - generator.min_kw))
    grid_kw = get("grid.import_kw") - get("grid.export_kw") if site.grid else np.zeros(steps)
    return Operation(
        grid_kw, get("curtailed_kw"), get("unserved_kw"), battery_kw, soc, generator_on, generator_kw
    )
