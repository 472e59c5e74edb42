"""Two gateways and two workers on one outside Redis, with a password and TLS."""

import base64
import json
import pickle
import signal
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from cyclewise.store import keys
from tests.faults.mischief import HeldSolve, Writer, replanned, tampered
from tests.harness import CYCLEWISE, OPERATOR_TOKEN, Api, Process, RedisServer, free_port, wait_until
from tests.harness.certificates import self_signed
from tests.harness.processes import is_running
from tests.harness.samples import flat_load, site, state

PASSWORD = "p@ss/RedisSecret#1"
QUEUE = f"{keys.BROKER}solves"


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    folder, ports = tmp_path_factory.mktemp("cluster"), (free_port(), free_port())
    durable = ("--appendonly", "yes", "--appendfsync", "no")
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder, *durable, password=PASSWORD, tls=self_signed(folder)))
        env = tampered(folder) | {
            "CYCLEWISE_REDIS_URL": redis.url,
            "CYCLEWISE_OPERATOR_TOKEN": OPERATOR_TOKEN,
            "CYCLEWISE_LOG_LEVEL": "debug",
        }
        commands = [("gateway", "--port", port) for port in ports] + [("worker", "--workers", 1)] * 2
        parts = [
            stack.enter_context(Process([*CYCLEWISE, *command], folder / f"{number}.log", env))
            for number, command in enumerate(commands)
        ]
        apis = [Api(f"http://127.0.0.1:{port}") for port in ports]
        for api in apis:
            stack.enter_context(api.http)
        yield SimpleNamespace(folder=folder, redis=redis, apis=apis, parts=parts, workers=parts[2:])


@pytest.fixture
def cluster(shared_cluster):
    for api in shared_cluster.apis:
        wait_until(lambda api=api: len(api.http.get("/v1/fleet").json().get("workers", "")) == 2, "workers")
    yield shared_cluster
    for listed in api.get("/v1/sites?limit=1000")["sites"]:
        api.delete(f"/v1/sites/{listed['id']}")
    assert all(part.popen.poll() is None for part in shared_cluster.parts)
    for secret in ("RedisSecret", OPERATOR_TOKEN, "cw_"):
        assert not any(secret in part.output for part in shared_cluster.parts)


def plan_times(api, site_id):
    plans = api.get(f"/v1/sites/{site_id}/plans")["plans"]
    return [datetime.fromisoformat(plan["created_at"]).timestamp() for plan in reversed(plans)]


def wait_for_plans(api, site_id, count):
    wait_until(lambda: len(plan_times(api, site_id)) >= count, f"{count} plans of {site_id}")


