"""Bringing a fault about at the right moment, and seeing what it cost."""

import itertools
import threading
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.harness import Api, wait_until
from tests.harness.samples import flat_load, site, state


def tampered(folder):
    """The environment for parts whose solves can be made to misbehave; see tampering/sitecustomize.py."""
    return {
        "PYTHONPATH": str(Path(__file__).with_name("tampering")),
        "GATES": str(folder),
        "OPENBLAS_NUM_THREADS": "1",
    }


class HeldSolve:
    """A solve that has read its inputs, a load of 2 kW, and stands still until it is let go."""

    def __init__(self, api, folder, site_id):
        self._gate = folder / site_id
        self._gate.touch()
        self.path = api.enrol(site_id, site(name=f"gate {site_id}", planning={"time_limit_seconds": 60}))
        self.solver = psutil.Process(int(wait_until(self._gate.read_text, "the solve to begin")))

    def let_go(self):
        self._gate.unlink()


class Writer(threading.Thread):
    """Registers sites, their state and tokens without pause, and notes which writes were acknowledged."""

    def __init__(self, url, prefix):
        super().__init__(daemon=True)
        self._api, self._prefix, self._stopping = Api(url), prefix, threading.Event()
        self._api.http.timeout = 5
        self._sites, self._states, self._tokens = [], [], {}

    def __enter__(self):
        self.start()
        self.wait_for_more()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join()
        self._api.http.close()

    def run(self):
        for number in itertools.count():
            path, done = f"/v1/sites/{self._prefix}-{number}", len(self._tokens)
            with suppress(httpx.TransportError):
                self._write(path, self._api.http)
            if self._stopping.wait(0 if len(self._tokens) > done else 0.05):
                return

    def _write(self, path, http):
        if http.put(path, json=site()).is_success:
            self._sites.append(path)
        if http.post(f"{path}/state", json=state()).is_success:
            self._states.append(path)
        if (reply := http.post(f"{path}/tokens")).is_success:
            self._tokens[path] = reply.json()["token"]

    def wait_for_more(self):
        enough = len(self._tokens) + 3
        wait_until(lambda: len(self._tokens) >= enough, "writes to be acknowledged")

    def lost(self, api):
        listed = api.get(f"/v1/sites?search={self._prefix}-&limit=1000")["sites"]
        reported_at = {f"/v1/sites/{each['id']}": each["reported_at"] for each in listed}
        unusable = [
            path
            for path, token in self._tokens.items()
            if not api.http.get(path, headers={"Authorization": f"Bearer {token}"}).is_success
        ]
        missing = [path for path in self._sites if path not in reported_at]
        return missing + [path for path in self._states if not reported_at.get(path)] + unusable


def replanned(api, site_id, kw):
    """Post a load as soon as the service takes it, and wait for the setpoints that serve it."""
    path = f"/v1/sites/{site_id}/forecasts"
    wait_until(lambda: api.http.post(path, json=flat_load(time.time(), kw)).is_success, "a post to be taken")
    return api.next_setpoints(site_id, where=lambda setpoints: setpoints["current"]["load_kw"] == kw)
