"""TCP, RTU on a serial port and RTU over TCP, and each way in which a line fails."""

import os
import select
import socket
import threading
import time
import tty
from contextlib import closing, contextmanager

import pytest
import yaml
from pytest import approx

from cyclewise.drivers.base import DeviceError, Order, UnreachableDeviceError
from tests.drivers.files import device_over, give, opened
from tests.drivers.inverters import Sungrow
from tests.drivers.modbus_server import ModbusServer, Registers


@contextmanager
def serial_cable():
    """Two pseudo-terminals, joined. Gives their names and all that the second has sent."""
    (near, near_end), (far, far_end) = os.openpty(), os.openpty()
    done, sent = threading.Event(), bytearray()

    def carry():
        while not done.is_set():
            for source in select.select([near, far], [], [], 0.05)[0]:
                data = os.read(source, 512)
                sent.extend(data if source == far else b"")
                os.write(near if source == far else far, data)

    tty.setraw(near_end)
    tty.setraw(far_end)
    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield os.ttyname(near_end), os.ttyname(far_end), sent
    finally:
        done.set()
        thread.join()
        for each in (near, near_end, far, far_end):
            os.close(each)


def read_and_charge(folder, inverter, entry):
    (device,) = opened(folder, entry | {"map": "sungrow-sh", "asset": "b"})
    with closing(device.driver):
        assert (device.read().soc, device.read().battery_kw) == (0.5, 2)
        give(device, Order("charge", -1.5))
        assert (inverter.battery_kw, device.read().grid_kw) == (-1.5, 3.5)


@pytest.mark.parametrize("rtu", [False, True])
def test_over_tcp(tmp_path, rtu):
    inverter = Sungrow(lambda: 0)
    with ModbusServer({1: inverter}, rtu=rtu) as server:
        read_and_charge(tmp_path, inverter, server.entry(rtu_over_tcp=rtu))


def test_rtu_on_a_serial_port(tmp_path):
    inverter = Sungrow(lambda: 0)
    with serial_cable() as (theirs, ours, sent), ModbusServer({7: inverter}, serial=theirs):
        read_and_charge(tmp_path, inverter, {"driver": "modbus", "serial": ours, "unit": 7})
    # Unit 7, function 6, register 13051, 1500.
    assert bytes.fromhex("07 06 32fb 05dc") in sent


def test_devices_behind_one_address_share_its_one_connection(tmp_path):
    with ModbusServer({1: Sungrow(lambda: 0), 2: Sungrow(lambda: 0, soc=0.8)}) as server:
        devices = opened(tmp_path, *(server.entry(map="sungrow-sh", unit=unit) for unit in (1, 2)))
        with closing(devices[0].driver):
            assert [device.read().soc for device in devices] == [0.5, 0.8]
            assert len(server._server.active_connections) == 1


def test_a_dropped_link_is_taken_up_again(tmp_path):
    with ModbusServer({1: Sungrow(lambda: 0)}) as server:
        (device,) = opened(tmp_path, server.entry(map="sungrow-sh"))
        with closing(device.driver):
            device.read()
            server.stop()
            with pytest.raises(UnreachableDeviceError, match=f"does not answer at 127.0.0.1:{server.port}"):
                device.read()
            server.start()
            assert device.read().soc == 0.5


def test_a_late_reply_is_not_taken_for_the_next(tmp_path):
    inverter, is_late = Sungrow(lambda: 0), [True]
    refresh = inverter.refresh
    inverter.refresh = lambda: time.sleep(1.5) if is_late and is_late.pop() else refresh()
    with ModbusServer({1: inverter}, rtu=True) as server:
        (device,) = opened(tmp_path, server.entry(map="sungrow-sh", rtu_over_tcp=True, timeout_seconds=1))
        with closing(device.driver):
            with pytest.raises(UnreachableDeviceError):
                device.read()
            assert device.read().soc == 0.5


@pytest.mark.parametrize(
    "reply",
    [
        lambda _: b"",
        lambda _: b"HTTP/1.1 400 Bad Request\r\n\r\n",
        lambda asked: asked[:4] + bytes.fromhex("0003 01 03 09"),
        lambda asked: asked[:4] + bytes.fromhex("0002 01 03"),
        lambda asked: asked[:4] + bytes.fromhex("0007 01 03 04 0001 0002"),
        lambda asked: asked[:4] + bytes.fromhex("0006 01 06 0001 0002"),
        lambda asked: asked[:4] + bytes.fromhex("0003 01 83 0b"),
    ],
)
def test_a_reply_that_makes_no_sense_is_a_device_error(tmp_path, reply):
    def answer():
        with listener.accept()[0] as connection:
            connection.sendall(reply(connection.recv(64)))

    (tmp_path / "one.yaml").write_text("{source: me, read: {grid_w: {address: 1}}}")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        place = {"host": "127.0.0.1", "port": listener.getsockname()[1], "timeout_seconds": 1}
        (device,) = opened(tmp_path, {"driver": "modbus", "map": "one.yaml"} | place)
        with closing(device.driver), pytest.raises(DeviceError, match="answer"):
            device.read()


@pytest.mark.parametrize(
    ("term", "held", "watts"),
    [
        ({"type": "int16"}, [0xFF9C], -100),
        ({"type": "uint32", "low_word_first": True}, [2, 1], 65_538),
        ({"type": "int64", "scale": 0.5}, [0xFFFF, 0xFFFF, 0xFFFF, 0xFFF6], -5),
        ({"type": "float32"}, [0xC2C8, 0], -100),
        ({"type": "float32", "low_word_first": True}, [0, 0x42C8], 100),
        ({"scale_factor_at": 11}, [1234, 0xFFFE], 12.34),
        ({"address": "0xA", "mask": "0x0FFF"}, [0xF064], 100),
        ({"absent": [65_535]}, [0xFFFF], 0),
        ({"negative_if": {"address": 11, "mask": 2, "one_of": [2]}}, [100, 0b111], -100),
        ({"negative_if": {"address": 11, "none_of": [7]}}, [100, 7], 100),
    ],
)
def test_a_users_map_decodes_each_kind_of_register(tmp_path, term, held, watts):
    known = {"source": "me", "read": {"grid_w": {"address": 10} | term}}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(known))
    with device_over(tmp_path, Registers({10: held}), map="./mine.yaml") as device:
        assert device.read().grid_kw == approx(watts / 1000)
