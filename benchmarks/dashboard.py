"""How long the dashboard takes to page and search, with a small fleet and a large one, in Chromium."""

import argparse
import shutil
import statistics
import time
from datetime import UTC, datetime
from typing import Any

from playwright.sync_api import Page, sync_playwright

from benchmarks.running import Running, serving, wait_for
from cyclewise.cli.demo.sites import HOME, series_of
from cyclewise.client import Client
from cyclewise.store import keys

_SMALL_FLEET = 100
_REPEATS = 15
# From a change of address to the first row showing the expected site, timed inside the page.
_TIME_TO_SHOW = """([route, id]) => new Promise((resolve) => {
  const start = performance.now();
  const observer = new MutationObserver(() => {
    if (document.querySelector("tbody tr")?.dataset.key !== id) return;
    observer.disconnect();
    requestAnimationFrame(() => resolve(performance.now() - start));
  });
  observer.observe(document.body, { childList: true, subtree: true });
  location.hash = route;
})"""


def _cost(service: Running, page: Page, route: str, first_site: int) -> str:
    """The median time to show it, and the mean CPU time that the gateway and the store spend on that."""
    parts = [*service.parts()["gateway"], *service.parts()["store"]]
    times_ms, cpu_seconds = [], 0.0
    for _ in range(_REPEATS):
        page.evaluate(_TIME_TO_SHOW, ["/?page=2", "site-00025"])
        cpu_seconds -= sum(sum(part.cpu_times()[:2]) for part in parts)
        times_ms.append(float(page.evaluate(_TIME_TO_SHOW, [route, f"site-{first_site:05}"])))
        cpu_seconds += sum(sum(part.cpu_times()[:2]) for part in parts)
    return f"{statistics.median(times_ms):.0f} ms ({1000 * cpu_seconds / _REPEATS:.0f})"


def _fill_sums(service: Running, client: Client, size: int) -> None:
    """Gives every site the energy and savings of one that is really planned, for the fleet's sums to add."""
    load = series_of(HOME.load_kw, datetime.fromtimestamp(time.time() - 86_400, UTC), 24)
    client.put_site("zz", HOME.site.model_dump(mode="json") | {"planning": {"every_seconds": 3600}})
    client.report_state("zz", {"batteries": {"battery": {"soc": 0.5}}})
    client.send_readings("zz", {"load_kw": load, "grid_kw": load})
    wait_for(lambda: service.redis.hexists(keys.ENERGY, "zz"))
    for key in (keys.ENERGY, keys.MONTH_SAVINGS):
        held: Any = service.redis.hget(key, "zz")
        service.redis.hset(key, mapping={f"site-{number:05}": held for number in range(size)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10_000)
    registered = 0
    sizes = (_SMALL_FLEET, max(parser.parse_args().sites, _SMALL_FLEET))
    print("| Sites | First page | Last page | Search, one match | Search, all match |\n|---|---|---|---|---|")
    with serving(1) as service, Client(service.url, service.token) as client, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for size in sizes:
            for number in range(registered, size):
                client.put_site(f"site-{number:05}", HOME.site.model_copy(update={"name": f"Farm {number}."}))
            _fill_sums(service, client, size)
            registered, last_page, page = size, (size - 1) // 25, browser.new_page()
            page.goto(f"{service.url}/#token={service.token}")
            page.wait_for_selector("tbody tr")
            routes = {
                "/": 0,
                f"/?page={last_page + 1}": 25 * last_page,
                "/?search=farm+77.": 77,
                "/?search=farm": 0,
            }
            cells = [_cost(service, page, route, first) for route, first in routes.items()]
            print(f"| {size:,} | {' | '.join(cells)} |", flush=True)
            page.close()


if __name__ == "__main__":
    main()
