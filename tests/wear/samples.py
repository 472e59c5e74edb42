"""One example of each wear model (zone and factor values are illustrative), and paths to try them on."""

import numpy as np

from cyclewise.schemas.site import Battery
from cyclewise.wear import SocPath

# 1/N = d² / 1000, which can be worked by hand.
SQUARE = {"a0": 1000, "a1": 2}
RATED = {"rated_cycles": 1000, "rated_dod": 0.5}
MODELS = {
    "wear_density": {"cycle_life": SQUARE},
    "throughput": {"model": "throughput", "full_cycles": 1000},
    "rainflow": {"model": "rainflow", "cycle_life": SQUARE},
    "half_cycle": {"model": "half_cycle", "cycle_life": SQUARE},
    "effective_discharge": {
        "model": "effective_discharge",
        **RATED,
        "rate_factor": [[0.1, 1], [0.5, 2]],
        "dod_factor": [[0, 0.5], [1, 1.5]],
    },
    "weighted_throughput": {
        "model": "weighted_throughput",
        **RATED,
        "zones": [{"up_to_soc": 0.5, "weight": 2}, {"up_to_soc": 1, "weight": 1}],
    },
    "soc_zones": {
        "model": "soc_zones",
        "zones": [{"up_to_soc": 0.4, "life_per_hour": 3e-4}, {"up_to_soc": 1, "life_per_hour": 1e-4}],
    },
    "stress_simple": {"model": "stress_factors", "preset": "nmc"},
    "stress_full": {"model": "stress_factors", "preset": "nmc", "detail": "full"},
    "none": {"model": "none"},
}


def battery_with(wear, **changes):
    fields = {
        "id": "bess",
        "capacity_kwh": 10,
        "max_charge_kw": 5,
        "max_discharge_kw": 5,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "soc_min": 0,
        "replacement_cost": 5000,
        "wear": MODELS[wear] if isinstance(wear, str) else wear,
    }
    return Battery.model_validate(fields | changes)


def path_of(socs, hours=1.0, open_cycles=(), active=None):
    soc = np.array(socs, dtype=float)
    moving = np.diff(soc) != 0 if active is None else np.array(active)
    return SocPath(soc, np.ones(len(soc) - 1) * hours, moving, open_cycles)
