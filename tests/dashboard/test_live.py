"""The dashboard over a whole service and a controller, left to refresh by itself."""

import re
import threading
import time
from contextlib import contextmanager

from playwright.sync_api import expect

from cyclewise.client import Client
from cyclewise.client.controller.loop import Controller
from cyclewise.client.controller.simulation import SimulatedPlant
from tests.harness import Service, samples


@contextmanager
def controlled(url, token):
    stop = threading.Event()
    with Client(url, token) as client:
        controller = Controller(client, "mill", SimulatedPlant(None), None, tick_seconds=0.2)
        thread = threading.Thread(target=controller.run, args=(stop,))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def test_a_site_turns_unhealthy_says_why_and_recovers(visit, tmp_path):
    with Service(tmp_path) as service:
        service.api.put("/v1/sites/mill", samples.site(every_seconds=1, name="Old mill"))
        service.api.post("/v1/sites/mill/forecasts", samples.flat_load(time.time()))
        token = service.api.post("/v1/sites/mill/tokens")["token"]
        with controlled(service.url, token):
            service.api.next_setpoints("mill")
            page = visit(service.url)
            verdict, row = page.get_by_role("heading", level=1), page.get_by_role("row", name="Old mill")
            expect(verdict).to_have_text("All is well")

        expect(verdict).to_have_text("1 site needs attention")
        expect(row).to_contain_text(
            re.compile(r"Controller silent\. .* has not asked for setpoints for \d+ seconds")
        )
        expect(page).to_have_title("(1) Fleet · Cyclewise")

        with controlled(service.url, token):
            expect(verdict).to_have_text("All is well")
            expect(row.get_by_role("cell").first).to_have_text("Healthy")
