"""A group on real processes: a gateway, two workers of one solver process each, and three controllers."""

import json
import signal
import time
from contextlib import ExitStack
from datetime import datetime

import psutil
from pytest import approx

from tests.faults.mischief import tampered
from tests.harness import (
    CYCLEWISE,
    OPERATOR_TOKEN,
    REPOSITORY,
    Api,
    Process,
    RedisServer,
    free_port,
    wait_until,
)
from tests.harness.samples import flat_load, site

LIMIT_KW = 12
GROUP = {"name": "gate street", "sites": ["a", "b", "c"], "import_limit_kw": LIMIT_KW}


class Held:
    """What the controllers hold, by their own files."""

    def __init__(self, folder):
        self._folder = folder

    def _orders(self):
        return [(self._folder / name / "orders.json").read_text() for name in GROUP["sites"]]

    def shares_kw(self):
        """Each one's present share, once all the steps of all of them have been checked against the limit."""
        while (orders := self._orders()) != self._orders():
            pass  # they were not all of one moment
        setpoints = [json.loads(one)["setpoints"] for one in orders]
        steps = [[one["current"], *one["upcoming"]] if one else [] for one in setpoints]
        now = datetime.now().astimezone()

        def at(moment):
            found = ((s for s in own if _time(s["start"]) <= moment < _time(s["end"])) for own in steps)
            return [next(own, {}).get("import_limit_kw") or 0 for own in found]

        for moment in {max(_time(step["start"]), now) for own in steps for step in own}:
            assert sum(at(moment)) <= LIMIT_KW + 1e-5
        return at(now)

    def most_in_force_kw(self):
        """The highest sum of the limits that the plants were held to, at any command."""
        rows = [
            (row["at"], name, row["import_limit_kw"] or 0)
            for name in GROUP["sites"]
            for row in map(json.loads, (self._folder / name / "record.jsonl").read_text().split("\n")[:-1])
        ]
        in_force, most_kw = {}, 0
        for _, name, limit_kw in sorted(rows):
            in_force[name] = limit_kw
            most_kw = max(most_kw, sum(in_force.values()))
        return most_kw


def _time(text):
    return datetime.fromisoformat(text)


def test_shares_stay_within_the_limit_while_a_worker_is_killed_and_a_controller_is_silent(tmp_path):
    port, held, gate = free_port(), Held(tmp_path / "kept"), tmp_path / "street"
    api = Api(f"http://127.0.0.1:{port}")

    def post_loads(**loads_kw):
        for name, kw in loads_kw.items():
            api.post(f"/v1/sites/{name}/forecasts", flat_load(time.time(), kw))

    def standings():
        return [one["standing"] for one in api.get("/v1/groups/street/shares")["sites"]]

    with ExitStack() as stack, api.http:
        redis = stack.enter_context(RedisServer(tmp_path))
        env = tampered(tmp_path) | {
            "CYCLEWISE_REDIS_URL": redis.url,
            "CYCLEWISE_OPERATOR_TOKEN": OPERATOR_TOKEN,
        }

        def start(log, *command, env=env):
            return stack.enter_context(Process([*CYCLEWISE, *command], tmp_path / log, env, cwd=REPOSITORY))

        start("gateway.log", "gateway", "--port", port)
        workers = [start(f"worker-{number}.log", "worker", "--workers", 1) for number in range(2)]
        wait_until(lambda: len(api.http.get("/v1/fleet").json().get("workers", "")) == 2, "workers")
        controllers = {}
        for name in GROUP["sites"]:
            token = api.post(f"{api.enrol(name, site(every_seconds=3))}/tokens")["token"]
            options = ["--plant", "tests.client.recording_plant:RecordingPlant", "--tick-seconds", 0.3]
            access = {"CYCLEWISE_URL": api.url, "CYCLEWISE_TOKEN": token}
            command = ["controller", name, "--data-dir", tmp_path / "kept", *options]
            controllers[name] = start(f"{name}.log", *command, env=access)
        for controller in controllers.values():
            controller.wait_for_output("Following the plan")
        post_loads(a=4.5, b=0.5, c=1)
        api.put("/v1/groups/street", GROUP)
        wait_until(lambda: sum(held.shares_kw()) == approx(LIMIT_KW), "all the room to be handed out")
        assert held.shares_kw()[1] < 4.5

        gate.touch()
        solver = psutil.Process(int(wait_until(gate.read_text, "the group's next solve")))
        controllers["c"].popen.send_signal(signal.SIGSTOP)
        post_loads(a=0.5, b=4.5)
        next(worker for worker in workers if worker.popen.pid == solver.ppid()).kill()

        def is_replanned():
            # c may draw its 1 kW and charge at 5, which leaves 6 to the others.
            a_kw, b_kw, _ = held.shares_kw()
            return a_kw + b_kw == approx(6) and b_kw >= 4.5 and standings()[2] == "silent"

        wait_until(is_replanned, "the one process that is left to plan around the silent site")
        controllers["c"].popen.send_signal(signal.SIGCONT)
        wait_until(lambda: sum(held.shares_kw()[:2]) > 6.5, "the room to be given back")
        assert held.most_in_force_kw() == approx(LIMIT_KW)
        assert not any("Traceback" in worker.output for worker in workers)
