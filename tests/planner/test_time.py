"""The time grid, and how series and schedules land on it."""

from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.request import PlanRequest
from tests.planner.requests import MIDNIGHT, after, column, plan, request, series, warnings


def default_horizon(at, timezone="UTC", import_price=1):
    forecast = {"load_kw": series([1] * 30, at - timedelta(hours=1))}
    site = {"timezone": timezone, "grid": {"import_price": import_price}}
    return make_plan(PlanRequest.model_validate({"at": at, "site": site, "forecast": forecast}))


def minutes(made):
    return [(step.end - step.start).total_seconds() / 60 for step in made.steps]


def tariff(start, end, **when):
    return {"default": 1, "periods": [{"from": start, "to": end, "value": 5, **when}]}


def test_on_the_hour_the_default_horizon_has_the_thirty_steps_of_martins():
    assert minutes(default_horizon(MIDNIGHT)) == [5] * 6 + [30] + [60] * 23


def test_a_start_at_any_minute_lines_up_with_the_wall_clock():
    # 13:37, 13:40 … 14:10, 14:30, 15:00, 16:00 … 13:00, 13:37
    assert minutes(default_horizon(after(13) + timedelta(minutes=37))) == [
        3,
        *[5] * 6,
        20,
        30,
        *[60] * 22,
        37,
    ]


def test_hours_follow_the_clock_of_a_half_hour_zone():
    # Midnight UTC is 05:30 in India.
    assert minutes(default_horizon(MIDNIGHT, "Asia/Kolkata")) == [*[5] * 6, 30, 30, *[60] * 22, 30]


@pytest.mark.parametrize(
    ("at", "dear_hours"),
    [(datetime(2026, 3, 28, 23, tzinfo=UTC), 2), (datetime(2026, 10, 24, 22, tzinfo=UTC), 4)],
    ids=["spring", "autumn"],
)
def test_a_night_tariff_is_an_hour_shorter_or_longer_at_a_clock_change(at, dear_hours):
    made = default_horizon(at, "Europe/Berlin", tariff("01:00", "04:00"))
    assert sum(minutes(made)) == 24 * 60
    assert made.cost.total == approx(24 + 4 * dear_hours)


@pytest.mark.parametrize(
    ("period", "dear_hours"),
    [
        (tariff("22:00", "02:00"), 4),
        (tariff("10:00", "12:00", days=["mon"]), 2),
        (tariff("10:00", "12:00", days=["sun"]), 0),
        (tariff("10:00", "12:00", months=[3]), 2),
        (tariff("10:00", "12:00", months=[4]), 0),
        (tariff("22:00", "02:00", days=["sun"]), 2),
        (tariff("10:20", "11:05"), 0.75),
    ],
)
def test_tariffs_apply_by_hour_weekday_and_month(period, dear_hours):
    assert default_horizon(MIDNIGHT, import_price=period).cost.total == approx(24 + 4 * dear_hours)


def test_a_series_of_any_step_and_start_is_averaged_over_time():
    # 40-minute values from 23:50: the first hour holds 30 minutes of 3 and 30 of 6.
    load = series([3, 6, 9, 12], MIDNIGHT - timedelta(minutes=10), 40)
    made = plan([0, 0], prices=[1, 1], forecast={"load_kw": load})
    assert column(made, "load_kw") == approx([4.5, (10 * 6 + 40 * 9 + 10 * 12) / 60])


def test_a_load_that_ends_early_cuts_the_horizon():
    made = plan([1, 1, 1], prices=[1, 1, 1], forecast={"load_kw": series([2, 2])})
    assert made.steps[-1].end == after(2)
    assert "2 of 3 hours" in warnings(made)["forecast_short"]


def test_the_day_before_stands_in_where_it_is_known():
    made = plan([0, 0], prices=[1, 1], forecast={"load_kw": series([5, 7] + [1] * 23, after(-24))})
    assert column(made, "load_kw") == [1, 7]
    assert list(warnings(made)) == ["forecast_extended"]


def test_a_price_that_ends_early_falls_back_to_its_schedule():
    assert column(plan([1, 1], prices=[3], grid={"import_price": 2}), "import_price") == [3, 2]


def test_a_load_that_misses_the_present_is_refused():
    with pytest.raises(InputError, match=r"forecast\.load_kw has no value for 2026-03-02 00:00"):
        make_plan(request([1], forecast={"load_kw": series([1], after(1))}))


@pytest.mark.parametrize(("age_minutes", "stale"), [(14, False), (15, True)])
def test_a_state_three_periods_old_is_stale(age_minutes, stale):
    made = plan([1], prices=[1], state={"at": MIDNIGHT - timedelta(minutes=age_minutes)})
    assert ("state_stale" in warnings(made)) == stale


def test_generation_with_the_wrong_sign_is_pointed_out():
    made = plan([1], pv=[-2], prices=[1])
    assert column(made, "grid_kw") == [3]
    assert "check the sign" in warnings(made)["negative_forecast"]
