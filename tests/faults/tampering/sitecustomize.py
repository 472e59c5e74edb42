"""Python runs this in every process that has this folder on its PYTHONPATH.

It shortens the service's waits, and makes the solve of a site or group misbehave as its name says.
"""

import os
import signal
import sys
import time
from pathlib import Path

from cyclewise.store import policy

policy.WORKER_SILENCE_SECONDS = 3
policy.RUN_LEASE_SECONDS = 4
policy.HANG_GRACE_SECONDS = 1
policy.STORE_PATIENCE_SECONDS = 1


def misbehave(name):
    match name.partition(" "):
        case "hang", _, _:
            # Like a solver stuck in C code, it heeds no signal that can be caught.
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            time.sleep(200)
        case "die", _, _:
            os.kill(os.getpid(), signal.SIGKILL)
        case "exhaust", _, _:
            raise MemoryError
        case "slow", _, seconds:
            time.sleep(float(seconds))
        case "gate", _, file_name:
            wait_at(Path(os.environ["GATES"], file_name))


def wait_at(gate):
    """The first solve to find the gate leaves its process id there, and waits until the gate is removed."""
    if gate.exists() and not gate.read_text():
        gate.write_text(str(os.getpid()))
        deadline = time.monotonic() + 200
        while gate.exists() and time.monotonic() < deadline:
            time.sleep(0.02)


if "worker" in sys.orig_argv:
    from cyclewise.planner import planning

    def make_plan(request, real=planning.make_plan, **identity):
        misbehave(request.site.name or "")
        return real(request, **identity)

    planning.make_plan = make_plan

    from cyclewise.planner.group import planning as group_planning

    def plan_group(request, real=group_planning.plan_group, **options):
        misbehave(request.group.name or "")
        return real(request, **options)

    group_planning.plan_group = plan_group
