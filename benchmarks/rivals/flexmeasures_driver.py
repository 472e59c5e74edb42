"""Runs in FlexMeasures' environment. Times its device scheduler alone, with its default solver."""

import json
import sys
import time
from typing import Any

import flask
import numpy as np
import pandas as pd
from flexmeasures.data.models.planning import FlowCommitment
from flexmeasures.data.models.planning.linear_optimization import device_scheduler
from flexmeasures.data.models.planning.storage import StorageScheduler


def schedule(day: dict[str, Any]) -> dict[str, Any]:
    index = pd.date_range("2024-01-01", periods=len(day["load_kw"]), freq="1h", tz="UTC")

    def limits(columns: dict[str, Any]) -> Any:
        return pd.DataFrame(
            dict.fromkeys(StorageScheduler.COLUMNS, np.nan) | columns, index=index, dtype=float
        )

    least_soc = np.append(np.full(len(index) - 1, day["soc_min"]), day["end_soc"])
    battery = {
        "min": (least_soc - day["soc"]) * day["capacity_kwh"],
        "max": (day["soc_max"] - day["soc"]) * day["capacity_kwh"],
        "derivative min": -day["max_discharge_kw"],
        "derivative max": day["max_charge_kw"],
        "derivative down efficiency": day["discharge_efficiency"],
        "derivative up efficiency": day["charge_efficiency"],
    }
    net_load = {
        "derivative min": np.subtract(day["load_kw"], day["renewable_kw"]),
        "derivative max": day["load_kw"],
    }
    devices = [limits(battery), limits(net_load)]
    site = limits({"derivative min": -day["max_export_kw"], "derivative max": day["max_import_kw"]})
    tariff = FlowCommitment(
        name="energy",
        index=index,
        upwards_deviation_price=pd.Series(day["import_price"], index),
        downwards_deviation_price=pd.Series(day["export_price"], index),
    )
    started = time.process_time()
    (charge_kw, net_kw), *_ = device_scheduler(
        devices, site, commitments=[tariff], initial_stock=[day["soc"] * day["capacity_kwh"], 0]
    )
    seconds = time.process_time() - started
    return {"seconds": seconds, "battery_kw": (-charge_kw).tolist(), "grid_kw": (charge_kw + net_kw).tolist()}


if __name__ == "__main__":
    app = flask.Flask(__name__)
    app.config.update(FLEXMEASURES_LP_SOLVER="highspy", LOGGING_LEVEL="INFO")
    with app.app_context():
        for line in sys.stdin:
            print(json.dumps(schedule(json.loads(line))), flush=True)
