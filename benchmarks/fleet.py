"""Plans a second through Celery and Redis beside the bare planner's, or a large fleet keeping its period."""

import argparse
import multiprocessing.pool
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

import numpy as np

from benchmarks.days import moved_to_now, real_days
from benchmarks.running import Running, serving, state_report, wait_for
from benchmarks.studies.common import print_table
from benchmarks.traffic import request_bytes, send
from cyclewise.cli.running.cores import usable_cores
from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest

_BUSY_SITES, _ROUNDS, _ROUND_SECONDS = 400, 16, 4
_PERIOD_SECONDS, _POLLS_A_REPORT = 300, 5
# Controllers report a little early, so that a report's plan takes the periodic one's place.
_REPORT_SECONDS = 290


def _bare_rate(requests: list[PlanRequest]) -> float:
    began = time.perf_counter()
    for request in requests:
        make_plan(request)
    return len(requests) / (time.perf_counter() - began)


def _rate(service: Running, seconds: float) -> float:
    made, began = service.plans_made(), time.perf_counter()
    time.sleep(seconds)
    return (service.plans_made() - made) / (time.perf_counter() - began)


def _bare_rates(service: Running, pool: multiprocessing.pool.Pool, sites: int) -> tuple[float, float]:
    """On the service's latest requests: alone, and on every core at once. The solvers stand still."""
    replies = (service.http.get(f"/v1/sites/site-{n}/plans/latest/request") for n in range(sites))
    requests = [PlanRequest.model_validate_json(reply.content) for reply in replies]
    solvers = service.parts()["solver"]
    for solver in solvers:
        solver.suspend()
    try:
        return pool.apply(_bare_rate, (requests,)), sum(pool.map(_bare_rate, [requests] * len(solvers), 1))
    finally:
        for solver in solvers:
            solver.resume()


def throughput(service: Running, days: list[PlanRequest]) -> None:
    """Each site is due every second, so there is always work. The two are timed in turn."""
    for number, day in enumerate(islice(cycle(days), _BUSY_SITES)):
        service.enrol(f"site-{number}", moved_to_now(day, every_seconds=1))
    wait_for(lambda: service.plans_made() > 3 * _BUSY_SITES, pause_seconds=0.5)
    cores, rounds = usable_cores(), []
    with multiprocessing.get_context("spawn").Pool(cores) as pool:
        _bare_rates(service, pool, len(days))
        for _ in range(_ROUNDS):
            rounds.append((_rate(service, _ROUND_SECONDS), *_bare_rates(service, pool, 3 * len(days))))
    served, alone, together = np.mean(rounds, axis=0)
    rates = {
        f"{cores} × the bare planner alone": cores * alone,
        "The bare planner on every core": together,
        "The service": served,
    }
    rows = ((name, f"{rate:.0f}", f"{rate / cores / alone:.0%}") for name, rate in rates.items())
    print_table("Throughput", ("", "Plans a second", "Share"), rows)


def keep_period(service: Running, days: list[PlanRequest], sites: int) -> None:
    moved = list(islice(cycle([moved_to_now(day, _PERIOD_SECONDS) for day in days]), sites))
    tokens = [service.enrol(f"site-{number}", day) for number, day in enumerate(moved)]
    wait_for(lambda: service.http.get("/v1/fleet").json()["sites"]["waiting"] == 0, 1200, 1)
    posts = [
        [request_bytes(f"/v1/sites/site-{number}/state", tokens[number], state_report(day))]
        for number, day in enumerate(moved)
    ]
    run_periods(service, tokens, posts)


def run_periods(service: Running, tokens: list[str], posts: list[list[bytes]]) -> None:
    """Each `site-N` sends its posts once a period, and polls for whole replies five times."""
    sites, requests = len(tokens), []
    for number, own in enumerate(posts):
        requests += own
        polling = ((number + turn * sites // _POLLS_A_REPORT) % sites for turn in range(_POLLS_A_REPORT))
        requests += [request_bytes(f"/v1/sites/site-{n}/setpoints", tokens[n]) for n in polling]
    traffic = (service.port, requests, _REPORT_SECONDS, len(requests) / _REPORT_SECONDS)
    # Enrolment leaves the sites bunched, and one round of reports spreads them out.
    send(*traffic)
    made, cpu, stats = service.plans_made(), service.cpu_seconds(), service.store_info("stats")
    ages = []
    with ThreadPoolExecutor() as threads:
        sending = threads.submit(send, *traffic)
        while not sending.done():
            ages.append(service.http.get("/v1/fleet").json()["queue"]["age_seconds"])
            time.sleep(1)
    plans = service.plans_made() - made
    commands = service.store_info("stats")["total_commands_processed"] - stats["total_commands_processed"]
    resident_mb = service.resident_mb()
    print_table(
        f"{sites:,} sites through {_REPORT_SECONDS} s",
        ("Plans", "Longest wait in the queue", "Replies, p99", "Redis commands a plan, traffic included"),
        [
            (
                plans,
                f"{max(ages):.1f} s",
                f"{1000 * np.percentile(sending.result(), 99):.0f} ms",
                commands // plans,
            )
        ],
    )
    print_table(
        "By part",
        ("Part", "Cores", "Resident MB"),
        (
            (name, f"{(seconds - cpu[name]) / _REPORT_SECONDS:.3f}", f"{resident_mb[name]:.0f}")
            for name, seconds in service.cpu_seconds().items()
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, help="run this many on a five-minute period, for 15 minutes")
    sites, days = parser.parse_args().sites, real_days()
    with serving(usable_cores()) as service:
        keep_period(service, days, sites) if sites else throughput(service, days)


if __name__ == "__main__":
    main()
