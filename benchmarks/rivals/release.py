"""The first release's planner, from this repository's history, in a process of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cyclewise.schemas.plan import Cost
from cyclewise.schemas.request import PlanRequest

_COMMIT = "b1b7152"
_DRIVER = """
import json, sys, time
from planner.planning import make_plan
from schemas.request import PlanRequest

for line in sys.stdin:
    request = PlanRequest.model_validate_json(line)
    started = time.process_time()
    plan = make_plan(request)
    print(json.dumps([time.process_time() - started, plan.cost.model_dump()]), flush=True)
"""


@contextmanager
def release() -> Iterator[Callable[[PlanRequest], tuple[float, Cost]]]:
    """It gives CPU seconds and the plan's cost. Without the history, it ends the benchmark."""
    source = subprocess.run(["git", "archive", _COMMIT], cwd=Path(__file__).parents[2], capture_output=True)
    if source.returncode:
        print(f"Skipped: this needs a Git clone that has commit {_COMMIT}.")
        raise SystemExit(0)
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=source.stdout, cwd=folder, check=True)
        with subprocess.Popen(
            [sys.executable, "-c", _DRIVER],
            env=os.environ | {"PYTHONPATH": folder},
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:

            def solve(request: PlanRequest) -> tuple[float, Cost]:
                assert process.stdin is not None
                assert process.stdout is not None
                print(request.model_dump_json(by_alias=True), file=process.stdin, flush=True)
                seconds, cost = json.loads(process.stdout.readline())
                return seconds, Cost.model_validate(cost)

            yield solve
