"""A real `cyclewise serve` for a benchmark to measure, and sites to fill it with."""

import os
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil
from redis import Redis

from cyclewise.schemas.request import PlanRequest
from cyclewise.store import embedded, keys
from cyclewise.store.connection import connect

_PART_MARKS = {"store": "valkey-server", "gateway": "cyclewise gateway", "worker": "cyclewise worker"}


@dataclass(frozen=True)
class Running:
    url: str
    token: str
    http: httpx.Client
    """An operator's. A refusal raises."""
    redis: Redis
    redis_url: str
    process: psutil.Process

    @property
    def port(self) -> int:
        return int(self.url.rpartition(":")[2])

    def parts(self) -> dict[str, list[psutil.Process]]:
        found = {
            name: [child for child in self.process.children() if mark in " ".join(child.cmdline())]
            for name, mark in _PART_MARKS.items()
        }
        return {"serve": [self.process], **found, "solver": found["worker"][0].children()}

    def resident_mb(self) -> dict[str, float]:
        """Of the largest process of each part."""
        return {name: max(p.memory_info().rss for p in part) / 1e6 for name, part in self.parts().items()}

    def cpu_seconds(self) -> dict[str, float]:
        return {name: sum(sum(p.cpu_times()[:2]) for p in part) for name, part in self.parts().items()}

    def store_info(self, section: str) -> Any:
        return self.redis.info(section)

    def plans_made(self) -> int:
        counts: Any = self.redis.hgetall(keys.SOLVE_COUNTS)
        return sum(int(count) for name, count in counts.items() if name.startswith(b"bucket:"))

    def enrol(self, site_id: str, request: PlanRequest) -> str:
        """Gives a token for its controller."""
        path, parts = f"/v1/sites/{site_id}", request.model_dump(mode="json", by_alias=True)
        self.http.put(path, json=parts["site"])
        self.http.post(f"{path}/forecasts", json=request.forecast.model_dump(mode="json", exclude_unset=True))
        self.http.post(f"{path}/state", json=state_report(request))
        return str(self.http.post(f"{path}/tokens").json()["token"])


def state_report(request: PlanRequest) -> dict[str, Any]:
    return {
        "batteries": {name: {"soc": battery.soc} for name, battery in request.state.batteries.items()},
        "generators": {name: {"on": generator.on} for name, generator in request.state.generators.items()},
    }


def wait_for(condition: Callable[[], object], seconds: float = 300, pause_seconds: float = 0.002) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"the service did not get there within {seconds:g} s")
        time.sleep(pause_seconds)


def _raise_refusal(reply: httpx.Response) -> None:
    if reply.is_error:
        raise RuntimeError(f"{reply.request.url.path}: {reply.read().decode()}")


@contextmanager
def serving(workers: int, settings: Mapping[str, str] | None = None) -> Iterator[Running]:
    token = secrets.token_hex(16)
    env = {name: value for name, value in os.environ.items() if not name.startswith("CYCLEWISE_")}
    env |= {"CYCLEWISE_OPERATOR_TOKEN": token, **(settings or {})}
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        data, printed = Path(folder, "data"), Path(log.name).read_text
        options = ["--port", "0", "--workers", str(workers), "--data-dir", str(data)]
        command = [sys.executable, "-m", "cyclewise", "serve", *options]
        with subprocess.Popen(command, env=env, stdout=log, stderr=log) as process:
            try:
                wait_for(lambda: "Ctrl-C" in printed() or process.poll() is not None, pause_seconds=0.1)
                if not (found := re.search(r"running at (http\S+)", printed())):
                    raise RuntimeError(printed())
                with (
                    embedded.url_of(data) as redis_url,
                    connect(redis_url) as redis,
                    httpx.Client(
                        base_url=found[1],
                        headers={"Authorization": f"Bearer {token}"},
                        event_hooks={"response": [_raise_refusal]},
                        timeout=60,
                        trust_env=False,
                    ) as http,
                ):
                    yield Running(found[1], token, http, redis, redis_url, psutil.Process(process.pid))
            finally:
                process.terminate()
