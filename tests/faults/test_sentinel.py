"""Failover behind Sentinels, with TLS and passwords throughout."""

import signal
from contextlib import ExitStack

from tests.faults.mischief import HeldSolve, Writer, replanned, tampered
from tests.harness import RedisServer, Service, wait_until
from tests.harness.certificates import self_signed

PASSWORD, SENTINEL_PASSWORD = "RedisSecret", "SentinelSecret"
SENTINEL_SETTINGS = """
sentinel monitor store 127.0.0.1 {port} 1
sentinel auth-pass store RedisSecret
sentinel down-after-milliseconds store 1500
sentinel failover-timeout store 5000
"""


def test_the_service_follows_a_failover(tmp_path):
    """The primary goes silent, as a lost machine does. That is harder to notice than a closed connection."""
    tls = self_signed(tmp_path)
    with ExitStack() as stack:

        def start(name, *options, password=PASSWORD):
            return stack.enter_context(RedisServer(tmp_path / name, *options, password=password, tls=tls))

        primary = start("primary", "--repl-diskless-sync-delay", 0)
        replica = start("replica", "--replicaof", "127.0.0.1", primary.port, "--masterauth", PASSWORD)
        wait_until(lambda: replica.client.info()["master_link_status"] == "up", "the replica")
        dead = start("dead")
        dead.kill()
        (tmp_path / "sentinel.conf").write_text(SENTINEL_SETTINGS.format(port=primary.port))
        sentinel = start("sentinel", tmp_path / "sentinel.conf", "--sentinel", password=SENTINEL_PASSWORD)
        url = (
            f"rediss+sentinel://:{PASSWORD}@127.0.0.1:{dead.port},127.0.0.1:{sentinel.port}/store/3"
            f"?ssl_ca_certs={tls[0]}&sentinel_password={SENTINEL_PASSWORD}"
        )
        env = tampered(tmp_path) | {"CYCLEWISE_REDIS_URL": url, "CYCLEWISE_LOG_LEVEL": "debug"}
        service = stack.enter_context(Service(tmp_path, env=env))
        held = HeldSolve(service.api, tmp_path, "s")
        with Writer(service.url, "written") as writer:
            pass
        offset = primary.client.info()["master_repl_offset"]
        wait_until(lambda: replica.client.info()["slave_repl_offset"] >= offset, "the replica to catch up")

        primary.process.popen.send_signal(signal.SIGSTOP)
        held.let_go()
        assert replanned(service.api, "s", kw=3)["status"] == "optimal"
        assert writer.lost(service.api) == []
        assert replica.client.info()["role"] == "master"
        assert list(replica.client.info("keyspace")) == ["db3"]
        assert "Secret" not in service.output
        assert "starting it again" not in service.output
