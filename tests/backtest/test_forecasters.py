from datetime import UTC, date, datetime

import numpy as np
import pytest

from cyclewise.backtesting.forecasters import Forecaster, Method
from cyclewise.backtesting.strategies import simulate
from cyclewise.schemas.errors import InputError
from cyclewise.timeseries.series import pieced_together
from tests.backtest.samples import DIESEL, MIDNIGHT, outcome, period, settings, site

HOUR, DAY = 3600, 86_400
START = MIDNIGHT.timestamp()


def forecast(data, method, at, hours=24, **options):
    return Forecaster(data, Method.parse(method), **options).forecast(at, at + hours * HOUR)


def rising_days():
    """Day d has the load d + hour / 100."""
    return period(site(), load_kw=[day + hour / 100 for day in range(5) for hour in range(24)])


@pytest.mark.parametrize(
    ("method", "day"), [("profile", 1), ("profile:2", 1.5), ("yesterday", 2), ("perfect", 3)]
)
def test_the_fourth_day_is_forecast_from_the_three_before(method, day):
    values = forecast(rising_days(), method, START + 3 * DAY).load_kw.values
    assert values == pytest.approx([day + hour / 100 for hour in range(24)])


def test_see_present_reveals_the_step_under_way_and_no_more():
    at = START + 3 * DAY + 1800
    assert forecast(rising_days(), "yesterday", at, 1).load_kw.values == pytest.approx([2, 2.01])
    assert forecast(rising_days(), "yesterday", at, 1, see_present=True).load_kw.values == pytest.approx(
        [3, 2.01]
    )


def test_the_load_pattern_follows_the_clock_change_and_the_sun_does_not():
    # Berlin moves to summer time on 28 March 2027. Both peaks were at 12:00 UTC before it.
    start, noon = datetime(2027, 3, 25, tzinfo=UTC), [hour % 24 == 12 for hour in range(120)]
    data = period(site(timezone="Europe/Berlin"), start, load_kw=noon, pv_kw=noon)
    made = forecast(data, "profile", start.timestamp() + 3 * DAY)
    assert (np.argmax(made.load_kw.values), np.argmax(made.pv_kw.values)) == (11, 12)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_learned_sees_the_present_row_and_no_later_one(step_minutes):
    rows = 3 * 1440 // step_minutes
    first, second = (
        forecast(
            period(site(), step_minutes=step_minutes, load_kw=[2] * rows + [5] + [later] * 20),
            "learned",
            START + 3 * DAY + 60,
            see_present=True,
        )
        for later in (2, 9)
    )
    assert first == second
    present = np.array([0, step_minutes * 60]) + START + 3 * DAY
    assert pieced_together(first.pieces("load_kw")).means(present) == pytest.approx(5)


def test_learned_is_the_default_and_reads_the_weather_ahead():
    sun = np.sin((np.arange(6 * 24) % 24 - 6) / 12 * np.pi).clip(0) * np.repeat([9, 5, 8, 6, 9, 2], 24)
    data = period(site(), load_kw=1 + 0 * sun, pv_kw=sun, irradiance=100 * sun)
    forecaster, at = Forecaster(data, Method()), START + 5 * DAY
    assert forecaster.forecast(at, at + DAY).pv_kw.values[48] == pytest.approx(2, abs=0.15)
    assert forecaster.mean_renewable_kw(at, 24) == pytest.approx(sun[-24:].mean(), abs=0.1)
    assert forecaster.outlook(at, at + DAY).scenarios_kw[:, 48] == pytest.approx(-1, abs=0.2)


def test_prices_are_known_ahead():
    data = period(site(), load_kw=[1] * 4, import_price=[1, 2, 3, 4])
    assert forecast(data, "profile", START + HOUR, 3).import_price.values == [2, 3, 4]


def test_noise_grows_linearly_to_the_horizons_end_and_spares_the_load():
    data = period(site(horizon_hours=10), load_kw=[2] * 20, pv_kw=[1] * 20)
    draws = [forecast(data, "noisy:0.2", START, 10, seed=seed) for seed in range(400)]
    assert np.std([one.pv_kw.values for one in draws], axis=0) == pytest.approx(
        np.arange(10) * 0.02, rel=0.15
    )
    assert all(one.load_kw.values == [2] * 10 for one in draws)
    assert forecast(data, "noisy:0.2", START, 10, seed=7) == draws[7]
    assert min(forecast(data, "noisy:10", START, 10).pv_kw.values) == 0


