"""One device under the safety rules: what to believe of it, what to tell it, and when to let it go."""

from dataclasses import replace

from cyclewise.drivers.base import RELEASE, DeviceError, Order, Reading, UnreachableDeviceError
from cyclewise.drivers.file import Device
from cyclewise.drivers.orders import can_wait, is_close
from cyclewise.drivers.plausibility import SocWatch
from cyclewise.drivers.writer import Writer
from cyclewise.schemas.site import Battery

_OBEY_SECONDS = 120.0
_REST_SECONDS = 900.0
# A link comes back, and the lights may hang on a generator.
_SHORT_REST_SECONDS = 60.0
_SLACK_KW = 0.3
# Outside these, a battery's own management cuts the power.
_FULL_POWER_SOC = (0.2, 0.9)


class Guard:
    def __init__(self, device: Device, writer: Writer) -> None:
        self.device, self._writer = device, writer
        self.watch = SocWatch()
        self.reading: Reading | None = None
        self._expected = RELEASE
        self._obeyed_at = self._rest_until = 0.0
        self._rest_cause: str | None = None

    @property
    def faults(self) -> list[str]:
        causes = (self._writer.release_fault, self.watch.fault, self._rest_cause)
        return [f"{self.device.name} {cause}" for cause in causes if cause]

    def read(self, battery: Battery | None, now: float) -> Reading:
        """Raises DeviceError if there is nothing to believe."""
        self.reading = None
        reading = self.device.read()
        if battery is not None:
            if reading.soc is None or reading.battery_kw is None:
                raise DeviceError("reads no SoC or no battery power, and its battery needs both")
            is_forced = self._writer.order not in (None, RELEASE)
            self.watch.take(battery, reading.soc, reading.battery_kw, now, is_forced)
        self.reading = reading
        return reading

    def release(self, now: float, *, last_try: bool = False) -> None:
        if self.device.entry.asset is not None:
            self._expected, self._obeyed_at = RELEASE, now
            self._writer.release(now, last_try=last_try)

    def steer(self, wanted: Order, now: float) -> None:
        """Give the device this order, or else its own control."""
        if now >= self._rest_until:
            self._rest_cause = None
        given = self._writer.order
        if self.faults or given is None or wanted == given == RELEASE:
            self.release(now)
            return
        try:
            self._require_obedience(now)
            self._writer.maintain(now)
            self._change(wanted, given, now)
        except DeviceError as error:
            is_short = isinstance(error, UnreachableDeviceError) or wanted.mode == "start"
            self._rest_until = now + (_SHORT_REST_SECONDS if is_short else _REST_SECONDS)
            self._rest_cause = f"{error}; it is left to its own control"
            self.release(now)

    def _change(self, wanted: Order, given: Order, now: float) -> None:
        can = self.device.driver.abilities()
        if wanted.mode not in can.modes:
            self.release(now)
        elif is_close(wanted, given, can) or self._writer.put(wanted, now, can_wait=can_wait(wanted, given)):
            self._expected = wanted
        elif given.mode not in ("release", "hold", wanted.mode):
            # It may not turn round yet, but it must not go on.
            if "hold" in can.modes:
                self._expected = replace(wanted, mode="hold", battery_kw=0.0)
                self._writer.put(self._expected, now)
            else:
                self.release(now)

    def _require_obedience(self, now: float) -> None:
        if not self._writer.live or self.reading is None or _obeys(self._expected, self.reading):
            self._obeyed_at = now
        elif now - self._obeyed_at >= _OBEY_SECONDS:
            raise DeviceError(f"ignores its command to {self._expected.mode}, or a sign or scale is wrong")


def _obeys(order: Order, reading: Reading) -> bool:
    power_kw, soc = reading.battery_kw or 0.0, reading.soc or 0.0
    if order.mode == "start":
        return reading.generator_on is not False
    if order.mode == "hold":
        # Some devices still store a surplus of PV.
        return power_kw <= _SLACK_KW and (power_kw >= -_SLACK_KW or (reading.grid_kw or 0.0) <= _SLACK_KW)
    if order.mode == "release":
        return True
    along_kw = power_kw if order.mode == "discharge" else -power_kw
    may_taper = soc <= _FULL_POWER_SOC[0] if order.mode == "discharge" else soc >= _FULL_POWER_SOC[1]
    return along_kw >= (0.0 if may_taper else abs(order.battery_kw) / 2) - _SLACK_KW
