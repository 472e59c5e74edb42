"""A solver that runs out of time, breaks down or answers wrongly never reaches a controller."""

import itertools
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from cyclewise.importers.documents import read_document
from cyclewise.milp import highs, search
from cyclewise.planner import planning
from cyclewise.planner.check import first_fault
from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.optimise import optimise
from cyclewise.planner.planning import fallback_plan, make_plan
from cyclewise.planner.wear_comparison import with_wear
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.wear import WearDensity
from tests.planner.audit import audit
from tests.planner.requests import (
    after,
    battery,
    battery_kw,
    column,
    generator,
    generator_kw,
    request,
    warnings,
)
from tests.shared_data import ROOT

# A model of depth makes the search long enough to be cut short.
ISLAND = with_wear(
    read_document(ROOT / "examples/island.yaml", PlanRequest), WearDensity(cycle_life={"preset": "lfp"})
)
COLUMNS = {
    "grid_kw": ("grid", "power_kw"),
    "battery_kw": ("b", "power_kw"),
    "soc": ("b", "soc"),
    "generator_kw": ("g", "power_kw"),
    "generator_on": ("g", "on"),
}


def changed(operation, tracks, **fields):
    tracks = {name: {**track, **tracks.get(name, {})} for name, track in operation.tracks.items()}
    return replace(operation, tracks=tracks, **fields)


def run_out_of_time_at(monkeypatch, enough):
    """The clock passes the deadline once the search holds a plan cheaper than `enough`."""
    real_visit, real_clock = search.Search._visit, highs.time

    def visit_then_run_out(self, vertex):
        choice = real_visit(self, vertex)
        if self._best is not None and self._judge.judged(self._best).cost.total < enough:
            monkeypatch.setattr(
                highs, "time", SimpleNamespace(perf_counter=lambda: real_clock.perf_counter() + 1e6)
            )
        return choice

    monkeypatch.setattr(search.Search, "_visit", visit_then_run_out)


def test_a_time_out_with_a_plan_in_hand_is_feasible_and_states_its_gap(monkeypatch):
    best = make_plan(ISLAND)
    run_out_of_time_at(monkeypatch, 1.02 * best.cost.total)
    made = make_plan(ISLAND)
    assert made.status == "feasible"
    assert made.gap >= (made.cost.total - best.cost.total) / made.cost.money_moved
    audit(ISLAND, made)


def test_a_time_out_never_leaves_a_plan_worse_than_the_rules(monkeypatch):
    run_out_of_time_at(monkeypatch, np.inf)
    asked = request([2, 2], generators=[generator(start_cost=3)], unserved_price=5)
    assert make_plan(asked).cost.total == approx(3 + 2 + 2)


def test_a_time_out_with_no_plan_falls_back():
    made = make_plan(request([3], generators=[generator()], planning={"time_limit_seconds": 1e-9}))
    assert (made.status, made.gap, generator_kw(made)) == ("fallback", None, [3])
    assert "no plan within 1e-09 seconds" in warnings(made)["fallback"]


def test_a_solver_that_breaks_down_falls_back(monkeypatch):
    monkeypatch.setitem(highs._QUICK_LP, "no_such_option", 1)
    assert "HiGHS refused the option no_such_option" in warnings(make_plan(ISLAND))["fallback"]


def test_a_plan_that_fails_the_check_is_replaced(monkeypatch):
    def overdrawn(*arguments):
        solution = optimise(*arguments)
        name = ISLAND.site.batteries[0].id
        power_kw = solution.operation.power_kw(name) + 1
        return replace(solution, operation=changed(solution.operation, {name: {"power_kw": power_kw}}))

    monkeypatch.setattr(planning, "optimise_with_recovery", overdrawn)
    made = make_plan(ISLAND)
    assert "failed its check: power does not balance" in warnings(made)["fallback"]
    assert not any(column(made, "unserved_kw"))
    audit(ISLAND, made)


