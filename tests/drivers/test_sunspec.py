"""SunSpec discovery, held against pysunspec2, the SunSpec Alliance's own client, on the same server."""

import json
from contextlib import closing, contextmanager

import pytest
from pytest import approx
from sunspec2.device import Model
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from cyclewise.drivers.base import RELEASE, DeviceError, Order, Reading
from cyclewise.drivers.modbus.sunspec import find_models
from tests.drivers.files import device_over, give
from tests.drivers.modbus_server import Registers, words
from tests.shared_data import SHARED, needs_shared


def image(name):
    held = json.loads((SHARED / f"data/devices/sunspec-{name}.json").read_text())
    values = [0xFFFF if word is None else word for word in held["holding_registers"]]
    return Registers({held["base_address"]: values})


def encoded(*models, base=40_000):
    """Registers that pysunspec2 lays out from its model definitions."""
    registers = [0x5375, 0x6E53]
    for number, points in ((1, {"Mn": "made up"}), *models):
        data = Model(number, data=points).get_mb()
        body = [int.from_bytes(data[at : at + 2]) for at in range(4, len(data), 2)]
        registers += [number, len(body), *body]
    return Registers({base: [*registers, 0xFFFF, 0]})


@contextmanager
def both(folder, registers, **fields):
    """Our device, and a function that gives pysunspec2's view of a model."""
    with device_over(folder, registers, map="sunspec", **fields) as device:
        peer = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr="127.0.0.1", ipport=device.entry.port)
        with closing(peer):
            peer.scan()
            yield device, peer


def points(peer, number, *names):
    model = peer.models[number][0]
    model.read()
    return [model.points[name].cvalue for name in names]


@needs_shared
@pytest.mark.parametrize(
    ("name", "model", "watts"),
    [
        ("fimer-pvs", 103, 141_380),
        ("sma-sunnyboy36-day", 101, 3680),
        ("sma-sunnyboy36-night", 101, None),
        ("dersec-emulated-700", 701, 9800),
    ],
)
def test_the_public_images_are_decoded_as_pysunspec2_decodes_them(tmp_path, name, model, watts):
    with both(tmp_path, image(name)) as (device, peer):
        found = {
            number: models[0].model_addr for number, models in peer.models.items() if isinstance(number, int)
        }
        assert find_models(device.driver._line, 1) == found
        assert points(peer, model, "W") == [watts]
        reading = device.read()
        assert (reading.pv_kw, reading.battery_kw) == (approx((watts or 0) / 1000), None)
        (percent,) = points(peer, 713, "SoC") if 713 in found else [None]
        assert reading.soc == (percent and approx(percent / 100))


@needs_shared
def test_a_pv_inverter_that_lists_a_storage_model_is_never_written(tmp_path):
    with both(tmp_path, image("sma-sunnyboy36-day"), asset="b") as (device, peer):
        assert 124 in peer.models
        assert not device.driver.abilities().modes


@needs_shared
def test_pysunspec2_reads_back_the_setpoint_that_is_written_to_model_704(tmp_path):
    with both(tmp_path, image("dersec-emulated-700"), asset="b", battery_only=True) as (device, peer):
        assert device.read().battery_kw == approx(9.8)
        give(device, Order("charge", -2.5))
        assert points(peer, 704, "WSet", "WSetMod", "WSetEna", "WSetRvrtTms", "WSetEnaRvrt") == [
            -2500,
            1,
            1,
            1200,
            0,
        ]
        give(device, RELEASE)
        assert points(peer, 704, "WSetEna") == [0]


def test_a_hybrid_inverter_is_read_by_its_dc_inputs_and_steered_by_model_124(tmp_path):
    inputs = {"MPPT 1": 450, "StCha 3": 150, "StDisCha 4": 0}
    modules = [{"ID": n, "IDStr": label, "DCW": tens} for n, (label, tens) in enumerate(inputs.items())]
    storage = {"WChaMax": 500, "WChaMax_SF": 1, "ChaState": 6350, "ChaState_SF": -2, "InOutWRte_SF": -2}
    held = encoded((113, {"W": 3000.0}), (160, {"DCW_SF": 1, "N": 3, "module": modules}), (124, storage))
    with both(tmp_path, held, asset="b") as (device, peer):
        assert device.read() == Reading(soc=approx(0.635), battery_kw=-1.5, pv_kw=4.5)
        for order, names, values in [
            (Order("charge", -2), ["StorCtl_Mod", "OutWRte", "InOutWRte_RvrtTms"], [0b10, -40, 1200]),
            (Order("discharge", 1), ["StorCtl_Mod", "InWRte"], [0b01, -20]),
            (Order("hold"), ["StorCtl_Mod", "InWRte", "OutWRte"], [0b11, 0, 0]),
            (RELEASE, ["StorCtl_Mod"], [0]),
        ]:
            give(device, order)
            assert points(peer, 124, *names) == values


def test_a_battery_model_gives_the_soc_and_the_power(tmp_path):
    battery = {"SoC": 412, "SoC_SF": -1, "W": 120, "W_SF": 1}
    with device_over(
        tmp_path, encoded((103, {"W": 2000, "W_SF": 0}), (802, battery)), map="sunspec"
    ) as device:
        assert device.read() == Reading(soc=approx(0.412), battery_kw=1.2, pv_kw=0.8)


@pytest.mark.parametrize("base", [0, 40_000, 50_000])
@pytest.mark.parametrize("meter", [(203, {"W": -125, "W_SF": 1}), (213, {"W": -1250.0})])
def test_a_meter_is_found_at_each_base(tmp_path, base, meter):
    with device_over(tmp_path, encoded(meter, base=base), map="sunspec") as device:
        assert device.read() == Reading(grid_kw=-1.25)


@pytest.mark.parametrize(
    ("registers", "message"),
    [
        (lambda: Registers({40_000: words("I", 7)}), "no SunSpec marker at unit 1"),
        (encoded, "no SunSpec model of an inverter, a meter or a battery"),
        (lambda: encoded((203, {"W_SF": 0})), "has no value in register"),
        (lambda: encoded((203, {"W": 5})), "has no scale factor"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, registers, message):
    with (
        device_over(tmp_path, registers(), map="sunspec") as device,
        pytest.raises(DeviceError, match=message),
    ):
        device.read()
