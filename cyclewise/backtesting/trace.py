"""Every strategy's powers, SoC and cost as CSV."""

import csv
from datetime import datetime
from typing import TextIO

import numpy as np

from cyclewise.backtesting.accounts import cost_by_slice
from cyclewise.backtesting.comparison import Comparison
from cyclewise.backtesting.period import Period
from cyclewise.backtesting.plant import Record
from cyclewise.timeseries.arrays import Floats


def write_trace(comparison: Comparison, file: TextIO) -> None:
    """One row for each strategy and stretch of constant power. A row never spans two steps of the data."""
    period, writer = comparison.period, csv.writer(file)
    for name in comparison.names:
        record = comparison.records[name]
        powers, costs = _constant_columns(period, record), cost_by_slice(period, record)
        table = np.column_stack(list(powers.values()))
        same = np.isclose(table[1:], table[:-1], rtol=1e-9, atol=1e-9, equal_nan=True).all(axis=1)
        firsts = np.flatnonzero(np.append(True, ~same | (np.diff(record.ticks) > 0)))
        edges = np.append(firsts, len(table))
        absent = np.full(len(record.edges), np.nan)
        columns = {
            **{header: values[firsts] for header, values in powers.items()},
            **{f"battery_{b.id}_soc": record.soc.get(b.id, absent)[edges[1:]] for b in period.site.batteries},
            **{f"{item}_cost": np.add.reduceat(values, firsts) for item, values in costs.items()},
            "total_cost": np.add.reduceat(np.sum(list(costs.values()), axis=0), firsts),
        }
        if name == comparison.names[0]:
            writer.writerow(["strategy", "start", "end", *columns])
        times = [datetime.fromtimestamp(edge, period.site.zone).isoformat() for edge in record.edges[edges]]
        for row, values in enumerate(np.column_stack(list(columns.values())).round(9).tolist()):
            cells = ("" if value != value else f"{value + 0.0:.10g}" for value in values)
            writer.writerow([name, times[row], times[row + 1], *cells])


def _constant_columns(period: Period, record: Record) -> dict[str, Floats]:
    """An asset's id never opens a header, so no spreadsheet takes one for a formula."""
    columns = {
        name: getattr(period, name)[record.ticks]
        for name in ("load_kw", "renewable_kw", "import_price", "export_price")
    }
    columns |= {name: getattr(record, name) for name in ("grid_kw", "curtailed_kw", "unserved_kw")}
    for generator in period.site.generators:
        columns[f"generator_{generator.id}_on"] = record.generator_on[generator.id].astype(float)
        columns[f"generator_{generator.id}_kw"] = record.generator_kw[generator.id]
    for battery in period.site.batteries:
        columns[f"battery_{battery.id}_kw"] = record.battery_kw.get(battery.id, np.zeros(len(record.ticks)))
    return columns
