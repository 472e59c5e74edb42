import numpy as np
import pytest

from cyclewise.forecasting import Learner
from tests.forecasting.samples import (
    DAY,
    MONDAY,
    clear_sky,
    daily,
    history,
    noise,
    office_kw,
    outlook,
    stretch,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_quantiles_are_passed_as_often_as_they_say():
    load_kw = office_kw(80) + 2 * noise(80)
    learner, under = Learner(history(load_kw=load_kw)), []
    for day in range(50, 80):
        at = MONDAY + day * DAY
        under.append(stretch(load_kw, day) < learner.outlook(at, at + DAY).quantiles_kw([0.1, 0.5, 0.9]))
    assert np.mean(under, axis=(0, 2)) == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


def test_the_spread_of_a_wandering_load_grows_with_the_lead():
    spread = outlook(60, load_kw=500 + noise(60).cumsum()).scenarios_kw.std(axis=0)
    # A random walk's is the root of the lead.
    assert spread[[0, 15]] == pytest.approx([1, 4], rel=0.4)


def test_a_day_off_takes_the_errors_of_days_off():
    load_kw = office_kw(63) * (1 + 0.1 * noise(63))
    saturday, tuesday = (
        stretch(outlook(day, load_kw=load_kw).scenarios_kw[:7].T, 0, 8, 10) for day in (61, 57)
    )
    assert (saturday.std(), tuesday.std()) == pytest.approx((1, 5), rel=0.3)


def test_a_scenario_keeps_one_days_load_and_pv_together():
    pv_kw = 5 * clear_sky(41) * daily(np.random.default_rng(0).uniform(0.2, 1, 41))
    made = outlook(40, load_kw=10 + pv_kw, pv_kw=pv_kw)
    assert made.scenarios_kw.shape == (20, 96)
    assert made.scenarios_kw[:, 48].std() < 0.4 * made.paths_kw["pv_kw"][:, 48].std()


def test_pv_stays_between_nothing_and_what_the_array_has_shown_for_days_ahead():
    pv_kw = 5 * clear_sky(41) * daily(np.random.default_rng(0).choice([0.05, 1], 41))
    paths_kw = outlook(40, 12, hours=5 * 24, pv_kw=pv_kw).paths_kw["pv_kw"]
    assert 0 <= paths_kw.min() < paths_kw.max() <= 5.5
    assert not paths_kw[:, stretch(clear_sky(6), 0, 12, 5 * 24) == 0].any()
    assert (paths_kw[:, 96::96].std(axis=0) > 1.5).all()


def test_with_no_past_errors_the_one_scenario_is_the_mean():
    made = outlook(1, load_kw=office_kw(1))
    assert made.scenarios_kw.tolist() == made.quantiles_kw([0.9]).tolist() == [made.net_kw.tolist()]
