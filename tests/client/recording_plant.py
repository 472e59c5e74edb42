"""A simulated plant that writes each command down. A file named `surge` raises its load."""

import json
import math
import time

from cyclewise.client.controller.simulation import SimulatedPlant


class RecordingPlant(SimulatedPlant):
    def __init__(self, folder):
        super().__init__(folder, {"b": 0.5}, self.powers_kw)
        self.surge = folder / "surge"
        self.record = (folder / "record.jsonl").open("a", buffering=1)

    def powers_kw(self, now):
        return 600 + 200 * math.sin(now) if self.surge.exists() else 0.05, 0.0

    def measure(self, site):
        self.measured = super().measure(site)
        return self.measured

    def apply(self, command):
        super().apply(command)
        row = {
            "at": time.time(),
            "soc": self.measured.state.batteries["b"].soc,
            "load_kw": self.measured.load_kw,
            "battery_kw": command.battery_kw["b"],
            "grid_kw": command.grid_kw,
            "step_load_kw": command.step and command.step.load_kw,
            "import_limit_kw": command.step and command.step.import_limit_kw,
        }
        print(json.dumps(row), file=self.record)

    def close(self):
        super().close()
        self.record.close()
