"""A lossless 10 kWh, 5 kW battery behind the registers of four makes. It shares no code with the drivers."""

import math

from tests.drivers.modbus_server import Registers, spread, words


class Inverter(Registers):
    unit = 1

    def __init__(self, clock, soc=0.5, load_kw=2.0):
        super().__init__(self.settings)
        self.clock, self.at, self.soc, self.load_kw, self.pv_kw = clock, clock(), soc, load_kw, 0.0
        self.has_grid, self.is_deaf, self.written_at = True, False, {}
        self.misread = {}
        """By reading, what it shows for the true value."""
        self.refresh()

    def forced_kw(self):
        """None while it is under its own control."""
        raise NotImplementedError

    @property
    def battery_kw(self):
        forced_kw = None if self.is_deaf else self.forced_kw()
        wanted_kw = self.load_kw - self.pv_kw if forced_kw is None else forced_kw
        # Its own floor binds only its own control, so a command that is left standing would pass it.
        floor = 0.1 if forced_kw is None else 0.0
        return min(max(wanted_kw, -5.0 if self.soc < 1 else 0.0), 5.0 if self.soc > floor else 0.0)

    @property
    def grid_kw(self):
        return self.load_kw - self.pv_kw - self.battery_kw

    def refresh(self):
        now = self.clock()
        self.soc = min(max(self.soc - self.battery_kw * (now - self.at) / 36_000, 0.0), 1.0)
        self.at = now
        true = {"soc": self.soc, "battery": self.battery_kw, "grid": self.grid_kw, "pv": self.pv_kw}
        seen = {name: self.misread.get(name, float)(value) for name, value in true.items()}
        self.show(*(round(1000 * value) for value in seen.values()))

    def write(self, function, address, values):
        self.written_at.setdefault(address, []).append(self.at)
        super().write(function, address, values)

    def age(self, address):
        return self.at - self.written_at.get(address, [-math.inf])[-1]


class Sungrow(Inverter):
    """It has no watchdog."""

    map = "sungrow-sh"
    settings = {13049: [0, 0xCC, 0]}

    def show(self, soc_permille, battery_w, grid_w, pv_w):
        long = {5213: battery_w, 13009: -grid_w, 5016: pv_w}
        short = {13022: soc_permille, 12999: 0x40 if self.has_grid else 0x1000}
        self.inputs = spread(short | {at: words("i", w)[::-1] for at, w in long.items()})

    def forced_kw(self):
        sign = {0xAA: -1, 0xBB: 1, 0xCC: 0}[self.holding[13050]]
        return sign * self.holding[13051] / 1000 if self.holding[13049] == 2 else None


class Huawei(Inverter):
    """A command ends after the minutes in 47083."""

    map = "huawei-sun2000"
    settings = {47100: 0, 47083: 0, 47246: [0] * 5}

    def show(self, soc_permille, battery_w, grid_w, pv_w):
        if self.age(47100) >= 60 * self.holding[47083]:
            self.holding[47100] = 0
        long = {37765: -battery_w, 37113: -grid_w, 32064: pv_w}
        short = {37760: soc_permille, 32089: 0x0200 if self.has_grid else 0x0203}
        self.holding |= spread(short | {at: words("i", w) for at, w in long.items()})

    def forced_kw(self):
        return [None, -self.holding[47248] / 1000, self.holding[47250] / 1000][self.holding[47100]]


class Victron(Inverter):
    """It is steered by the grid's power, and shows whole percents."""

    map, unit = "victron-gx", 100
    settings = {2700: 0, 2716: [0, 0], 2902: 1, 5423: 0}

    def show(self, soc_permille, battery_w, grid_w, pv_w):
        phases = [round(1000 * self.load_kw), 0, 0, grid_w, 0, 0, 0, 0, 0]
        source = 1 if self.has_grid else 240
        self.holding |= spread({808: [0] * 9 + phases + [source], 850: pv_w})
        self.holding |= spread({842: [-battery_w, round(soc_permille / 10)]})

    def forced_kw(self):
        setpoint_w = self.holding[2717] - 0x10000 * bool(self.holding[2716])
        return self.load_kw - self.pv_kw - setpoint_w / 1000 if setpoint_w else None


class Deye(Inverter):
    """It takes only modes: it charges flat out up to its slots' SoC."""

    map = "deye-3p"
    settings = {109: 100, 130: 1, 166: [10] * 6}
    parameters = {"own_soc": 10, "full_soc": 100, "discharge_amps": 100}

    def show(self, soc_permille, battery_w, grid_w, pv_w):
        self.holding |= spread(
            {588: round(soc_permille / 10), 590: battery_w, 625: grid_w, 672: [pv_w, 0, 0, 0]}
        )

        self.holding[552] = 0b101 if self.has_grid else 0b001

    def forced_kw(self):
        if self.holding[166] > 10:
            return -5.0 if self.soc < self.holding[166] / 100 else 0.0
        return None if self.holding[109] else min(self.load_kw - self.pv_kw, 0.0)
