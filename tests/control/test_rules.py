from datetime import UTC, datetime, timedelta

import pytest

from cyclewise.control.rules.manual import GeneratorHours
from cyclewise.control.rules.moment import Moment
from cyclewise.control.rules.ouedraogo import RULES
from cyclewise.schemas.state import State
from tests.backtest.samples import DIESEL, battery, site

JUNE, JANUARY = datetime(2027, 6, 1, 12, tzinfo=UTC), datetime(2027, 1, 1, 12, tzinfo=UTC)
# Sun is strong from 2 kW, half the export limit.
GRID = {"import_price": 0.2, "max_export_kw": 4}


def moment(*, described=None, soc=0.5, start=JUNE, coming_kw=0, generators=None, top=None, **readings):
    usual = {"load_kw": 0, "renewable_kw": 0, "import_price": 0.2, "export_price": 0.1, "reserve_soc": {}}
    return Moment(
        site=described or site(grid=GRID),
        state=State.model_validate({"batteries": {"b": {"soc": soc}}, "generators": generators or {}}),
        start=start,
        end=start + timedelta(hours=1),
        day_ahead_mean_price=0.2,
        discharging_from_soc={"b": top or soc},
        mean_renewable_kw=lambda hours: coming_kw,
        **usual | readings,
    )


@pytest.mark.parametrize(
    ("rule", "situation", "battery_kw"),
    [
        ("rbc1", {"load_kw": 3}, 3),
        ("rbc1", {"load_kw": 9}, 5),
        ("rbc1", {"load_kw": 9, "reserve_soc": {"b": 0.3}}, 2),
        ("rbc1", {"load_kw": 1, "renewable_kw": 4}, -3),
        ("rbc2", {"load_kw": 3}, 3),
        ("rbc2", {"load_kw": 3, "import_price": 0.1}, 0),
        ("rbc2", {"renewable_kw": 5}, -1),
        ("rbc2", {"renewable_kw": 5, "soc": 0.4}, -5),
        ("rbc2", {"renewable_kw": 1}, -1),
        ("rbc3", {"load_kw": 1, "soc": 0.9}, 1),
        ("rbc3", {"load_kw": 1, "soc": 0.9, "coming_kw": 3}, 5),
        ("rbc4", {"load_kw": 3, "start": JANUARY}, 0),
        ("rbc4", {"renewable_kw": 3, "start": JANUARY}, -3),
        ("rbc4", {"load_kw": 9, "import_price": 0.1}, 4),
    ],
)
def test_each_rule_sets_the_battery_as_described(rule, situation, battery_kw):
    now = moment(**situation)
    step = RULES[rule](now)
    assert step.batteries["b"].power_kw == pytest.approx(battery_kw)
    assert step.grid_kw == pytest.approx(now.load_kw - now.renewable_kw - battery_kw)


@pytest.mark.parametrize(("price", "battery_kw"), [(0.11, 2), (0.09, 0)])
def test_rbc5_discharges_only_above_the_wear_price(price, battery_kw):
    # 1000 for 1000 cycles of 10 kWh: 0.10 a kWh.
    worn = battery(replacement_cost=1000, wear={"model": "throughput", "full_cycles": 1000})
    now = moment(described=site(grid=GRID, batteries=[worn]), load_kw=2, import_price=price)
    assert RULES["rbc5"](now).batteries["b"].power_kw == pytest.approx(battery_kw)


@pytest.mark.parametrize(("top", "battery_kw"), [(0.5, 1), (0.9, 0)])
def test_rbc5s_wear_price_rises_as_the_cycle_deepens(top, battery_kw):
    # N(d) = 100 / d², so a cycle of depth d costs d a kWh: 0.1 if fresh, 0.5 if it began at 0.9.
    worn = battery(replacement_cost=1000, wear={"model": "rainflow", "cycle_life": {"a0": 100, "a1": 2}})
    now = moment(described=site(grid=GRID, batteries=[worn]), load_kw=1, top=top)
    assert RULES["rbc5"](now).batteries["b"].power_kw == pytest.approx(battery_kw)


def island(**generator):
    return site(grid=None, generators=[DIESEL | generator])


@pytest.mark.parametrize(("load_kw", "generator_kw"), [(5, 0), (6, 2), (9, 4)])
def test_a_rule_starts_a_generator_only_for_what_the_battery_cannot_serve(load_kw, generator_kw):
    step = RULES["rbc1"](moment(described=island(), load_kw=load_kw))
    assert step.generators["diesel"].power_kw == pytest.approx(generator_kw)


@pytest.mark.parametrize(("on", "load_kw"), [(True, 0), (False, 9)])
def test_minimum_times_hold_a_generator(on, load_kw):
    held = {"diesel": {"on": on, "since": JUNE - timedelta(minutes=30)}}
    now = moment(described=island(min_up_minutes=60, min_down_minutes=60), generators=held, load_kw=load_kw)
    assert RULES["rbc1"](now).generators["diesel"].on == on


@pytest.mark.parametrize(
    ("hours", "generator_kw"),
    [("12:00-13:00", 8), ("22:00-12:30", 8), ("00:00-24:00", 8), ("18:00-24:00", 0), ("06:00-12:00", 0)],
)
def test_manual_operation_serves_the_load_and_fills_the_battery_within_its_hours(hours, generator_kw):
    step = GeneratorHours.parse(hours)(moment(described=island(), load_kw=3))
    assert step.generators["diesel"].power_kw == pytest.approx(generator_kw)
    assert step.batteries["b"].power_kw == pytest.approx(3 - generator_kw)
