"""Real processes run a site from its description, its readings and its SoC alone."""

import struct
import time

from pytest import approx

from tests.harness import REPOSITORY, Service, providers, wait_until
from tests.harness.samples import series, site, state

HOUR, DAY = 3600, 86_400
PATH = "/v1/sites/s"


def test_a_site_is_planned_from_its_meter_and_its_feeds_and_goes_on_when_they_fail(tmp_path):
    hour = time.time() // HOUR * HOUR
    (tmp_path / "lead").write_bytes(struct.pack("d", 0))
    clock = {
        "PYTHONPATH": str(REPOSITORY / "benchmarks/shifted_clock"),
        "CLOCK_LEAD_FILE": str(tmp_path / "lead"),
    }
    described = site(
        currency="EUR",
        location={"latitude": 50, "longitude": 10},
        pv_arrays=[{"kwp": 2, "tilt_deg": 0, "azimuth_deg": 180}],
        grid={
            "import_price": 0.9,
            "feed": {"provider": "energy-charts", "zone": "AT", "import": {"add": 0.1}},
        },
        planning={"horizon": [{"step_minutes": 60, "until_minutes": 1440}]},
    )

    def is_fed(setpoints):
        steps = [setpoints["current"], *setpoints["upcoming"]]
        # 200 W/m² on 2 kWp, less losses.
        return all(
            step["import_price"] == approx(0.25) and 0.3 < step["renewable_kw"] < 0.4 for step in steps
        )

    with providers.StandIn() as stand_in:
        stand_in.answers["/price"] = providers.energy_charts(hour - DAY, [150] * 60)
        stand_in.answers["/v1/forecast"] = providers.open_meteo(hour - DAY, 120, lambda _: 200.0)
        env = clock | providers.provider_addresses(stand_in.url)
        with Service(tmp_path, env=env) as service:
            api = service.api
            api.put(PATH, described)
            api.post(f"{PATH}/readings", {"load_kw": series(hour - 7 * DAY, [2] * 7 * 24)})
            api.post(f"{PATH}/state", state())
            first = api.next_setpoints(where=is_fed)
            assert first["current"]["load_kw"] == approx(2)
            assert len(stand_in.calls) == 2

            stand_in.answers = {"/": lambda handler: None}
            with (tmp_path / "lead").open("r+b") as lead:
                lead.write(struct.pack("d", DAY))
            api.post(f"{PATH}/readings", {"load_kw": series(hour, [2] * 24)})
            api.post(f"{PATH}/state", state())
            tomorrow = first["upcoming"][-2]["start"]
            api.next_setpoints(where=lambda new: new["created_at"] > tomorrow and is_fed(new))
            assert "forecast_extended" in [warning["code"] for warning in api.get(f"{PATH}/plan")["warnings"]]
            wait_until(lambda: "feed_failing" in api.reasons()[1], "the site to show its failing feed")
