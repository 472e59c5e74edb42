"""A lossy battery with 5 of its 10 kWh, which is to end the day so, under a net load of 0.5 kW."""

import pytest

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.learned import ForecastErrors, Learned
from tests.planner.requests import MIDNIGHT, battery, battery_kw, request, socs

AGEING = {"cell": "lfp", "replacement_cost": 4000}
DOUBTFUL = Learned(errors=ForecastErrors(start=MIDNIGHT, step_minutes=60, scenarios_kw=[[-0.01], [0.01]]))


def planned(learned, grid=None, pv_kw=0.0, **fields):
    described = battery(end_soc=0.5, charge_efficiency=0.95, discharge_efficiency=0.95, **fields)
    site = {"pv": [pv_kw] * 24, "prices": [0.3] * 24, "batteries": [described], "grid": grid or {}}
    asked = request([0.5 + pv_kw] * 24, soc=0.5, **site)
    return make_plan(asked.model_copy(update={"learned": learned}))


@pytest.mark.parametrize(
    ("learned", "fields"),
    [(Learned(), AGEING), (DOUBTFUL, {"pv_kw": 1})],
    ids=["calendar ageing", "sun in doubt"],
)
def test_at_one_price_it_serves_the_load_and_buys_back_in_the_last_hour(learned, fields):
    made = planned(learned, **fields)
    # 5 kWh give 4.75 at the bus, which is nine and a half hours.
    assert battery_kw(made) == pytest.approx([0.5] * 9 + [0.25] + [0] * 13 + [-5 / 0.95], abs=1e-4)
    assert made.cost.energy == pytest.approx(0.3 * (12 - 4.75 + 5 / 0.95), abs=1e-4)


def test_it_stops_at_a_reserve():
    assert min(socs(planned(Learned(), reserve_soc=0.3, **AGEING))) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("learned", "fields"),
    [
        (None, AGEING),
        (Learned(), {"pv_kw": 1}),
        (DOUBTFUL, {}),
        (Learned(), AGEING | {"grid": {"demand_charge_per_kw": 0.01}}),
    ],
    ids=["a bare request", "certain sun", "no sun", "a demand charge"],
)
def test_otherwise_it_keeps_what_would_cost_more_to_buy_back(learned, fields):
    assert min(socs(planned(learned, **fields))) == pytest.approx(0.5)
