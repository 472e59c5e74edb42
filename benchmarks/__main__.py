"""`make bench`: the speed benchmarks, or those named. Each prints Markdown. Run them on a quiet machine."""

import subprocess
import sys

SPEED = ("planner_speed", "fleet", "polls", "importing")

if __name__ == "__main__":
    # A process each, so that none inherits another's caches or memory.
    statuses = [
        subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in sys.argv[1:] or SPEED
    ]
    sys.exit(any(statuses))
