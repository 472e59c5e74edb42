"""In each process with this folder on its PYTHONPATH, the clock is ahead by the seconds in a shared file."""

import mmap
import os
import struct
import time
from pathlib import Path

from cyclewise.store import policy

with Path(os.environ["CLOCK_LEAD_FILE"]).open("rb") as file:
    _lead = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
_real_time = time.time


def _shifted_time() -> float:
    return _real_time() + float(struct.unpack("d", _lead)[0])


time.time = _shifted_time
# Or each jump would pass for a worker's death.
policy.WORKER_SILENCE_SECONDS = 10**6
