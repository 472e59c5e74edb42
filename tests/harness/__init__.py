"""Real parts for tests: processes, a Redis, a whole service, and a gateway on a clock that tests move."""

from tests.harness.api import OPERATOR_TOKEN, Api, bearer
from tests.harness.processes import CYCLEWISE, REPOSITORY, Process, free_port
from tests.harness.redis_server import RedisServer
from tests.harness.service import Service
from tests.harness.waiting import wait_until

__all__ = [
    "CYCLEWISE",
    "OPERATOR_TOKEN",
    "REPOSITORY",
    "Api",
    "Process",
    "RedisServer",
    "Service",
    "bearer",
    "free_port",
    "wait_until",
]
