"""A Modbus device in a devices file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cyclewise.drivers.base import Driver, Entry
from cyclewise.drivers.modbus.register_map import load_map
from cyclewise.drivers.modbus.registers import Unit
from cyclewise.schemas.base import Flag, Label, Number
from cyclewise.schemas.errors import InputError


class ModbusEntry(Entry):
    driver: Literal["modbus"]
    map: Label
    host: Label | None = None
    port: Annotated[int, Field(strict=True, ge=1, le=65_535)] = 502
    rtu_over_tcp: Flag = False
    serial: Label | None = None
    baud: Annotated[int, Field(strict=True, ge=300, le=1_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    unit: Unit | None = None
    timeout_seconds: Annotated[float, Field(strict=True, gt=0, le=30)] | None = None
    parameters: dict[Label, Number] = {}
    battery_only: Flag = Field(default=False, description="SunSpec: the inverter has no PV of its own.")

    @model_validator(mode="after")
    def _has_one_line(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError("needs either `host` or `serial`")
        if self.host and (self.host.count(":") == 1 or "/" in self.host):
            raise ValueError("has more than a name or an address in `host`; give the port as `port`")
        if self.serial and "://" in self.serial:
            raise ValueError("has a URL for `serial`; give a port such as /dev/ttyUSB0, or `rtu_over_tcp`")
        if self.battery_only and self.map != "sunspec":
            raise ValueError("has `battery_only`, which only `map: sunspec` takes; remove it")
        return self

    def open(self, folder: Path) -> Driver:
        from cyclewise.drivers.modbus.driver import ModbusDriver
        from cyclewise.drivers.modbus.line import Line
        from cyclewise.drivers.modbus.sunspec import discover

        known = None if self.map == "sunspec" else load_map(self.map, folder)
        meanings = known.parameters if known else {}
        if unknown := sorted(self.parameters.keys() - meanings.keys()):
            raise InputError(f"the map has no parameter {unknown[0]!r}; remove it")
        if self.asset and (missing := sorted(meanings.keys() - self.parameters.keys())):
            raise InputError(f"give `parameters: {{{missing[0]}: ...}}`, {meanings[missing[0]]}")
        for settings in known.modes.values() if known else ():
            for setting in settings:
                if setting.source in self.parameters and not setting.takes(self.parameters[setting.source]):
                    raise InputError(
                        f"`{setting.source}` does not fit register {setting.address}, a {setting.type}"
                    )
        if known is None:
            line = Line.shared(self, self.timeout_seconds or 3.0, 0.0)
            return ModbusDriver(self, line, lambda: discover(line, self.unit or 1, self.battery_only))
        line = Line.shared(self, self.timeout_seconds or known.timeout_seconds, known.connect_delay_seconds)
        return ModbusDriver(self, line, lambda: known)
