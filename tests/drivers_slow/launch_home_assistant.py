"""A real Home Assistant Core on loopback, run by the Python of its own environment.

The `hass` command would load the frontend, onboarding, analytics and discovery. This loads only what is
listed below. Arguments: its folder, its port and the MQTT broker's port.
It writes an administrator's and a plain user's token into the folder.
"""

import asyncio
import logging
import signal
import sys
from datetime import timedelta
from pathlib import Path

import yaml
from homeassistant import bootstrap, config, config_entries, core, loader
from homeassistant.components.network import util
from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component

INTERFACES = ("http", "recorder", "auth", "api", "websocket_api", "mqtt")
HELPERS = ("input_number", "input_select", "input_boolean", "automation")
WATCHDOG = Path(__file__).parents[2] / "examples/home-assistant/watchdog.yaml"


async def main(folder, port, broker_port):
    # Or it points a socket at a public address, to learn its own.
    util.async_get_source_ip = lambda target: "127.0.0.1"
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    settings = {
        "http": {"server_host": ["127.0.0.1"], "server_port": port},
        "recorder": {"commit_interval": 0},
        "input_number": {
            "power": {"min": -4000, "max": 4000, "step": 50, "unit_of_measurement": "W"},
            "amps": {"min": 5, "max": 60},
        },
        "input_select": {"mode": {"options": ["Self-use", "Forced", "Hold", "Charge"]}},
    } | yaml.safe_load(WATCHDOG.read_text().replace("delay: 120", "delay: 5"))
    settings["input_boolean"]["run"] = None
    hass.config_entries = config_entries.ConfigEntries(hass, settings)
    await bootstrap.async_load_base_functionality(hass)
    assert await async_setup_component(hass, "homeassistant", settings)
    await config.async_process_ha_core_config(hass, {"time_zone": "Europe/Berlin"})
    recorder.async_initialize_recorder(hass)
    for part in INTERFACES + HELPERS:
        assert await async_setup_component(hass, part, settings), part
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    await hass.config_entries.flow.async_configure(
        flow["flow_id"], {"broker": "127.0.0.1", "port": broker_port}
    )
    for group in ("system-admin", "system-users"):
        refresh = await hass.auth.async_create_refresh_token(
            await hass.auth.async_create_user(group, group_ids=[group]),
            client_name="tests",
            token_type="long_lived_access_token",
            access_token_expiration=timedelta(days=1),
        )
        (folder / group).write_text(hass.auth.async_create_access_token(refresh))
    print("Home Assistant is ready", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    # It stops by itself if the tests that started it are killed.
    signal.alarm(1200)
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])))
