import shutil
from pathlib import Path
from urllib.parse import quote

import pytest
import redis

from tests.harness.processes import Process, free_port
from tests.harness.waiting import wait_until


def redis_server_binary():
    return shutil.which("redis-server") or pytest.skip("redis-server is not installed")


class RedisServer:
    """The system's redis-server on a loopback port. `start()` after `kill()` brings it back there.

    With `tls`, a certificate and its key, it speaks nothing else.
    """

    def __init__(self, folder, *options, password=None, binary=None, tls=None):
        self.folder, self.port = Path(folder), free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = {"save": "", "bind": "127.0.0.1", "port": self.port, "dir": self.folder}
        self.url = f"redis://127.0.0.1:{self.port}/0"
        if password:
            settings["requirepass"] = password
            self.url = self.url.replace("//", f"//:{quote(password, safe='')}@")
        if tls:
            settings |= {"port": 0, "tls-port": self.port, "tls-auth-clients": "no", "tls-replication": "yes"}
            settings |= {"tls-cert-file": tls[0], "tls-ca-cert-file": tls[0], "tls-key-file": tls[1]}
            self.url = f"{self.url.replace('redis:', 'rediss:', 1)}?ssl_ca_certs={tls[0]}"
        given = [part for name, value in settings.items() for part in (f"--{name}", value)]
        self._command = [binary or redis_server_binary(), *options, *given]
        self.client = redis.Redis.from_url(self.url, protocol=2)

    def start(self):
        self.process = Process(self._command, self.folder / "redis.log")
        self.process.wait_for_output("Sentinel ID is" if "--sentinel" in self._command else "Ready to accept")
        wait_until(self.client.ping, "Redis to answer")
        return self

    def kill(self):
        self.process.kill()

    __enter__ = start

    def __exit__(self, *error):
        self.client.close()
        self.process.__exit__(*error)