@contextmanager
def frozen(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


def refusal(reply):
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
    return reply.json()["detail"]


def test_every_site_is_planned_once_a_period(cluster):
    site_ids = [f"even-{number}" for number in range(12)]
    for number, site_id in enumerate(site_ids):
        cluster.apis[number % 2].enrol(site_id, site(every_seconds=1))
    for number, site_id in enumerate(site_ids):
        wait_for_plans(cluster.apis[1 - number % 2], site_id, 3)
    # A period counts from a solve's lease, and a plan is dated a moment later.
    for site_id in site_ids:
        assert min(b - a for a, b in pairwise(plan_times(cluster.apis[0], site_id))) > 0.5
    assert all("site_id=even-" in worker.output for worker in cluster.workers)


def test_a_worker_that_comes_back_from_silence_cannot_overwrite_a_newer_plan(cluster):
    api, held = cluster.apis[0], HeldSolve(cluster.apis[0], cluster.folder, "late")
    (silent,) = (worker for worker in cluster.workers if worker.popen.pid == held.solver.ppid())
    with frozen(silent):
        newer = replanned(api, "late", kw=3)
    held.let_go()
    silent.wait_for_output("Dropped a plan whose lease had ended site_id=late")
    assert [plan["plan_id"] for plan in api.get(f"{held.path}/plans")["plans"]] == [newer["plan_id"]]


@pytest.mark.parametrize(
    ("mischief", "time_limit_seconds", "cause"),
    [("hang", 0.1, "ran far past"), ("die", 10, "solving it died"), ("exhaust", 10, "MemoryError")],
)
def test_a_site_that_breaks_its_solver_is_fenced_off(cluster, mischief, time_limit_seconds, cause):
    api = cluster.apis[0]
    api.enrol("bad", site(name=mischief, planning={"time_limit_seconds": time_limit_seconds}))
    assert api.next_setpoints("bad")["status"] == "fallback"
    health = api.get("/v1/sites/bad/health")
    assert health["health"] == "attention"
    assert cause in health["reasons"][0]["message"]
    api.enrol("good")
    assert api.next_setpoints("good")["status"] == "optimal"


def test_the_others_keep_their_period_while_a_solve_hangs(cluster):
    api, held = cluster.apis[0], HeldSolve(cluster.apis[0], cluster.folder, "stuck")
    for site_id in ("one", "two"):
        api.enrol(site_id, site(every_seconds=1))
    for site_id in ("one", "two"):
        wait_for_plans(api, site_id, 2)
    api.get(f"{held.path}/setpoints", expect=404)
    held.let_go()


def test_overload_gives_a_bounded_queue_and_starves_no_site(cluster):
    """20 sites ask for 4 s of work each second from two processes, and one also posts without pause."""
    api, site_ids = cluster.apis[0], [f"busy-{number:02}" for number in range(20)]
    for number, site_id in enumerate(site_ids):
        planning = {"every_seconds": 1, "time_limit_seconds": 10 + (number == 7)}
        api.enrol(site_id, site(name="slow 0.2", planning=site()["planning"] | planning))
    since, depths, messages = time.time(), [], []

    def all_planned_again():
        api.post("/v1/sites/busy-00/state", state())
        depths.append(api.get("/v1/fleet")["queue"]["depth"])
        messages.append(cluster.redis.client.llen(QUEUE))
        listed = api.get("/v1/sites")["sites"]
        return all(
            datetime.fromisoformat(s["planned_at"] or "2000-01-01T00:00Z").timestamp() > since for s in listed
        )

    wait_until(all_planned_again, "a plan of every site")
    assert 4 < max(depths) <= 20
    assert max(messages) <= 4
    counts = Counter(site_id for site_id in site_ids for at in plan_times(api, site_id) if at > since)
    assert counts["busy-00"] <= 3


def test_a_dead_redis_gives_503_and_plans_resume_when_it_is_back(cluster):
    api, held = cluster.apis[0], HeldSolve(cluster.apis[0], cluster.folder, "away")
    with Writer(cluster.apis[1].url, "away") as writer:
        cluster.redis.kill()
        held.let_go()
        for path in ("/readyz", f"{held.path}/setpoints", "/v1/fleet"):
            assert "cannot be reached" in refusal(api.http.get(path))
        refusal(api.http.post(f"{held.path}/state", json=state()))
        api.get("/healthz")
        wait_until(lambda: any("Lost a solve" in worker.output for worker in cluster.workers), "a lost solve")
        cluster.redis.start()
        writer.wait_for_more()
    assert writer.lost(api) == []
    # Its lease has two minutes left to run, so this plan shows that the lease was given back.
    assert api.next_setpoints("away")["status"] == "optimal"
    assert "Trying again in" not in "".join(worker.output for worker in cluster.workers), "Celery's back-off"


def test_a_silent_redis_gives_503_and_not_a_wait(cluster):
    api = cluster.apis[0]
    path = api.enrol("mute")
    with frozen(cluster.redis.process):
        refusal(api.http.get(f"{path}/setpoints", timeout=10))
    assert replanned(api, "mute", kw=3)["status"] == "optimal"


def test_a_full_redis_refuses_writes_serves_setpoints_and_recovers(cluster):
    api = cluster.apis[0]
    path, spare = api.enrol("full"), api.enrol("spare")
    token, before = api.post(f"{path}/tokens")["token"], api.next_setpoints("full")
    held = HeldSolve(api, cluster.folder, "unsaved")
    cluster.redis.client.config_set("maxmemory", 1)
    try:
        held.let_go()
        assert "store is full" in refusal(api.http.post(f"{path}/forecasts", json=flat_load(time.time(), 9)))
        assert "store is full" in refusal(api.http.put("/v1/sites/new", json=site()))
        assert api.get(f"{path}/setpoints", token=token)["plan_id"] == before["plan_id"]
        api.delete(spare)
        wait_until(
            lambda: any(
                "to the store: OOM" in w.output or "store: command not" in w.output for w in cluster.workers
            ),
            "a refused plan",
        )
    finally:
        cluster.redis.client.config_set("maxmemory", 0)
    assert api.next_setpoints("unsaved")["status"] == "optimal"
    api.get("/v1/sites/new", expect=404)
    api.post(f"{path}/replan")
    assert api.next_setpoints("full", after=before)["current"]["load_kw"] == 2


def test_a_job_that_is_not_json_is_refused(cluster):
    message = {
        "body": base64.b64encode(pickle.dumps((["cw:site:none", "token", 40], {}, {}))).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
        "headers": {"task": "cyclewise.solve", "id": "1"},
        "properties": {"body_encoding": "base64", "delivery_tag": "1", "delivery_info": {}},
    }
    solvers = [solver for worker in cluster.workers for solver in worker.descendants()]
    cluster.redis.client.lpush(QUEUE, json.dumps(message))
    wait_until(lambda: any("ContentDisallowed" in worker.output for worker in cluster.workers), "a refusal")
    cluster.apis[0].enrol()
    cluster.apis[0].next_setpoints()
    assert all(map(is_running, solvers))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda url: url.replace("p%40ss", "other"), "invalid username-password pair"),
        (lambda url: url.partition("?")[0], "CERTIFICATE_VERIFY_FAILED"),
        (lambda url: url.replace("127.0.0.1", "localhost"), "not valid for 'localhost'"),
    ],
)
def test_a_wrong_password_or_certificate_is_named(shared_cluster, tmp_path, wrong, cause):
    env = {"CYCLEWISE_REDIS_URL": wrong(shared_cluster.redis.url)}
    result = CliRunner().invoke(build_app(), ["backup", str(tmp_path / "unwritten")], env=env)
    assert result.exit_code == 2
    assert cause in result.output
    assert "RedisSecret" not in result.output
