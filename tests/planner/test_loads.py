"""Flexible loads and cars, on days small enough to work out by hand."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import yaml
from pydantic import ValidationError
from pytest import approx

from cyclewise.cli.plan_table import plan_text
from cyclewise.planner.check import first_fault
from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.optimise import optimise
from cyclewise.planner.planning import fallback_plan, make_plan
from cyclewise.schemas.request import PlanRequest
from tests.harness import REPOSITORY
from tests.planner.audit import audit
from tests.planner.random_bookings import with_bookings
from tests.planner.random_sites import random_fields
from tests.planner.requests import (
    after,
    battery,
    battery_kw,
    column,
    generator,
    plan,
    request,
    socs,
    warnings,
)
from tests.planner.test_properties import SEEDS

CHARGER = {"id": "ev", "max_kw": 7}
PUMP = {"id": "ev", "min_kw": 2, "max_kw": 2, "min_on_minutes": 120}


def needs(*spans):
    return {"needs": [{"load": "ev", "start": after(a), "end": after(b), "kwh": kwh} for a, b, kwh in spans]}


def trips(*spans):
    return {
        "trips": [{"battery": "b", "start": after(a), "end": after(b), "kwh": kwh} for a, b, kwh in spans]
    }


def drawn_kw(made):
    return [step.loads["ev"].load_kw for step in made.steps]


@pytest.mark.parametrize(
    ("load", "prices", "spans", "expected_kw"),
    [
        (CHARGER, [3, 1, 2, 0.1], [(0, 3, 10)], [0, 7, 3, 0]),
        (CHARGER, [-1, -2, -3], [(0, 2, 10)], [3, 7, 0]),  # no more, even if it is paid to
        (CHARGER, [1, 2], [(0, 3, 10)], [3, 0]),  # the hour past the horizon can give 7
        (CHARGER, [1, 2], [(0, 3, 5), (1, 3, 5)], [3, 0]),  # and only once
        (CHARGER, [1, 3, 2], [(0, 3, 8), (1, 2, 2)], [7, 2, 1]),  # needs that overlap add up
        (CHARGER, [2, 1], [(0, 1.5, 5)], [1.5, 7, 0]),  # a step ends with the need
        (CHARGER | {"min_kw": 4.2}, [1, 2], [(0, 2, 9)], [4.8, 4.2]),
        (CHARGER | {"min_kw": 4.2}, [-1, -2, -1], [(0, 3, 3)], [0, 4.2, 0]),
        (PUMP, [1, 5, 2, 2], [(0, 4, 4)], [0, 0, 2, 2]),
        (PUMP, [1, 1, 9, 9, 1], [(0, 5, 6)], [2, 2, 2, 0, 0]),  # the last hour is too short for a run
        (PUMP, [1, 1, 1], [(0, 1, 2)], [2, 2, 0]),  # a run outlasts a short need
    ],
)
def test_a_need_is_met_in_the_cheapest_hours(load, prices, spans, expected_kw):
    made = plan([0] * len(prices), prices=prices, loads=[load], forecast=needs(*spans))
    assert (drawn_kw(made), warnings(made)) == (approx(expected_kw), {})
    assert not any(column(made, "load_kw"))


def test_what_was_delivered_counts_and_a_run_under_way_is_finished():
    state = {"loads": {"ev": {"on": True, "since": after(-1), "delivered_kwh": 2}}}
    made = plan([0] * 4, prices=[9, 1, 1, 1], loads=[PUMP], forecast=needs((-1, 4, 4)), state=state)
    assert drawn_kw(made) == [2, 0, 0, 0]


def test_a_daily_need_keeps_to_the_sites_clock_and_days():
    # Berlin's clocks go forward in the night to Sunday 29 March, so that this night has three hours.
    nightly = CHARGER | {"daily_needs": [{"from": "23:00", "to": "03:00", "kwh": 21, "days": ["sat"]}]}
    for day, expected_kw in ((28, [0, 7, 7, 7, 0]), (27, [0] * 5)):
        at = datetime(2026, 3, day, 21, tzinfo=UTC)
        made = plan([0] * 5, at=at, timezone="Europe/Berlin", prices=[1] * 5, loads=[nightly])
        assert (drawn_kw(made), warnings(made)) == (approx(expected_kw), {})


@pytest.mark.parametrize("unserved_price", [None, 50])
@pytest.mark.parametrize("planner", [make_plan, fallback_plan])
def test_a_need_gives_way_before_other_load(planner, unserved_price):
    site = {"batteries": [battery()], "loads": [CHARGER], "unserved_price": unserved_price}
    made = planner(request([0, 6], soc=0.6, forecast=needs((0, 1, 5)), **site))
    assert (drawn_kw(made), column(made, "unserved_kw")) == (approx([0, 0]), approx([0, 0]))
    assert "5 kWh short of the 5 kWh" in warnings(made)["need_missed"]


def test_a_soc_target_gives_way_before_a_need():
    made = plan([0], soc=0.6, batteries=[battery(end_soc=0.6)], loads=[CHARGER], forecast=needs((0, 1, 5)))
    assert (drawn_kw(made), set(warnings(made))) == (approx([5]), {"soc_target_missed"})


def test_a_narrow_connection_forces_more_than_the_need():
    site = {"grid": {"max_import_kw": 4.3}, "loads": [CHARGER | {"min_kw": 4.2}]}
    assert drawn_kw(plan([0] * 3, prices=[-1] * 3, forecast=needs((0, 3, 9)), **site)) == approx([4.2] * 3)


@pytest.mark.parametrize(
    "site", [{"prices": [1, 1], "grid": {"max_import_kw": 6}}, {"generators": [generator(max_kw=6)]}]
)
@pytest.mark.parametrize("load", [CHARGER, CHARGER | {"min_kw": 4}])
def test_the_fallback_meets_a_need_within_the_supply(load, site):
    made = fallback_plan(request([1, 1], loads=[load], forecast=needs((0, 2, 9)), **site))
    assert (sum(drawn_kw(made)), set(warnings(made))) == (approx(9), {"fallback"})


def test_the_fallback_feeds_neither_a_load_nor_a_car_from_the_home_battery():
    site = {"batteries": [battery(id="home"), battery()], "loads": [CHARGER], "prices": [1, 1]}
    state = {"batteries": {"home": {"soc": 1}, "b": {"soc": 0}}}
    made = fallback_plan(request([1, 1], forecast=needs((0, 2, 7)) | trips((1, 2, 6)), state=state, **site))
    assert (battery_kw(made, "home"), battery_kw(made), drawn_kw(made)) == ([1, 1], [-6, 0], [7, 0])


@pytest.mark.parametrize(
    "wear",
    [
        {"model": "throughput", "full_cycles": 1000},
        {"model": "rainflow", "cycle_life": {"a0": 1000, "a1": 1, "a2": 0}},
        {"model": "wear_density", "cycle_life": {"a0": 1000, "a1": 1, "a2": 0}},
        {"model": "half_cycle", "cycle_life": {"a0": 1000, "a1": 1, "a2": 0}},
    ],
    ids=lambda wear: wear["model"],
)
def test_a_car_serves_the_house_and_its_trips_wear_is_no_cost(wear):
    """Wear is 0.05 a kWh each way."""
    car = battery(wear=wear, replacement_cost=1000, discharge_to_grid=False)
    made = plan([0, 2, 2], prices=[0.1, 1, 1], batteries=[car], forecast=trips((1, 2, 6)))
    assert (battery_kw(made), socs(made)) == (approx([-8, 0, 2]), approx([0.8, 0.2, 0]))
    assert (made.cost.wear, made.cost.energy) == approx((10 * 0.05, 0.8 + 2))
    assert [step.batteries["b"].trip_kw for step in made.steps] == [None, 6, None]


@pytest.mark.parametrize(
    ("trip", "soc", "expected_soc"),
    [
        ((1, 4, 6), 0.1, [0.7, 0.5]),  # it ends past the horizon
        ((-1, 1, 4), 0.5, [0.3, 0.3]),  # half of it is driven
        ((2.5, 3, 8), 0.1, [0.4, 0.4]),  # it starts past the horizon, with half an hour to charge
    ],
)
def test_a_trip_counts_though_the_horizon_cuts_it(trip, soc, expected_soc):
    made = plan([0, 0], soc=soc, prices=[1, 2], batteries=[battery(soc_min=0.1)], forecast=trips(trip))
    assert (socs(made), warnings(made)) == (approx(expected_soc), {})


@pytest.mark.parametrize("planner", [make_plan, fallback_plan])
def test_a_car_that_cannot_make_its_trip_leaves_as_full_as_it_can(planner):
    car = battery(max_charge_kw=3)
    made = planner(request([0, 0], prices=[1, 1], batteries=[car], forecast=trips((1, 2, 8))))
    assert socs(made) == approx([0.3, 0])
    assert "5 kWh short" in warnings(made)["soc_target_missed"]


@pytest.mark.parametrize(
    ("asset", "power_kw", "fault"),
    [
        ("ev", [-8, 0], "outside its power limits"),
        ("ev", [-5, -1], "takes more than it needs"),
        ("b", [-6, -1], "has power while it is away"),
    ],
)
def test_the_check_knows_loads_and_trips(asset, power_kw, fault):
    booked = needs((0, 1, 5)) | trips((1, 2, 6))
    asked = request([0, 0], prices=[1, 1], loads=[CHARGER], batteries=[battery()], forecast=booked)
    horizon = build_horizon(asked)
    sound = optimise(asked, horizon, np.inf).operation
    tracks = {**sound.tracks, asset: {**sound.tracks[asset], "power_kw": np.array(power_kw, float)}}
    tracks["grid"] = {"power_kw": -tracks["ev"]["power_kw"] - tracks["b"]["power_kw"]}
    assert fault in first_fault(asked, horizon, replace(sound, tracks=tracks))


def test_the_table_shows_a_load_and_a_car_that_is_away():
    booked = needs((0, 1, 5)) | trips((1, 2, 6))
    asked = request([0, 0], prices=[1, 1], loads=[CHARGER], batteries=[battery()], forecast=booked)
    header, first, second = map(str.split, plan_text("Home", asked, make_plan(asked), None).splitlines()[3:6])
    column = header.index("ev") + 1  # a row starts with a day and a time
    assert (first[column], second[column]) == ("-5.0", "off")
    assert "away" in second


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"forecast": needs((0, 1, 5))}, "forecast.needs names 'ev'"),
        ({"forecast": trips((0, 1, 5))}, "forecast.trips names 'b'"),
        ({"state": {"loads": {"ev": {}}}}, "state.loads names 'ev'"),
        ({"loads": [CHARGER], "forecast": needs((1, 1, 5))}, "does not end after it starts"),
        ({"loads": [CHARGER | {"min_kw": 8}]}, "min_kw 8 above max_kw 7"),
        ({"loads": [CHARGER], "batteries": [battery(id="ev")]}, "two assets with the id 'ev'"),
        ({"batteries": [battery()], "forecast": trips((0, 2, 1), (1, 3, 1))}, "two trips at once"),
    ],
)
def test_impossible_input_is_named(fields, words):
    with pytest.raises(ValidationError, match=words):
        request([0], **fields)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_any_site_with_loads_or_a_car_has_a_plan_within_its_limits(seed):
    fields = with_bookings(random_fields(seed), seed, loads=seed % 3 != 0, trips=seed % 3 != 1)
    fields["site"]["planning"]["time_limit_seconds"] = 60
    asked = PlanRequest.model_validate(fields)
    made = make_plan(asked)
    assert made.status == "optimal", made.warnings
    audit(asked, made)
    audit(asked, fallback_plan(asked))


@pytest.mark.parametrize(
    "file", sorted((REPOSITORY / "examples/wear").glob("*.yaml")), ids=lambda file: file.stem
)
def test_every_wear_model_lets_a_car_drive_faster_than_it_can_discharge(file):
    wear = yaml.safe_load(file.read_text())
    car = battery(replacement_cost=1000, max_discharge_kw=1, **(wear if "cell" in wear else {"wear": wear}))
    asked = request(
        [0] * 3, prices=[1, 2, 3], batteries=[car], forecast=trips((1, 2, 6)), planning={"gap": 0.005}
    )
    made = make_plan(asked)
    assert made.status != "fallback"
    assert socs(made) == approx([0.6, 0, 0], abs=1e-6)
