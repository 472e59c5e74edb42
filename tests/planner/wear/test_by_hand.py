"""Plans small enough to work out. The battery holds 10 kWh and is lossless."""

import pytest
from pytest import approx

from cyclewise.planner.planning import make_plan
from tests.planner.requests import battery, battery_kw, plan, request, socs, warnings

# At a replacement cost of 10,000, half a cycle of depth d costs 5·d², so the next kWh costs d.
SQUARE = {"a0": 1000, "a1": 2}
# At the same price, a kWh discharged costs 1 before its factors.
RATED = {"rated_cycles": 1000, "rated_dod": 1}
ZONES = [{"up_to_soc": 0.4, "life_per_hour": 5e-4}, {"up_to_soc": 1, "life_per_hour": 1e-4}]
WITH_MEMORY = ["rainflow", "half_cycle"]


def worn_by(model, cycle_life=None, fields=None, **wear):
    wear |= {"model": model} | ({"cycle_life": cycle_life} if cycle_life else {})
    return [battery(replacement_cost=10_000, wear=wear, **fields or {})]


def after_history(*socs):
    return {"batteries": {"b": {"soc": socs[-1], "open_cycles": socs[:-1]}}}


@pytest.mark.parametrize("model", WITH_MEMORY)
@pytest.mark.parametrize(("history", "end_soc"), [((0.8,), 0.3), ((1, 0.8), 0.5), ((0.2, 0.8), 0.3)])
def test_a_discharge_stops_at_the_depth_whose_wear_equals_the_price(model, history, end_soc):
    made = plan(
        [10],
        prices=[0.5],
        batteries=worn_by(model, SQUARE),
        state=after_history(*history),
        planning={"gap": 1e-3},
    )
    assert socs(made) == approx([end_soc], abs=0.025)


@pytest.mark.parametrize(("model", "end_soc"), [("rainflow", 0.5), ("half_cycle", 0.3)])
def test_only_rainflow_remembers_the_discharge_that_a_small_charge_interrupted(model, end_soc):
    state = after_history(1, 0.7, 0.8)
    made = plan([10], prices=[0.5], batteries=worn_by(model, SQUARE), state=state, planning={"gap": 1e-3})
    assert socs(made) == approx([end_soc], abs=0.025)


@pytest.mark.parametrize("model", WITH_MEMORY)
@pytest.mark.parametrize("history", [(0.9,), (1, 0.9)])
def test_no_token_reversal_splits_a_deep_discharge(model, history):
    """A charge of 0.001 in the second hour would halve the wear by `half_cycle`'s exact function."""
    made = make_plan(
        request([4, 0, 4], prices=[5, 5, 5], batteries=worn_by(model, SQUARE), state=after_history(*history))
    )
    assert battery_kw(made) == approx([4, 0, 4])
    assert made.cost.wear == approx(5 * ((history[0] - 0.1) ** 2 - (history[0] - 0.9) ** 2))


def test_half_cycle_prices_each_run_around_a_real_reversal_by_its_own_depth():
    """Each discharge stops at a depth of 0.4. By rainflow the two are one, and would stop at 0.4 together."""
    made = plan(
        [10, 0, 10],
        pv=[0, 1, 0],
        prices=[0.4, 9, 0.4],
        soc=1,
        batteries=worn_by("half_cycle", SQUARE),
        planning={"gap": 1e-3},
    )
    assert battery_kw(made) == approx([4, -0.75, 4], abs=0.3)


@pytest.mark.parametrize("model", WITH_MEMORY)
def test_a_curve_that_is_not_convex_is_planned_on_its_envelope_and_priced_exactly(model):
    """The envelope of 5·√d costs 0.5 a kWh."""
    made = make_plan(
        request([4, 4], prices=[0.45, 0.9], soc=1, batteries=worn_by(model, {"a0": 1000, "a1": 0.5}))
    )
    assert battery_kw(made) == approx([0, 4])
    assert made.cost.wear == approx(5 * 0.4**0.5)
    assert "'b'" in warnings(made)["wear_approximated"]


