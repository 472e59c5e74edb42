"""SoC limits, targets, and the choice among plans of equal cost."""

from pytest import approx

from tests.planner.requests import after, battery, battery_kw, column, generator, plan, socs, warnings

CHEAP_WEAR = {
    "replacement_cost": 500,
    "wear": {"model": "wear_density", "cycle_life": {"a0": 3000, "a1": 1.8, "a2": 0}},
}


def target(hours, soc):
    return {"soc_targets": [{"battery": "b", "at": after(hours), "soc": soc}]}


def test_a_battery_found_too_low_is_brought_back_at_once_whatever_the_price():
    made = plan([0, 0, 0], prices=[9, 9, 1], batteries=[battery(soc_min=0.3, max_charge_kw=2)])
    assert socs(made) == approx([0.2, 0.3, 0.3])
    assert "30 points below its soc_min" in warnings(made)["soc_outside_limits"]


def test_a_battery_found_too_high_is_brought_back_and_not_charged():
    made = plan([1, 1], prices=[-1, -1], soc=1, grid={"max_export_kw": 0}, batteries=[battery(soc_max=0.8)])
    assert socs(made) == approx([0.9, 0.8])


def test_a_battery_below_its_limit_serves_no_load():
    made = plan([1], soc=0.2, batteries=[battery(soc_min=0.3)])
    assert (battery_kw(made), column(made, "unserved_kw")) == ([0], [1])
    assert "cannot bring it back" in warnings(made)["soc_outside_limits"]


def test_self_discharge_is_made_up_at_the_lower_limit():
    made = plan([0], prices=[1], soc=0.5, batteries=[battery(soc_min=0.5, self_discharge_per_hour=0.1)])
    assert battery_kw(made) == approx([-0.5])


def test_a_worn_battery_holds_less():
    made = plan([10], prices=[1], batteries=[battery()], state={"batteries": {"b": {"soc": 1, "soh": 0.8}}})
    assert battery_kw(made) == approx([8])


def test_a_deadline_is_met_at_its_very_time():
    made = plan([0, 0], prices=[2, 1], batteries=[battery()], forecast=target(1.5, 0.8))
    assert made.steps[1].end == after(1.5)
    assert battery_kw(made) == approx([-3, -10, 0])


def test_a_target_out_of_reach_is_missed_by_the_least_whatever_it_costs():
    made = plan([0, 0], prices=[1e3, 1], batteries=[battery(max_charge_kw=3)], forecast=target(2, 0.9))
    assert socs(made) == approx([0.3, 0.6])
    assert "3 kWh short of its target of 90%" in warnings(made)["soc_target_missed"]


def test_a_generator_is_started_to_meet_the_end_target():
    made = plan([0], batteries=[battery(end_soc=0.5)], generators=[generator()])
    assert made.cost.total == approx(1 + 2.5)


def test_no_load_is_shed_to_meet_a_target():
    for unserved_price in (None, 5):
        made = plan([3], soc=0.5, batteries=[battery(end_soc=0.5)], unserved_price=unserved_price)
        assert socs(made) == approx([0.2])
        assert list(warnings(made)) == ["soc_target_missed"]


def test_with_nothing_to_gain_the_battery_rests():
    made = plan([2, 2], prices=[1, 1], export_prices=[1, 1], soc=0.5, batteries=[battery(end_soc=0.5)])
    assert battery_kw(made) == [0, 0]


def test_energy_that_will_be_used_is_charged_early():
    made = plan(
        [0, 0, 0, 4],
        prices=[1, 1, 1, 3],
        batteries=[battery(max_charge_kw=3, **CHEAP_WEAR)],
        planning={"gap": 0.005},
    )
    assert battery_kw(made) == approx([-3, -1, 0, 4])


def test_energy_bought_only_for_the_end_target_is_bought_late():
    made = plan([0, 0, 0], prices=[1, 1, 1], batteries=[battery(end_soc=0.4, max_charge_kw=3)])
    assert battery_kw(made) == approx([0, -1, -3])


def test_one_purchase_is_split_into_its_early_and_its_late_part():
    made = plan([0, 0, 2, 0, 0], prices=[1, 1, 3, 1, 1], batteries=[battery(end_soc=0.3)])
    assert battery_kw(made) == approx([-2, 0, 2, 0, -3])


def test_two_batteries_do_not_pass_energy_back_and_forth_to_burn_it():
    pair = [battery(id=name, charge_efficiency=0.9, discharge_efficiency=0.9) for name in "bc"]
    made = plan([0, 0], pv=[5, 5], soc=1, batteries=pair)
    assert battery_kw(made) == battery_kw(made, "c") == [0, 0]


def test_the_battery_that_wears_less_works_first():
    pair = [
        battery(id=name, replacement_cost=cost, wear={"model": "throughput", "full_cycles": 1000})
        for name, cost in (("b", 4000), ("c", 2000))
    ]
    made = plan([12], prices=[1], soc=1, batteries=pair)
    assert (battery_kw(made), battery_kw(made, "c")) == (approx([2]), approx([10]))


def test_one_that_may_not_trade_does_so_only_through_the_other_and_a_step_later():
    pair = [battery(id="a", charge_from_grid=False, discharge_to_grid=False), battery(capacity_kwh=4)]
    state = {"batteries": {"a": {"soc": 1}, "b": {"soc": 0}}}
    made = plan([1, 0, 0], prices=[2] * 3, export_prices=[1] * 3, batteries=pair, state=state)
    assert made.cost.total == approx(-4)
    state["batteries"]["a"]["soc"] = 0
    made = plan([0, 0, 10], prices=[1, 1.5, 9], batteries=pair, state=state)
    # `b` can buy, or hand over, but `a` cannot take while anything is bought.
    assert made.cost.total == approx(4 * 1 + 6 * 9)
