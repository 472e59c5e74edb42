from datetime import UTC, date, datetime, timedelta

import pytest

from cyclewise.backtesting.period import make_period
from cyclewise.schemas.errors import InputError
from tests.backtest.samples import MIDNIGHT, period, series, site


@pytest.mark.parametrize(("day", "hours"), [(date(2027, 3, 28), 23), (date(2027, 10, 31), 25)])
def test_a_day_runs_from_midnight_to_midnight_on_the_sites_clock(day, hours):
    start = datetime(day.year, day.month, day.day - 1, tzinfo=UTC)
    options = {"first_day": day, "days": 1}
    data = period(site(timezone="Europe/Berlin"), start, load_kw=[1] * 72, options=options)
    assert (data.local(data.start), data.hours.sum()) == (f"{day} 00:00", hours)


def test_series_of_unlike_steps_and_a_tariff_meet_in_common_ticks():
    tariff = {"default": 0.1, "periods": [{"from": "00:45", "to": "02:00", "value": 0.4}]}
    given = {
        "load_kw": series([1, 2]),
        "pv_kw": series([3, 4, 5], step_minutes=30),
        "wind_kw": series([10, 20]),
    }
    data = make_period(site(grid={"import_price": tariff}), given)
    assert data.hours.tolist() == [0.5, 0.25, 0.25, 0.5]
    assert data.load_kw.tolist() == [1, 1, 1, 2]
    assert data.renewable_kw.tolist() == [13, 14, 14, 25]
    assert data.import_price.tolist() == [0.1, 0.1, 0.4, 0.4]


def test_the_tariff_fills_in_where_a_price_file_ends_and_a_note_says_so():
    data = period(site(), load_kw=[1] * 24, import_price=[0.9] * 23, options={"days": 1})
    assert data.import_price[-2:].tolist() == [0.9, 0.3]
    assert "covers only part" in data.notes[0]


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ({}, {"days": 3}, "the load covers 2027-06-01 00:00 to 2027-06-03 00:00"),
        ({}, {"first_day": date(2027, 5, 31)}, "change --from"),
        ({}, {"first_day": date(2027, 6, 3)}, "starts at 2027-06-03"),
        ({}, {"first_day": date(1, 1, 1)}, "check the year"),
        ({}, {"days": 0}, "cannot run 0 days"),
        ({}, {"every_minutes": float("nan")}, "cannot re-plan"),
        ({"pv_kw": series([1], MIDNIGHT - timedelta(days=365))}, {}, "share no time"),
        ({"pv_kw": series([1e12])}, {}, "check its unit"),
    ],
)
def test_a_period_that_cannot_be_run_is_refused_with_the_cause(more, options, cause):
    with pytest.raises(InputError, match=cause):
        make_period(site(), {"load_kw": series([1] * 48), **more}, **options)


def test_an_island_takes_no_price_file():
    with pytest.raises(InputError, match="no grid"):
        period(site(grid=None), load_kw=[1], import_price=[1])
