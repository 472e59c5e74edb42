"""How long the dashboard takes to page and search, with a small fleet and a large one, in Chromium."""

import argparse
import os
import re
import secrets
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright

from cli.demo.sites import HOME
from client import Client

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


@contextmanager
def _service(token: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "cli",
            "serve",
            "--port",
            "0",
            "--workers",
            "1",
            "--data-dir",
            folder,
        ]
        env = {name: value for name, value in os.environ.items() if not name.startswith("CYCLEWISE_")}
        env["CYCLEWISE_OPERATOR_TOKEN"] = token
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield next(
                    found[1] for line in process.stdout or () if (found := re.search(r"at (http\S+)", line))
                )
            finally:
                process.terminate()


def _median_ms(page: Page, route: str, first_site: int) -> float:
    times = []
    for _ in range(_REPEATS):
        page.evaluate(_TIME_TO_SHOW, ["/?page=2", "site-00025"])
        times.append(float(page.evaluate(_TIME_TO_SHOW, [route, f"site-{first_site:05}"])))
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10_000)
    token, registered = secrets.token_hex(16), 0
    sizes = (_SMALL_FLEET, max(parser.parse_args().sites, _SMALL_FLEET))
    print("| Sites | First page | Last page | Search, one match | Search, all match |\n|---|---|---|---|---|")
    with _service(token) as url, Client(url, token) as client, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for size in sizes:
            for number in range(registered, size):
                client.put_site(f"site-{number:05}", HOME.site.model_copy(update={"name": f"Farm {number}."}))
            registered, last_page, page = size, (size - 1) // 25, browser.new_page()
            page.goto(f"{url}/#token={token}")
            page.wait_for_selector("tbody tr")
            routes = {
                "/": 0,
                f"/?page={last_page + 1}": 25 * last_page,
                "/?search=farm+77.": 77,
                "/?search=farm": 0,
            }
            cells = [f"{_median_ms(page, route, first):.0f} ms" for route, first in routes.items()]
            print(f"| {size:,} | {' | '.join(cells)} |", flush=True)
            page.close()


if __name__ == "__main__":
    main()