def test_weighted_throughput_spends_only_the_zone_that_pays():
    zones = [{"up_to_soc": 0.6, "weight": 2}, {"up_to_soc": 1, "weight": 0.5}]
    made = plan([10], prices=[1], soc=0.9, batteries=worn_by("weighted_throughput", zones=zones, **RATED))
    assert (socs(made), made.cost.wear) == (approx([0.6]), approx(1.5))


def test_a_cheap_zone_under_a_dear_one_is_not_reached_for_free():
    zones = [{"up_to_soc": 0.3, "weight": 0.5}, {"up_to_soc": 1, "weight": 2}]
    made = plan([10], prices=[1], soc=0.9, batteries=worn_by("weighted_throughput", zones=zones, **RATED))
    assert battery_kw(made) == [0]


def test_effective_discharge_spreads_a_discharge_to_keep_its_rate_low():
    worn = worn_by("effective_discharge", rate_factor=[[0.2, 1], [1, 9]], **RATED)
    made = plan([6, 6, 6], prices=[2, 2.1, 2], soc=0.6, batteries=worn)
    assert (battery_kw(made), made.cost.wear) == (approx([2, 2, 2]), approx(6))


def test_effective_discharge_stops_at_the_depth_whose_factor_equals_the_price():
    worn = worn_by("effective_discharge", dod_factor=[[0, 0], [1, 2]], **RATED)
    made = plan([10], prices=[1.2], soc=0.9, batteries=worn, planning={"gap": 1e-3})
    assert socs(made) == approx([0.4], abs=0.02)


def test_a_factor_with_a_dip_is_flagged():
    worn = worn_by("effective_discharge", dod_factor=[[0, 2], [0.5, 1], [1, 2]], **RATED)
    assert (
        "dod_factor"
        in warnings(make_plan(request([1], prices=[1], soc=0.9, batteries=worn)))["wear_approximated"]
    )


def test_soc_zones_rests_through_a_load_too_small_to_pay_for_the_hour():
    made = plan([0.9, 3, 0.9], prices=[1, 1, 1], soc=1, batteries=worn_by("soc_zones", zones=ZONES))
    assert (battery_kw(made), made.cost.wear) == ([0, approx(3), 0], approx(1))


def test_soc_zones_stops_just_short_of_a_dear_zone():
    made = plan([8], prices=[1], soc=1, batteries=worn_by("soc_zones", zones=ZONES), planning={"gap": 1e-3})
    assert 0.4 < socs(made)[0] < 0.401
    assert made.cost.wear == approx(1)


def test_soc_zones_lets_a_resting_battery_drift_into_a_dear_zone_for_nothing():
    worn = worn_by("soc_zones", zones=ZONES, fields={"self_discharge_per_hour": 0.05})
    made = plan([0.1] * 3, prices=[1] * 3, soc=0.42, batteries=worn)
    assert (battery_kw(made), made.cost.wear) == ([0, 0, 0], 0)


def test_stress_factors_charges_late_but_no_faster_than_half_c():
    """Calendar ageing favours a low SoC. Above 0.5 C the rate's ageing outweighs that."""
    worn = worn_by("stress_factors", preset="nmc", fields={"end_soc": 0.8})
    assert battery_kw(plan([0] * 4, prices=[0.1] * 4, batteries=worn)) == approx([0, 0, -3, -5])


def test_full_stress_gives_up_the_deep_end_of_a_cycle_that_simple_stress_takes():
    """Per kWh, `simple` charges 0.044 at any depth. In `full` all the discharge costs more with depth."""
    no_calendar = {"preset": "nmc", "calendar_percent_per_hour": [[0, 0]], "soc_factor": [[0, 1]]}
    simple, full = (
        plan(
            [10],
            prices=[0.046],
            soc=1,
            planning={"gap": 1e-3},
            batteries=worn_by("stress_factors", detail=detail, **no_calendar),
        )
        for detail in ("simple", "full")
    )
    # The next kWh costs 0.0275·(D + d·D′): 0.037 just short of a depth of 0.7, and 0.065 just past it.
    assert (socs(simple), socs(full)) == (approx([0]), approx([0.3], abs=1e-6))
