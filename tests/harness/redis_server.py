import shutil
from pathlib import Path

import pytest
import redis

from tests.harness.processes import Process, free_port
from tests.harness.waiting import wait_until


def redis_server_binary():
    return shutil.which("redis-server") or pytest.skip("redis-server is not installed")


class RedisServer:
    """The system's redis-server on a loopback port. `start()` after `kill()` brings it back there."""

    def __init__(self, folder, *options, password=None, binary=None):
        self.folder, self.port = Path(folder), free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        login = ["--requirepass", password] if password else []
        place = ["--bind", "127.0.0.1", "--port", self.port, "--dir", self.folder]
        self._command = [binary or redis_server_binary(), "--save", "", *options, *login, *place]
        self.url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url, protocol=2)

    def start(self):
        self.process = Process(self._command, self.folder / "redis.log")
        self.process.wait_for_output("Ready to accept connections")
        wait_until(self.client.ping, "Redis to answer")
        return self

    def kill(self):
        self.process.kill()

    __enter__ = start

    def __exit__(self, *error):
        self.client.close()
        self.process.__exit__(*error)
