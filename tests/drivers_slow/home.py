"""A real Home Assistant Core and a real Mosquitto, on loopback. Import `home` into a conftest to use them."""

import getpass
import json
import os
import shutil
import socket
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from cyclewise.drivers.home_assistant.api import TOKEN_VARIABLE, HomeAssistant
from tests.harness import REPOSITORY, Process, bearer, free_port, wait_until

PYTHON = REPOSITORY / ".venv/home-assistant/bin/python"
_ADMINISTRATOR = "HOME_ASSISTANT_ADMINISTRATOR"


class Broker(Process):
    def __init__(self, folder, port, settings="allow_anonymous true"):
        self.port, self.url = port, f"mqtt://127.0.0.1:{port}"
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
        assert program, "Mosquitto is not installed (Debian: mosquitto)"
        path = folder / f"mosquitto-{port}.conf"
        # Started by root, it would become a user who cannot read this folder.
        path.write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\n{settings}\n")
        super().__init__([program, "-c", path], folder / f"mosquitto-{port}.log")

    def __enter__(self):
        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listens, "the broker")
        return self


class Home:
    """The tests set it up as an administrator. The product gets a plain user's token."""

    def __init__(self, url, folder, broker, process):
        self.url, self.broker, self.process = url, broker, process
        self.token, self.admin_token = ((folder / f"system-{who}").read_text() for who in ("users", "admin"))
        self.http = httpx.Client(base_url=url, headers=bearer(self.admin_token), timeout=30, trust_env=False)

    def get(self, entity):
        reply = self.http.get(f"/api/states/{entity}")
        return reply.json() if reply.is_success else {"state": None}

    def state(self, entity):
        return self.get(entity)["state"]

    def expect(self, entity, state):
        wait_until(lambda: self.state(entity) == state, f"{entity} to be {state!r}", 30)

    def report(self, entity, state, unit=None):
        """As a device's integration would."""
        body = {"state": str(state), "attributes": {"unit_of_measurement": unit} if unit else {}}
        self.http.post(f"/api/states/{entity}", json=body).raise_for_status()

    def call(self, service, **data):
        self.http.post(f"/api/services/{service}", json=data).raise_for_status()

    def add(self, entity, *, echoes=True, **config):
        """A device's own number or select, which shows what is sent to it if it `echoes`."""
        domain, name = entity.split(".")
        topics = {"command_topic": f"device/{name}", "state_topic": f"device/{name}{'' if echoes else '/is'}"}
        payload = json.dumps({"name": name, **topics, **config})
        self.call("mqtt/publish", topic=f"homeassistant/{domain}/{name}/config", payload=payload, retain=True)

        def shows_it():
            first = config["options"][0] if domain == "select" else "0"
            self.call("mqtt/publish", topic=topics["state_topic"], payload=first)
            return self.state(entity) == first

        wait_until(shows_it, entity)

    def query(self, command, **fields):
        with closing(HomeAssistant(self.url, _ADMINISTRATOR)) as api:
            return api.query(command, **fields)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    assert PYTHON.exists(), "Home Assistant is not installed; run `make test-drivers`"
    folder, port = tmp_path_factory.mktemp("home"), free_port()
    command = [PYTHON, "-P", Path(__file__).with_name("launch_home_assistant.py"), folder, port]
    with (
        Broker(folder, free_port()) as broker,
        Process([*command, broker.port], folder / "log") as process,
        pytest.MonkeyPatch.context() as patch,
    ):
        process.wait_for_output("Home Assistant is ready")
        made = Home(f"http://127.0.0.1:{port}", folder, broker, process)
        patch.setenv(TOKEN_VARIABLE, made.token)
        patch.setenv(_ADMINISTRATOR, made.admin_token)
        with made.http:
            yield made
