"""Each model steers: against a grid search, against the other models, and from one re-plan to the next."""

import random

import numpy as np
import pytest
from pydantic import TypeAdapter
from pytest import approx

from cyclewise.importers.documents import read_document
from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.model import build_site_model
from cyclewise.planner.planning import make_plan
from cyclewise.planner.wear_comparison import compare
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.wear import Wear
from cyclewise.wear import SocPath, ledger, life_of_history
from tests.planner.audit import audit
from tests.planner.random_sites import random_fields
from tests.planner.requests import after, battery, request, socs
from tests.planner.wear.days import random_wear, trading_day
from tests.planner.wear.grid_search import least_cost
from tests.shared_data import SHARED, needs_shared
from tests.wear.samples import MODELS

WEARS = {name: TypeAdapter(Wear).validate_python(wear) for name, wear in MODELS.items()}
NO_MEMORY = ["effective_discharge", "weighted_throughput", "soc_zones", "stress_simple", "stress_full"]


def assert_each_model_steers(asked, models):
    plans = compare(asked, models)
    for name, own in plans.items():
        assert own.costs[name].total == approx(own.plan.cost.total)
        least = min(other.costs[name].total for other in plans.values())
        assert own.plan.cost.total - least <= 0.01 * own.plan.cost.money_moved, name
    return plans


@pytest.mark.parametrize("model", NO_MEMORY)
@pytest.mark.parametrize("seed", range(4))
def test_a_grid_search_finds_nothing_cheaper(model, seed):
    asked = trading_day(seed, MODELS[model], hours=12)
    made = make_plan(asked)
    # The range of `full` can be so flat a choice that proving it takes more than the work allowed.
    assert made.gap <= (0.02 if model == "stress_full" else 0.005)
    assert made.cost.total <= least_cost(asked) + (min(made.gap, 0.005) + 1e-4) * made.cost.money_moved


@pytest.mark.parametrize("seed", range(4))
def test_by_its_own_measure_no_other_models_plan_is_cheaper(seed):
    plans = assert_each_model_steers(trading_day(seed, MODELS["none"], hours=12), WEARS)
    assert len({tuple(np.round(socs(one.plan), 2)) for one in plans.values()}) >= 5


@needs_shared
@pytest.mark.parametrize("day", ["home-1", "home-4", "farm-7", "arbitrage-2", "restaurant-4"])
def test_the_same_holds_on_real_days(day):
    cases = {path.stem: read_document(path, PlanRequest) for path in (SHARED / "cases/wear").glob("*.json")}
    models = {name: case.site.batteries[0].wear for name, case in sorted(cases.items())}
    assert_each_model_steers(read_document(SHARED / f"cases/real/{day}.json", PlanRequest), models)


@pytest.mark.parametrize("seed", range(4))
def test_half_cycle_reverses_no_more_often_than_rainflow_which_gains_nothing_by_it(seed):
    def reversals(model):
        asked = trading_day(seed, MODELS[model], hours=12)
        moves = np.diff([asked.state.batteries["b"].soc, *socs(make_plan(asked))])
        return np.count_nonzero(np.diff(np.sign(moves[moves != 0])))

    assert 0 < reversals("half_cycle") <= reversals("rainflow")


@pytest.mark.parametrize("model", ["rainflow", "half_cycle"])
def test_replanning_from_the_ledger_does_not_take_a_deep_discharge_for_many_shallow_ones(model):
    """The next kWh costs the depth so far, so at a price of 0.45 the discharge should stop at that depth."""
    bess = battery(replacement_cost=10_000, max_discharge_kw=2, wear=MODELS[model])
    book, path = None, [1.0]
    for hour in range(6):
        asked = request([2], prices=[0.45], batteries=[bess], at=after(hour), planning={"gap": 0.005})
        book = ledger.record(book, asked.site.batteries[0], after(hour), path[-1], 25)
        state = {"batteries": {"b": {"soc": path[-1], "open_cycles": ledger.open_cycles(book)}}}
        path += socs(make_plan(PlanRequest.model_validate(dict(asked) | {"state": state})))
    assert path[-1] == approx(0.55, abs=0.05)
    whole = SocPath(np.array(path), np.ones(6), np.diff(path) != 0)
    assert book.life == approx(life_of_history(asked.site.batteries[0], whole))


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"wear_density"}))
def test_a_new_state_reuses_the_compiled_model(model):
    fields, shapes = dict(trading_day(0, MODELS[model], hours=12, soc_min=0.1)), set()
    for soc, soh, history in ((0.1, 1, []), (0.5, 0.9, [0.9]), (0.437, 0.8, [1, 0.1, 0.7]), (1, 1, [0])):
        state = {"batteries": {"b": {"soc": soc, "soh": soh, "open_cycles": history}}}
        asked = PlanRequest.model_validate(fields | {"state": state})
        shapes.add(build_site_model(asked, build_horizon(asked)).root.shape())
    assert len(shapes) == 1


@pytest.mark.parametrize("seed", range(30))
def test_any_tables_on_any_site_give_a_sound_plan(seed):
    fields, rng = random_fields(seed), random.Random(seed)
    for one in fields["site"]["batteries"]:
        one["wear"] = random_wear(rng)
        fields["state"]["batteries"][one["id"]]["open_cycles"] = [rng.random() for _ in range(seed % 5)]
    asked = PlanRequest.model_validate(fields)
    made = make_plan(asked)
    assert made.status != "fallback"
    audit(asked, made)
