import pytest

from cyclewise.drivers.file import open_devices
from cyclewise.drivers.home_assistant.api import TOKEN_VARIABLE
from cyclewise.schemas.errors import InputError
from tests.drivers.files import devices_file

RELEASE = {"release": [{"entity": "select.mode", "value": "Self-use"}]}
POWER = {"entity": "number.power", "power": "charge_kw"}
SECRET = "eyJhbGciOi.secret"


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "token")

    def opened(**fields):
        known = {"driver": "home-assistant", "url": "http://127.0.0.1:8123", "read": {"soc": "sensor.soc"}}
        (device,) = open_devices(devices_file(tmp_path, known | fields))
        device.driver.close()
        return device.entry

    return opened


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"read": {}}, "names no sensor"),
        ({"read": {"soc": "sensor.a + sensor.b"}}, "is not one entity"),
        ({"read": {"pv_kw": "Solar power"}}, "is not a sensor"),
        ({"url": "127.0.0.1:8123"}, "URL is not valid"),
        ({"token_variable": "NOT_SET_ANYWHERE"}, "NOT_SET_ANYWHERE holds no token"),
        ({"modes": {"charge": [POWER]}}, "has no `release`"),
        ({"modes": {"release": [POWER]}}, "fixed values alone"),
        ({"modes": {"release": [{"entity": "sensor.mode", "value": 1}]}}, "cannot be set"),
        ({"modes": {"release": [{"entity": "number.power", "value": "1,5"}]}}, "is a number"),
        ({"modes": RELEASE | {"charge": [POWER, POWER]}}, "twice"),
        ({"modes": RELEASE | {"discharge": [POWER]}}, "`discharge` sets no `power` of its own"),
        ({"modes": RELEASE | {"charge": [POWER | {"renews": True}]}}, "go together"),
    ],
)
def test_a_file_that_cannot_work_is_refused_with_its_cause(opened, fields, cause):
    with pytest.raises(InputError, match=cause):
        opened(**fields)


@pytest.mark.parametrize(
    "fields", [{"token": SECRET}, {"token_variable": SECRET}, {"url": f"http://me:{SECRET}@127.0.0.1"}]
)
def test_a_token_in_the_file_is_refused_and_not_repeated(opened, fields):
    with pytest.raises(InputError) as refusal:
        opened(**fields)
    assert SECRET[:8] not in str(refusal.value)


def test_only_a_device_that_reads_the_grid_or_the_load_must_keep_changing(opened):
    meter = {"grid_kw": "sensor.grid"}
    assert opened().stale_after_seconds == 0
    assert opened(read=meter).stale_after_seconds == 600
    assert opened(read=meter, stale_seconds=0).stale_after_seconds == 0
