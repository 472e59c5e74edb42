"""The Celery worker: a pool of solver processes, and a scheduler that feeds the queue they share."""

import gc
import logging
import os
import secrets
import socket
import time
import warnings
from typing import Any

from billiard.exceptions import TimeLimitExceeded, WorkerLostError
from celery import Celery, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from redis.exceptions import RedisError

from store.connection import broker_settings, connect
from store.queue import Lease, WorkQueue
from workers.scheduler import Scheduler
from workers.solve import solve

log = logging.getLogger("cyclewise.worker")

_SETTINGS = {
    "accept_content": ["json"],
    "task_serializer": "json",
    "task_default_queue": "solves",
    "task_ignore_result": True,
    # Celery neither repeats nor redelivers a job. A lost job's lease ends, and its site is due again.
    "task_acks_late": False,
    "task_publish_retry": False,
    "worker_prefetch_multiplier": 1,
    "worker_enable_prefetch_count_reduction": False,
    "worker_enable_remote_control": False,
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "worker_lost_wait": 0.5,
    "worker_proc_alive_timeout": 30,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
}


def run_worker(redis_url: str, processes: int) -> int:
    """Work until told to stop. Gives the exit status."""
    # Celery would let these outrank its settings.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    # These are about pickles and late acknowledgement, and neither is used.
    for warning in (SecurityWarning, CPendingDeprecationWarning):
        warnings.simplefilter("ignore", warning)
    name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(2)}"
    redis = connect(redis_url)
    queue = WorkQueue(redis, name)
    app = Celery("cyclewise")
    app.conf.update(_SETTINGS | broker_settings(redis_url))

    def solve_job(key: str, token: str) -> None:
        lease = Lease(key, token)
        try:
            solve(queue, lease)
        except RedisError as error:
            log.warning("Lost a solve to the store: %s", error, extra={"site_id": lease.site_id})

    task = app.task(name="cyclewise.solve")(solve_job)

    def send(lease: Lease, limit_seconds: float) -> None:
        task.apply_async(tuple(lease), time_limit=limit_seconds)

    def note_crash(args: list[str], exception: BaseException, **_: Any) -> None:
        lease, message = Lease(*args), _crash_message(exception)
        log.error(message, extra={"site_id": lease.site_id})
        try:
            queue.save_failure(lease, "crashed", message, time.time())
        except RedisError as error:
            log.warning("Could not store that: %s", error, extra={"site_id": lease.site_id})

    scheduler = Scheduler(redis, queue, processes, send)
    signals.task_failure.connect(note_crash, weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Celery is ready anew after each reconnection.
    signals.worker_ready.connect(lambda **_: None if scheduler.ident else scheduler.start(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: scheduler.drain(), weak=False)
    signals.worker_shutdown.connect(lambda **_: scheduler.stop(), weak=False)

    # Keeps the collector off the imported modules: quicker solves, and pages that stay shared after the fork.
    gc.freeze()
    worker = app.Worker(
        hostname=f"cyclewise@{name}",
        concurrency=processes,
        pool="prefork",
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def _crash_message(error: BaseException) -> str:
    if isinstance(error, TimeLimitExceeded):
        return "Its solve ran far past planning.time_limit_seconds and was stopped."
    if isinstance(error, WorkerLostError):
        return "The process that was solving it died, perhaps for lack of memory."
    return f"Its solve failed with {type(error).__name__}; the worker's log has the details."
