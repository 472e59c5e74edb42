"""The exact cost of an operation: the one bill, for plans and for what a backtest carried out."""

import numpy as np

from cyclewise.assets import assets_of
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import Operation
from cyclewise.schemas.plan import COST_ITEMS, Cost
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State
from cyclewise.timeseries.arrays import Floats


def bill(site: Site, state: State, horizon: Horizon, operation: Operation) -> Cost:
    """What the operation costs, starting from `state`."""
    by_step = cost_by_step(site, state, horizon, operation)
    # Adding 0.0 turns a negative zero into a plain one.
    items = {name: float(costs.sum()) + 0.0 for name, costs in by_step.items()}
    return Cost(**items, total=sum(items.values()))


def cost_by_step(site: Site, state: State, horizon: Horizon, operation: Operation) -> dict[str, Floats]:
    """Each item of `Cost` in each step. An asset that takes no part in the operation costs nothing."""
    items = dict.fromkeys(COST_ITEMS, np.zeros(len(horizon.hours)))
    items["unserved"] = (site.unserved_price or 0.0) * horizon.hours * operation.unserved_kw
    items["curtailment"] = site.curtailment_price * horizon.hours * operation.curtailed_kw
    for asset in assets_of(site):
        if asset.id in operation.tracks:
            for name, costs in asset.costs(state, horizon, operation.tracks[asset.id]).items():
                items[name] = items[name] + costs
    return items
