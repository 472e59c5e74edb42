"""The rival: one LP over the year, with a price for each kWh discharged and one for each kWh held an hour."""

from collections.abc import Iterator
from itertools import product

import highspy
import numpy as np

from cyclewise.backtesting.period import Period
from cyclewise.timeseries.arrays import Floats

_PER_KWH_DISCHARGED = (0.0, 0.005, 0.0175, 0.035, 0.05)
_PER_KWH_HELD = (0.0005, 0.0015, 0.003, 0.006)


def years_at_flat_prices(period: Period, first_soc: float) -> Iterator[tuple[float, Floats]]:
    """For each pair of prices, the energy bill and the hourly SoC. The period's ticks are hours."""
    (battery,), net_kw = period.site.batteries, period.load_kw - period.renewable_kw
    hours, capacity_kwh = len(net_kw), battery.capacity_kwh
    into, out_of = battery.charge_efficiency, battery.discharge_efficiency
    charge, discharge, bought, sold = np.arange(4 * hours).reshape(4, hours)
    stored = 4 * hours + np.arange(hours + 1)
    least, most, price = np.zeros((3, stored[-1] + 1))
    most[charge], most[discharge] = battery.max_charge_kw, battery.max_discharge_kw
    most[bought] = most[sold] = highspy.kHighsInf
    least[stored], most[stored] = battery.soc_min * capacity_kwh, battery.soc_max * capacity_kwh
    least[stored[0]] = most[stored[0]] = first_soc * capacity_kwh
    price[bought], price[sold] = period.import_price, -period.export_price

    model = highspy.Highs()
    model.silent()
    model.addVars(len(least), least, most)
    for columns, weights, total in (
        ((bought, sold, discharge, charge), (1.0, -1.0, 1.0, -1.0), net_kw),
        ((stored[1:], stored[:-1], charge, discharge), (1.0, -1.0, -into, 1 / out_of), 0 * net_kw),
    ):
        entries = np.column_stack(columns).ravel()
        model.addRows(
            hours, total, total, len(entries), 4 * np.arange(hours), entries, np.tile(weights, hours)
        )

    for price[discharge], price[stored] in product(_PER_KWH_DISCHARGED, _PER_KWH_HELD):
        model.changeColsCost(len(price), np.arange(len(price)), price)
        model.run()
        stored_kwh = np.array(model.getSolution().col_value)[stored]
        # Billed from the SoC, since at a negative price the LP charges and discharges at once.
        change = np.diff(stored_kwh)
        grid_kw = net_kw + np.where(change > 0, change / into, change * out_of)
        bill = grid_kw @ np.where(grid_kw > 0, period.import_price, period.export_price)
        yield float(bill), stored_kwh / capacity_kwh
