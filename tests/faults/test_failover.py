"""Failover with no Sentinel: the address comes to mean another server, and old connections stay open."""

import asyncio
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from cyclewise.store.connection import connect_async
from tests.faults.mischief import Writer, replanned
from tests.harness import RedisServer, Service, free_port, wait_until


@pytest.fixture
def pair():
    """A link to a socket stands for the name in DNS."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def start(name, *options):
            own = ("--unixsocket", folder / f"{name}.sock", "--repl-diskless-sync-delay", 0)
            return stack.enter_context(RedisServer(folder / name, *own, *options))

        def point_at(name):
            (folder / "next").symlink_to(f"{name}.sock")
            (folder / "next").replace(folder / "primary")

        def fail_over(follow):
            old.client.client_pause(30_000, all=False)
            offset = old.client.info()["master_repl_offset"]
            wait_until(lambda: new.client.info()["slave_repl_offset"] >= offset, "the replica to catch up")
            new.client.replicaof("NO", "ONE")
            old.client.replicaof("127.0.0.1", new.port if follow else free_port())
            old.client.client_unpause()
            point_at("new")

        old = start("old")
        new = start("new", "--replicaof", "127.0.0.1", old.port)
        wait_until(lambda: new.client.info()["master_link_status"] == "up", "the replica")
        point_at("old")
        yield SimpleNamespace(url=f"unix://{folder}/primary", old=old, new=new, fail_over=fail_over)


def test_posts_and_planning_follow_the_new_primary(pair, tmp_path):
    with Service(tmp_path, env={"CYCLEWISE_REDIS_URL": pair.url}) as service:
        service.api.enrol("s")
        service.api.next_setpoints("s")
        with Writer(service.url, "written") as writer:
            pair.fail_over(follow=True)
            writer.wait_for_more()
        assert replanned(service.api, "s", kw=3)["status"] == "optimal"
        assert writer.lost(service.api) == []
        assert "starting it again" not in service.output


@pytest.mark.parametrize("serves_stale_data", ["yes", "no"])
def test_a_connection_that_only_reads_leaves_the_old_primary(pair, serves_stale_data):
    pair.old.client.config_set("replica-serve-stale-data", serves_stale_data)
    redis = connect_async(pair.url)
    with asyncio.Runner() as runner:
        assert runner.run(redis.get("cw:plan")) is None
        pair.fail_over(follow=False)
        pair.new.client.set("cw:plan", "new")
        wait_until(lambda: runner.run(redis.get("cw:plan")) == b"new", "a read from the new primary", 10)
        runner.run(redis.aclose())
