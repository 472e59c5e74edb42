"""Runs in BLAST-Lite's environment: a line with a year's hourly SoC in, the fade after ten years out."""

import json
import sys

import numpy as np
from blast import models

for line in sys.stdin:
    model, temperature_c, socs = json.loads(line)
    cell, soc = getattr(models, model)(), np.array(socs)
    year = {"Time_s": 3600.0 * np.arange(len(soc)), "SOC": soc, "Temperature_C": 0 * soc + temperature_c}
    cell.simulate_battery_life(year, threshold_time=10)
    print(json.dumps(1 - np.interp(3650, cell.stressors["t_days"], cell.outputs["q"])), flush=True)
