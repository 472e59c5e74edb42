import math
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from cyclewise.schemas.state import BatteryState
from cyclewise.schemas.wear import Wear
from cyclewise.wear import cost_per_life, life_by_step, life_of_history, marginal_cost_per_kwh
from tests.shared_data import ROOT
from tests.wear.samples import MODELS, battery_with, path_of

socs = st.lists(st.integers(0, 40).map(lambda n: n / 40), min_size=2, max_size=40)
CALENDAR = 0.003337 / 24


def life(model, path, **changes):
    return life_by_step(battery_with(model, **changes), path)


def test_every_model_of_the_schema_has_a_sample():
    classes = {get_args(member)[0] for member in get_args(get_args(Wear)[0])}
    assert classes == {type(battery_with(name).wear) for name in MODELS}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("none", [0, 0, 0]),
        ("throughput", [0.5 / 2000, 0, 0.2 / 2000]),
        ("wear_density", [(0.6**2 - 0.1**2) / 2000, 0, (0.6**2 - 0.4**2) / 2000]),
        ("rainflow", [0.5**2 / 2000, 0, 0.2**2 / 2000]),
        ("half_cycle", [0.5**2 / 2000, 0, 0.2**2 / 2000]),
        ("effective_discharge", [0.5 * 2 * 0.85 / 500, 0, 0]),
        ("weighted_throughput", [(0.4 * 1 + 0.1 * 2) / 500, 0, 0]),
        ("soc_zones", [3e-4, 0, 1e-4]),
        (
            "stress_simple",
            [
                (CALENDAR * 0.8801 + 1.6 * 0.000275) / 20,
                CALENDAR * 0.8801 / 20,
                (CALENDAR * 1.1221 + 1.6 * 0.0006) / 20,
            ],
        ),
    ],
)
def test_a_discharge_a_rest_and_a_charge_by_hand(model, expected):
    assert life(model, path_of([0.9, 0.4, 0.4, 0.6])) == pytest.approx(expected)


def test_full_stress_takes_a_plans_whole_range_but_each_runs_own_depth_in_a_history():
    battery, path = battery_with("stress_full"), path_of([0.9, 0.4, 0.6])
    calendar = CALENDAR * (0.8801 + 1.1221)
    down, up = 0.000275 * (0.72 * 0.4 + 0.6376), 0.0006 * (0.72 * 0.6 + 0.6376)
    at_half, at_fifth = 0.75 + 0.29 * 5 / 7, 0.75 + 0.29 * 2 / 7
    assert life_by_step(battery, path).sum() == pytest.approx((calendar + at_half * (down + up)) / 20)
    assert life_of_history(battery, path) == pytest.approx((calendar + at_half * down + at_fifth * up) / 20)


def test_the_rate_table_goes_on_along_its_end_slopes():
    own = MODELS["stress_simple"] | {"calendar_percent_per_hour": [[0, 0]], "end_of_life_soh": 0.6}
    by_step = life(own, path_of([0.1, 0.3, 0.0], hours=0.1))
    assert by_step == pytest.approx(np.array([0.0052 + 0.0074, 0.0018 + 0.00125]) * 0.1 * 1.6 / 40)


@pytest.mark.parametrize("a1", [0.5, 1, 2, 3])
def test_the_worked_example_of_astm_e1049(a1):
    loads = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    counts = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    wear = {"model": "rainflow", "cycle_life": {"a0": 1, "a1": a1}}
    expected = sum(count * (size / 10) ** a1 for size, count in counts.items())
    assert life(wear, path_of((loads + 5) / 10)).sum() == pytest.approx(expected)


@given(socs)
def test_every_prefix_counts_as_in_the_rainflow_package(path):
    counted = np.cumsum(life("rainflow", path_of(path)))
    for end in range(2, len(path) + 1):
        # The package finds no cycle in fewer than three points.
        cycles = rainflow.extract_cycles([path[0], *path[:end], path[end - 1]])
        expected = sum(count * size**2 / 1000 for size, _, count, _, _ in cycles)
        assert counted[end - 2] == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("model", ["rainflow", "half_cycle"])
@given(history=socs, ahead=socs)
def test_a_plan_adds_to_its_history_what_the_whole_path_would(model, history, ahead):
    whole = life(model, path_of(history + ahead))
    planned = life(model, path_of([history[-1], *ahead], open_cycles=history[:-1]))
    assert planned == pytest.approx(whole[len(history) - 1 :], abs=1e-15)


def test_a_pause_ends_no_run_and_neither_does_self_discharge():
    path = path_of([0.2, 0.5, 0.495, 0.695], active=[True, False, True])
    by_step = life("half_cycle", path, self_discharge_per_hour=0.01, charge_efficiency=0.8)
    assert by_step == pytest.approx(np.array([0.3**2, 0, 0.5**2 - 0.3**2]) / 2000 / 0.8)


def test_a_wobble_since_the_last_report_ends_no_run():
    by_step = life("half_cycle", path_of([0.505, 0.405], open_cycles=[0.9, 0.5]))
    assert by_step == pytest.approx([(0.5**2 - 0.4**2) / 2000])


def test_cost_rises_away_from_room_temperature():
    battery = battery_with("none")
    assert cost_per_life(battery, 25) == 5000
    assert cost_per_life(battery, 35) == cost_per_life(battery, 15) == pytest.approx(5000 * math.exp(0.035))


def test_marginal_cost_is_per_kwh_at_the_bus_and_sees_the_open_cycle():
    battery = battery_with("rainflow", discharge_efficiency=0.8)
    state = BatteryState(soc=0.5, soh=0.9, open_cycles=[0.9])
    expected = 5000 * (0.41**2 - 0.4**2) / 2000 / (0.1 * 0.9 * 0.8)
    assert marginal_cost_per_kwh(battery, state) == pytest.approx(expected)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("soc", [0, 1])
def test_marginal_cost_is_finite_at_the_limits(model, soc):
    cost = marginal_cost_per_kwh(battery_with(model, max_discharge_kw=0), BatteryState(soc=soc))
    assert 0 <= cost < 100


def test_pricing_wear_does_not_import_scipy():
    code = "import sys, cyclewise.wear.ledger, cyclewise.wear.fitting; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