def test_highs_own_branching_takes_over_and_finds_as_good_a_plan(monkeypatch):
    asked = request(
        [3, 3, 8, 2], batteries=[battery(capacity_kwh=4)], generators=[generator(min_kw=5, start_cost=1)]
    )
    calls = []
    monkeypatch.setattr(search, "_LP_BUDGET", 1)
    monkeypatch.setattr(search, "solve_mip", lambda *a, **k: calls.append(a) or highs.solve_mip(*a, **k))
    # 16 kWh at 0.5; a 4 kWh battery bridges one hour, so it starts twice and runs for two.
    assert make_plan(asked).cost.total == approx(8 + 2 + 2)
    assert calls


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"grid_kw": [np.nan]}, "does not balance"),
        ({"grid_kw": [6], "curtailed_kw": [3]}, "more is spilled"),
        ({"grid_kw": [-2], "unserved_kw": [5]}, "more is shed"),
        ({"grid_kw": [6], "battery_kw": [[-3]], "soc": [[0.8]]}, "import is over its limit"),
        ({"grid_kw": [-2], "battery_kw": [[5]], "soc": [[0]]}, "over its power limit"),
        ({"soc": [[0.6]]}, "does not follow"),
        ({"grid_kw": [0], "battery_kw": [[3]], "soc": [[0.2]]}, "below soc_min"),
        ({"grid_kw": [5], "battery_kw": [[-2]], "soc": [[0.7]]}, "above soc_max"),
        ({"grid_kw": [2], "generator_kw": [[1]]}, "outside its power limits"),
        ({"grid_kw": [2], "generator_kw": [[1]], "generator_on": [[True]]}, "minimum down time"),
    ],
)
def test_the_check_names_each_kind_of_fault(changes, fault):
    asked = request(
        [3],
        prices=[0.1],
        soc=0.5,
        grid={"max_import_kw": 5},
        batteries=[battery(soc_min=0.3, soc_max=0.6, max_discharge_kw=4, end_soc=0.5)],
        generators=[generator(min_down_minutes=60)],
        state={"generators": {"g": {"on": False, "since": after(-0.5)}}},
    )
    horizon = build_horizon(asked)
    sound = optimise(asked, horizon, np.inf).operation
    assert first_fault(asked, horizon, sound) is None
    tracks, fields = {"grid": {}, "b": {}, "g": {}}, {}
    for name, values in changes.items():
        if name in COLUMNS:
            asset_id, column_name = COLUMNS[name]
            tracks[asset_id][column_name] = np.ravel(values)
        else:
            fields[name] = np.array(values)
    assert fault in first_fault(asked, horizon, changed(sound, tracks, **fields))


def test_the_fallback_stores_surplus_and_spends_it_before_buying():
    made = fallback_plan(request([1, 4], pv=[4, 0], prices=[1, 1], batteries=[battery()]))
    assert (battery_kw(made), column(made, "grid_kw")) == (approx([-3, 3]), approx([0, 1]))


def test_the_fallback_charges_ahead_of_an_outage():
    outage = {"outages": [{"start": after(1), "end": after(2)}]}
    made = fallback_plan(request([0, 6], prices=[1, 1], batteries=[battery()], forecast=outage))
    assert column(made, "unserved_kw") == [0, 0]


def test_the_fallback_starts_as_many_generators_as_the_load_needs():
    pair = [generator(id=name, min_kw=2) for name in "gh"]
    made = fallback_plan(request([5, 15, 0], generators=pair))
    assert list(itertools.chain(generator_kw(made), generator_kw(made, "h"))) == approx([5, 10, 0, 0, 5, 0])


def test_the_check_does_not_share_a_mistake_in_the_models_physics(monkeypatch):
    def lossless(battery, hours, soh):
        return np.ones(len(hours)), hours / battery.capacity_kwh, hours / battery.capacity_kwh

    for module in ("block", "rounding"):
        monkeypatch.setattr(f"cyclewise.assets.battery.{module}.soc_rates", lossless)
    asked = request([0, 4], prices=[0.1, 1], batteries=[battery(charge_efficiency=0.8)])
    horizon = build_horizon(asked)
    assert "does not follow" in first_fault(asked, horizon, optimise(asked, horizon, np.inf).operation)


def test_a_process_that_has_run_highs_on_other_threads_still_gets_plans():
    script = """
import highspy, cyclewise
from tests.planner.requests import battery, request
highs = highspy.Highs()
highs.silent()
highs.setOptionValue("threads", 2)
highs.addVar(0, 1)
highs.run()
print(cyclewise.make_plan(request([0, 1], prices=[1, 5], batteries=[battery()])).status)
"""
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "optimal\n"
