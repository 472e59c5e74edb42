"""Demand charges under forecast error."""

from calendar import monthrange
from dataclasses import replace
from datetime import datetime

import numpy as np

from cyclewise.assets.grid.demand import billed_levels_kw
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import GRID
from cyclewise.forecasting.history import QUARTER_SECONDS
from cyclewise.planner.caution.errors import errors_kw
from cyclewise.planner.caution.peaks import lowest_peaks_kw, peak_to_hold_kw, unseen_kw
from cyclewise.planner.caution.pool import Pool
from cyclewise.schemas.learned import Learned
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.site import Site
from cyclewise.timeseries.arrays import Floats
from cyclewise.timeseries.series import StepFunction


def peak_limit_kw(site: Site, horizon: Horizon) -> Floats:
    return billed_levels_kw(horizon, np.zeros(len(horizon.hours)))


def days_left_in_month(site: Site, at: datetime) -> float:
    local = at.astimezone(site.zone)
    return monthrange(local.year, local.month)[1] - local.day + 1 - local.hour / 24


def with_peaks_to_hold(request: PlanRequest, learned: Learned, horizon: Horizon, pool: Pool) -> Horizon:
    """The horizon with the peak that this month is likely to reach counted as paid.

    The mean forecast alone would have the batteries spent on a peak that cannot be held.
    """
    site = request.site
    if not (site.grid and site.grid.demand_charge_per_kw):
        return horizon
    charge, *others = horizon.demand_charges
    end = horizon.edges[np.count_nonzero(horizon.month == 0)]
    quarters = np.arange(horizon.edges[0] // QUARTER_SECONDS + 1, end / QUARTER_SECONDS) * QUARTER_SECONDS
    edges = np.concatenate(([horizon.edges[0]], quarters, [end]))
    mean_kw = StepFunction(horizon.edges, horizon.load_kw - horizon.renewable_kw).means(edges)
    net_kw = mean_kw + unseen_kw(errors_kw(learned.errors, edges)) - generators_kw(site)
    held_kw = peak_to_hold_kw(
        float(charge.paid_kw[0]),
        lowest_peaks_kw(pool, net_kw, np.diff(edges) / 3600, pool.stored_kwh),
        learned.daily_peaks_kw.get(GRID, ()),
        max(days_left_in_month(site, request.at) - 1, 0),
    )
    held = replace(charge, paid_kw=np.append(held_kw, charge.paid_kw[1:]))
    return replace(horizon, demand_charges=[held, *others])


def generators_kw(site: Site) -> float:
    """Whether they are worth running is left to the model, so estimates of peaks assume that they run."""
    return sum(one.max_kw for one in site.generators)
