"""Which asset is told to absorb forecast error."""

from tests.planner.requests import battery, column, generator, plan


def test_the_battery_balances_where_it_holds_the_grid_at_zero():
    made = plan([2, 9], prices=[3, 1], soc=0.5, batteries=[battery()])
    assert column(made, "balancing") == ["b", "grid"]


def test_the_battery_balances_where_it_holds_the_grid_at_its_contract():
    grid = {"contracted_kw": 5, "excess_price": 9}
    made = plan([7, 1], prices=[1, 1], soc=0.5, grid=grid, batteries=[battery(end_soc=0.5)])
    assert column(made, "grid_kw") == [5, 3]
    assert column(made, "balancing") == ["b", "grid"]


def test_the_battery_balances_where_it_shaves_the_billed_peak():
    grid = {"demand_charge_per_kw": 10}
    made = plan(
        [9, 1],
        prices=[1, 1],
        soc=0.5,
        grid=grid,
        batteries=[battery(end_soc=0.3)],
        state={"month_peak_kw": 6},
    )
    assert column(made, "balancing") == ["b", "grid"]


def test_the_grid_balances_beside_an_idle_battery():
    assert column(plan([0], prices=[1], soc=0.5, batteries=[battery()]), "balancing") == ["grid"]


def test_of_two_batteries_the_one_with_room_to_move_balances():
    wear = {"replacement_cost": 2000, "wear": {"model": "throughput", "full_cycles": 1000}}
    made = plan([5], soc=0.5, batteries=[battery(max_discharge_kw=2), battery(id="c", **wear)])
    assert column(made, "balancing") == ["c"]


def test_on_an_island_a_generator_that_follows_the_load_balances():
    made = plan([4, 0], generators=[generator()], batteries=[battery(max_charge_kw=0)])
    assert column(made, "balancing") == ["g", "b"]


def test_an_island_with_no_asset_has_nothing_to_balance_with():
    assert column(plan([1], pv=[2]), "balancing") == ["none"]
