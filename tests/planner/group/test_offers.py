"""The cost curve of flexibility, against arithmetic."""

import pytest
from pytest import approx

from cyclewise.planner.group import coordinator
from cyclewise.planner.group.offers import make_offers
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.group import Window
from tests.planner.group.groups import group, span, worn
from tests.planner.requests import request


def offers(asked, start, end, *, lowering=True):
    made = make_offers(asked, Window(**span(start, end)))
    assert [one.kw for one in made] == sorted(one.kw for one in made)
    return [approx((one.kw, one.cost), abs=1e-4) for one in made if (one.kw > 0) == lowering]


def home(wear, soc=0.5, prices=(0.2, 0.2, 0.2), **fields):
    """Its battery is idle unless it is asked."""
    return request([6] * 3, prices=list(prices), soc=soc, batteries=[worn(wear, **{"end_soc": soc} | fields)])


@pytest.mark.parametrize("whole_sites", [1, 8])
def test_the_cheapest_wear_is_offered_first(whole_sites, monkeypatch):
    monkeypatch.setattr(coordinator, "WHOLE_SITES", whole_sites)
    asked = group({"dear": home(0.3), "cheap": home(0.1)})
    assert offers(asked, 1, 2) == [(2.5, 0.25), (5, 0.5), (7.5, 1.25), (10, 2)]


def test_the_rebound_is_bought_at_its_own_price():
    asked = group({"a": home(0.1, prices=(0.2, 0.25, 0.25))})
    assert offers(asked, 0, 1)[-1] == (5, 5 * (0.1 + 0.25 - 0.2))


def test_the_rebound_has_to_fit_under_the_limit():
    assert offers(group({"a": home(0.1)}, import_limit_kw=7), 0, 1)[-1] == (2, 0.2)


def test_energy_that_is_gone_at_the_end_counts_at_its_worth():
    # Only the way out wears it, and the 0.2 that is saved was worth 0.22 in store.
    asked = group({"a": home(0.1, end_soc=None, end_value=0.22)})
    assert offers(asked, 2, 3)[-1] == (5, 5 * (0.05 + 0.22 - 0.2))


def test_the_most_is_what_lasts_throughout_a_window_that_cuts_steps():
    assert offers(group({"a": home(0.1, soc=0.3)}), 0, 1.5)[-1] == (2, 0.3)


def test_raising_import_is_offered_as_negative_power():
    assert offers(group({"a": home(0.1, soc=0.8)}), 0, 1, lowering=False)[0] == (-2, 0.2)


def test_an_offer_comes_on_top_of_an_earlier_event():
    asked = group({"a": home(0.1)}, asked=[span(1, 2, import_limit_kw=3)])
    assert offers(asked, 1, 2)[-1] == (2, 0.2)


def test_fixed_load_offers_nothing():
    asked = group({"a": request([6], prices=[0.2])})
    assert make_offers(asked, Window(**span(0, 1))) == []


@pytest.mark.parametrize("hours", [(2, 4), (-2, -1)])
def test_a_window_outside_the_plan_is_refused(hours):
    with pytest.raises(InputError, match="the plan's 3 hours"):
        offers(group({"a": home(0.1)}), *hours)
