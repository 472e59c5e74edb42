"""A live controller whose clock is its input: each line is a time, and brings a tick and its faults."""

import json
import sys
from pathlib import Path

from cyclewise.drivers.file import open_devices
from cyclewise.drivers.plant import DevicePlant
from tests.drivers.rig import controller_of

if __name__ == "__main__":
    folder, tick_seconds, now = Path(sys.argv[1]), float(sys.argv[2]), float(input())
    plant = DevicePlant(open_devices(folder / "devices.yaml"), folder, True, lambda: now)
    controller = controller_of(plant, folder, lambda: now, tick_seconds)
    print("[]", flush=True)
    for line in sys.stdin:
        now = float(line)
        controller.tick()
        print(json.dumps(controller.report.device_faults if controller.report else ["unread"]), flush=True)
    plant.close()
