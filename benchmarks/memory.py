"""Memory in Redis and in each process of a real service, through a month on a clock that jumps."""

import argparse
import struct
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from benchmarks.running import Running, serving, wait_for
from benchmarks.studies.common import print_table
from cyclewise.cli.demo.sites import HOME
from cyclewise.store import keys

_PATH, _DAY_MINUTES = "/v1/sites/home", 24 * 60


@dataclass(frozen=True)
class Usage:
    day: int
    plans: int
    site_kb: float
    redis_mb: float
    resident_mb: dict[str, float]


def usage_by_day(days: int, every_minutes: int = 5) -> Iterator[Usage]:
    """A home reports and polls each period, and posts a forecast each hour. Its wear model has a memory."""
    site = HOME.site.model_dump(mode="json", by_alias=True)
    site["batteries"][0]["wear"] = {"model": "rainflow", "cycle_life": {"preset": "lfp"}}
    # Longer than a jump, so that only the posts bring plans.
    site["planning"]["every_seconds"] = 120 * every_minutes
    with tempfile.NamedTemporaryFile(buffering=0) as lead:
        lead.write(struct.pack("d", 0))
        settings = {
            "PYTHONPATH": str(Path(__file__).with_name("shifted_clock")),
            "CLOCK_LEAD_FILE": lead.name,
        }
        with serving(1, settings) as service:
            service.http.put(_PATH, json=site)
            soc = 0.5
            for minutes in range(every_minutes, days * _DAY_MINUTES + 1, every_minutes):
                lead.seek(0)
                lead.write(struct.pack("d", 60 * minutes))
                now = time.time() + 60 * minutes
                if minutes == every_minutes or minutes % 60 == 0:
                    forecast = HOME.forecast(datetime.fromtimestamp(now // 900 * 900, UTC), hours=36)
                    service.http.post(f"{_PATH}/forecasts", content=forecast.model_dump_json())
                soc = _report_and_poll(service, soc, now + 60 * every_minutes)
                if minutes % _DAY_MINUTES == 0:
                    yield _usage(service, minutes // _DAY_MINUTES)


def _report_and_poll(service: Running, soc: float, next_report_at: float) -> float:
    """Gives the SoC that the new plan leads to."""
    service.http.post(f"{_PATH}/state", json={"batteries": {"battery": {"soc": soc}}})
    job = service.http.post(f"{_PATH}/replan").json()
    wait_for(lambda: service.http.get(f"/v1/jobs/{job['id']}").json()["status"] == "done", 60, 0.01)
    setpoints = service.http.get(f"{_PATH}/setpoints").json()
    steps = (setpoints["current"], *setpoints["upcoming"])
    step = next(step for step in steps if datetime.fromisoformat(step["end"]).timestamp() >= next_report_at)
    return float(step["batteries"]["battery"]["soc"])


def _usage(service: Running, day: int) -> Usage:
    sizes: Any = [service.redis.memory_usage(f"{key}home", samples=0) for key in (keys.SITE, keys.HISTORY)]
    redis_mb = service.store_info("memory")["used_memory"] / 1e6
    return Usage(day, service.plans_made(), sum(sizes) / 1000, redis_mb, service.resident_mb())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    days = parser.parse_args().days
    print_table(
        "Memory, re-planning every five minutes. Processes in resident MB",
        (
            "Day",
            "Plans",
            "Site in Redis, kB",
            "All Redis, MB",
            "serve",
            "store",
            "gateway",
            "worker",
            "solver",
        ),
        (
            (
                u.day,
                u.plans,
                f"{u.site_kb:.0f}",
                *(f"{mb:.1f}" for mb in (u.redis_mb, *u.resident_mb.values())),
            )
            for u in usage_by_day(days)
            if u.day in (2, days) or u.day % 10 == 0
        ),
    )


if __name__ == "__main__":
    main()
