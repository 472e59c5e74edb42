"""A controller confirms a share only while its plant is held to it, and a restart would not undo that."""

import time

import pytest

from cyclewise.client import Client
from cyclewise.client.controller.loop import Controller
from cyclewise.client.controller.simulation import SimulatedPlant


class Plant(SimulatedPlant):
    steers, answers = True, True

    def apply(self, command):
        if not self.answers:
            raise TimeoutError
        super().apply(command)


@pytest.mark.parametrize("fault", [None, "no command yet", "plant away", "not live", "disk full"])
def test_a_share_is_confirmed_only_once_it_is_in_force(bench, tmp_path, fault):
    bench.now = time.time()
    token = bench.post(f"{bench.enrol()}/tokens")["token"]
    bench.put("/v1/groups/street", {"sites": ["s"], "import_limit_kw": 6})
    bench.work()
    plant = Plant(None, {"b": 0.55}, lambda _: (2.0, 0.0))
    plant.answers, plant.steers = fault != "plant away", fault != "not live"
    if fault == "disk full":
        (tmp_path / "orders.new").mkdir()
    with Client(bench.url, token) as client:
        controller = Controller(client, "s", plant, tmp_path)
        controller.link.exchange()
        if fault != "no command yet":
            controller.tick()
        controller.link.exchange()
    (share,) = bench.get("/v1/groups/street/shares")["sites"]
    assert (share["standing"], share["import_limit_kw"]) == ("changing" if fault else "keeping", 6)