def test_arma_carries_a_departure_forward():
    random, departures = np.random.default_rng(1), [0.0]
    for shock in random.standard_normal(30 * 24):
        departures.append(0.9 * departures[-1] + shock)
    data = period(site(), load_kw=50 + np.array(departures))
    errors = {}
    for name in ("arma", "profile"):
        forecaster, hours = Forecaster(data, Method.parse(name)), np.arange(25 * 24, 30 * 24)
        ahead = [
            forecaster.forecast(START + h * HOUR, START + (h + 1) * HOUR).load_kw.values[0] for h in hours
        ]
        errors[name] = np.std(ahead - data.load_kw[hours])
    # In theory 1, against 1 / √(1 − 0.9²) = 2.3.
    assert errors["arma"] < 1.25 < 1.6 < errors["profile"]


def decisions_before_a_change(strategy, changed, **fields):
    """Battery power until 09:00 on the fifth day. With `changed`, all later data is different."""
    random, hours = np.random.default_rng(3), np.arange(4 * 24 + 12)
    load_kw = random.uniform(0.5, 3, len(hours))
    pv_kw = np.sin((hours % 24 - 6) / 12 * np.pi).clip(0) * random.uniform(4, 9, len(hours))
    if changed:
        load_kw[-3:], pv_kw[-3:] = 9, 0
    tariff = {"default": 0.4, "periods": [{"from": "00:00", "to": "06:00", "value": 0.1}]}
    home = site(horizon_hours=12, grid={"import_price": tariff, "max_export_kw": 4})
    data = period(home, load_kw=load_kw, pv_kw=pv_kw, options={"first_day": date(2027, 6, 5)})
    return outcome(strategy, data, **fields)[0].power_kw("b")[:9].tolist()


@pytest.mark.parametrize("strategy", ["optimal", "rbc3"])
@pytest.mark.parametrize(
    ("method", "sees_the_future"),
    [("learned", False), ("profile", False), ("yesterday", False), ("arma", False), ("perfect", True)],
)
def test_changing_later_data_changes_no_earlier_decision(strategy, method, sees_the_future):
    before, after = (
        decisions_before_a_change(strategy, changed, forecast=method) for changed in (False, True)
    )
    assert (before != after) == sees_the_future


@pytest.mark.parametrize("method", ["learned", "profile"])
@pytest.mark.parametrize(
    "fields",
    [{"grid": {"import_price": 0.3, "demand_charge_per_kw": 10}}, {"grid": None, "generators": [DIESEL]}],
)
def test_nothing_in_a_plan_request_depends_on_a_row_that_has_not_ended(method, fields):
    """So this covers whatever else is learned and sent with the forecast."""
    values, now = np.random.default_rng(0).uniform(0, 5, (3, 40 * 24)), 35 * 24

    class AskedError(Exception):
        pass

    def ask(request):
        raise AskedError(request.model_dump_json())

    def first_request(changed_from):
        load_kw, pv_kw, wind_kw = values + np.outer([7, 2, 1], np.arange(40 * 24) >= changed_from)
        weather = {"irradiance": values[1] * 100, "temperature": values[0], "wind_speed": values[2]}
        options = {"first_day": date(2027, 7, 6)}
        data = period(
            site(**fields), load_kw=load_kw, pv_kw=pv_kw, wind_kw=wind_kw, options=options, **weather
        )
        with pytest.raises(AskedError) as asked:
            simulate("optimal", data, settings(method), planner=ask)
        return str(asked.value)

    assert first_request(now - 24) != first_request(now) == first_request(np.inf)


@pytest.mark.parametrize("method", ["learned", "profile", "yesterday", "arma"])
@pytest.mark.parametrize("seconds_in", [0, 1, 1800, 3599])
def test_no_forecast_depends_on_a_row_that_has_not_ended(method, seconds_in):
    values = np.random.default_rng(0).uniform(0, 5, 6 * 24)
    changed = np.concatenate((values[:100], values[100:] + 7))
    both = (period(site(), load_kw=one, pv_kw=one, wind_kw=one) for one in (values, changed))
    first, second = (forecast(data, method, START + 100 * HOUR + seconds_in) for data in both)
    assert first == second


@pytest.mark.parametrize(
    "text", ["", "crystal", "noisy", "noisy:nan", "noisy:-1", "profile:0", "perfect:2", "learned:7"]
)
def test_an_unknown_forecast_is_refused_with_the_choices(text):
    with pytest.raises(InputError, match="use learned, profile"):
        Method.parse(text)
