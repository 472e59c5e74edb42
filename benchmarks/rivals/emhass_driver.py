"""Runs in EMHASS's environment. Times its optimisation alone, on a problem it has already built."""

import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import emhass
import numpy as np
import pandas as pd
from emhass.optimization import Optimization

DEFAULTS = json.loads((Path(emhass.__file__).parent / "data/config_defaults.json").read_text())
_built: dict[str, Any] = {}


def _optimisation(day: dict[str, Any]) -> Any:
    settings = {
        "num_threads": 1,
        "number_of_deferrable_loads": 0,
        "set_use_battery": True,
        "set_use_pv": True,
        "set_nodischarge_to_grid": False,
        "compute_curtailment": True,
        "maximum_power_from_grid": 1000 * day["max_import_kw"],
        "maximum_power_to_grid": 1000 * day["max_export_kw"],
        "battery_discharge_power_max": 1000 * day["max_discharge_kw"],
        "battery_charge_power_max": 1000 * day["max_charge_kw"],
        "battery_discharge_efficiency": day["discharge_efficiency"],
        "battery_charge_efficiency": day["charge_efficiency"],
        "battery_nominal_energy_capacity": 1000 * day["capacity_kwh"],
        "battery_minimum_state_of_charge": day["soc_min"],
        "battery_maximum_state_of_charge": day["soc_max"],
    }
    if (key := json.dumps(settings)) not in _built:
        config = DEFAULTS | settings | {"optimization_time_step": pd.Timedelta(hours=1), "time_zone": "UTC"}
        logger = logging.getLogger("emhass")
        _built[key] = Optimization(
            config, config, config, "import_price", "export_price", "profit", {}, logger
        )
    return _built[key]


def schedule(day: dict[str, Any]) -> dict[str, Any]:
    index = pd.date_range("2024-01-01", periods=len(day["load_kw"]), freq="1h", tz="UTC")
    prices = pd.DataFrame({name: day[name] for name in ("import_price", "export_price")}, index=index)
    optimisation = _optimisation(day)
    started = time.process_time()
    result = optimisation.perform_optimization(
        prices,
        *(1000 * np.array(day[name]) for name in ("renewable_kw", "load_kw")),
        *(np.array(day[name]) for name in ("import_price", "export_price")),
        soc_init=day["soc"],
        soc_final=day["end_soc"],
    )
    seconds = time.process_time() - started
    return {
        "seconds": seconds,
        "battery_kw": (result["P_batt"] / 1000).tolist(),
        "grid_kw": (result["P_grid"] / 1000).tolist(),
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(schedule(json.loads(line))), flush=True)
