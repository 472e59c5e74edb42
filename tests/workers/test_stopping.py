"""SIGTERM to every process at once, as systemd sends it, is no site's fault."""

import signal
import time
from contextlib import suppress

import psutil

from cyclewise.store import keys
from cyclewise.store.connection import connect
from cyclewise.store.embedded import url_of
from tests.faults.mischief import HeldSolve, tampered
from tests.harness import CYCLEWISE, Process, Service


def crashes(redis):
    return int(redis.hget(keys.SOLVE_COUNTS, "outcome:crashed") or 0)


def test_a_workers_whole_group_is_stopped_in_mid_solve(bench, tmp_path):
    bench.now = time.time()
    env = tampered(tmp_path) | {"CYCLEWISE_REDIS_URL": bench.redis_url}
    with Process([*CYCLEWISE, "worker", "--workers", 1], tmp_path / "worker.log", env) as worker:
        HeldSolve(bench, tmp_path, "s")
        assert worker.stop(signal.SIGTERM) == 0
    bench.now = time.time()
    assert bench.work() == ["s"]
    assert crashes(bench.redis) == 0
    assert "Traceback" not in worker.output


def test_serve_and_all_its_parts_are_stopped_in_mid_solve(tmp_path):
    with Service(tmp_path, env=tampered(tmp_path)) as service:
        HeldSolve(service.api, tmp_path, "s")
        for process in [service.popen, *service.descendants()]:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        assert service.popen.wait(60) == 0
    with Service(tmp_path, env=tampered(tmp_path), log="again.log") as service:
        assert service.api.next_setpoints("s")["status"] == "optimal"
        with url_of(service.data_dir) as url, connect(url) as redis:
            assert crashes(redis) == 0
