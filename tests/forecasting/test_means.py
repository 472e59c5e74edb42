from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.forecasting.samples import clear_sky, daily, hours_of, noise, office_kw, outlook, stretch

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("days", [1, 3, 10, 70])
@pytest.mark.parametrize("hour", [0, 9.25])
def test_a_day_that_repeats_is_forecast_exactly(days, hour):
    load_kw, pv_kw = 3 + hours_of(days + 5), 4 * clear_sky(days + 5)
    made = outlook(days, hour, 72, load_kw=load_kw, pv_kw=pv_kw, wind_kw=0 * pv_kw + 2)
    assert made.net_kw == pytest.approx(stretch(load_kw - pv_kw - 2, days, hour, 72), abs=1e-6)
    assert np.ptp(made.scenarios_kw, axis=0).max() < 1e-6


@pytest.mark.parametrize("weekend", [(5, 6), (4, 5), (6,), (0,)])
def test_the_week_is_learned_whichever_days_are_off(weekend):
    true_kw = office_kw(42, weekend)
    made = outlook(35, hours=7 * 24, load_kw=true_kw + noise(42))
    assert np.abs(made.net_kw - stretch(true_kw, 35, hours=7 * 24)).max() < 2


def test_three_days_of_history_tell_a_monday_from_a_sunday():
    load_kw = office_kw(8) + noise(8)
    load_kw[: 4 * 96] = np.nan
    assert stretch(outlook(7, load_kw=load_kw).net_kw, 0, 8, 10).mean() == pytest.approx(50, abs=5)


@pytest.mark.parametrize("earlier", [[], [23]])
def test_a_holiday_is_noticed_within_the_first_hour_of_work(earlier):
    load_kw = office_kw(45, closed=[*earlier, 44]) + noise(45)
    assert stretch(outlook(44, 7, load_kw=load_kw).net_kw, 0, 2, 8).mean() > 45
    assert stretch(outlook(44, 9, load_kw=load_kw).net_kw, 0, 0, 8).mean() < 18


@pytest.mark.parametrize("days_later", [1, 7])
def test_a_holiday_does_not_spoil_later_days(days_later):
    made = outlook(37 + days_later, load_kw=office_kw(46, closed=[37]) + noise(46))
    assert stretch(made.net_kw, 0, 8, 10).mean() == pytest.approx(50, abs=2)


def test_the_latest_reading_counts_as_far_as_departures_have_lasted():
    departures = [0.0]
    for shock in noise(60)[1:]:
        departures.append(0.9 * departures[-1] + shock)
    for load_kw, shares in ((50 + np.array(departures), 0.9 ** np.array([1, 4, 40])), (50 + noise(60), 0)):
        raised_kw = load_kw.copy()
        raised_kw[59 * 96 + 47] += 3
        plain, raised = (outlook(59, 12, load_kw=one).net_kw for one in (load_kw, raised_kw))
        assert (raised - plain)[[0, 3, 39]] / 3 == pytest.approx(shares, abs=0.2)


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", "2027-03-28"),
        ("Europe/Berlin", "2027-10-31"),
        ("America/Santiago", "2027-09-05"),
        ("America/Santiago", "2027-04-04"),
        ("Australia/Lord_Howe", "2027-10-03"),
    ],
)
def test_load_follows_the_clock_change_and_the_sun_does_not(zone, change):
    start = datetime.fromisoformat(change).replace(tzinfo=UTC) - timedelta(days=20)
    local = [(start + timedelta(minutes=15 * n)).astimezone(ZoneInfo(zone)) for n in range(25 * 96)]
    load_kw, pv_kw = np.array([10.0 + 40 * (8 <= time.hour < 18) for time in local]), clear_sky(25)
    for hour in (*np.arange(-12, 5, 1.25), 15.25, 48):
        made = outlook(20, hour, 36, start.timestamp(), zone=zone, load_kw=load_kw, pv_kw=pv_kw)
        assert made.mean_kw["load_kw"] == pytest.approx(stretch(load_kw, 20, hour, 36), abs=1e-6)
        assert made.mean_kw["pv_kw"] == pytest.approx(stretch(pv_kw, 20, hour, 36), abs=1e-6)


@pytest.mark.parametrize("silent_hours", [0, 2, 30, 240])
def test_holes_are_passed_over_and_not_taken_for_zero(silent_hours):
    true_kw = office_kw(45)
    load_kw = np.where(noise(45, seed=1) > 0.5, np.nan, true_kw + noise(45))
    load_kw[10 * 96 : 15 * 96] = load_kw[44 * 96 - 4 * silent_hours :] = np.nan
    made = outlook(44, load_kw=load_kw)
    assert np.abs(made.net_kw - stretch(true_kw, 44)).mean() < 1
    assert np.isfinite(made.scenarios_kw).all()


def test_one_wild_reading_does_not_spoil_later_days():
    load_kw = office_kw(45) + noise(45)
    load_kw[37 * 96 + 50] = 1e6
    for day in (38, 44):
        assert np.abs(outlook(day, load_kw=load_kw).net_kw - stretch(office_kw(45), day)).max() < 5


def test_with_under_a_day_load_holds_and_pv_does_not_shine_at_night():
    made = outlook(0, 12, hours=12, load_kw=[2] * 47 + [3], pv_kw=clear_sky(0.5))
    assert made.mean_kw["load_kw"].tolist() == [3] * 48
    assert made.mean_kw["pv_kw"][0] > 0.99
    assert not made.mean_kw["pv_kw"][24:].any()


def test_an_inverter_that_is_silent_at_night_gives_nothing_then():
    pv_kw = np.where(clear_sky(12) > 0.1, clear_sky(12), np.nan)
    made = outlook(10, 12, pv_kw=pv_kw).mean_kw["pv_kw"]
    assert made == pytest.approx(np.nan_to_num(stretch(pv_kw, 10, 12)), abs=1e-6)


@pytest.mark.parametrize("readings", [[], [np.nan] * 200])
def test_there_is_no_forecast_while_a_series_has_no_reading(readings):
    assert outlook(2, load_kw=office_kw(2), pv_kw=readings) is None


@pytest.mark.parametrize("days", [3, 30])
@pytest.mark.parametrize("clearness", [0.2, 0.9])
def test_pv_follows_the_forecast_irradiance_and_learns_the_shade(days, clearness):
    sky = np.random.default_rng(0).uniform(0.3, 1, days + 1)
    sky[-1] = clearness
    irradiance = 1000 * clear_sky(days + 1) * daily(sky)
    pv_kw = irradiance * np.where(hours_of(days + 1) < 10, 0.001, 0.005)
    made = outlook(days, pv_kw=pv_kw, irradiance=irradiance).mean_kw["pv_kw"]
    assert made == pytest.approx(stretch(pv_kw, days), abs=0.1)


def test_pv_falls_back_on_recent_days_where_the_weather_forecast_ends():
    irradiance = 1000 * clear_sky(21) * daily([0.7, 0.9] * 10 + [0.2])
    made = outlook(20, hours=48, pv_kw=irradiance / 200, irradiance=irradiance).mean_kw["pv_kw"]
    assert made[[48, 96 + 48]] == pytest.approx([1, 4], abs=0.1)


@pytest.mark.parametrize("kw_per_degree", [-2, 2])
def test_load_follows_the_forecast_temperature(kw_per_degree):
    temperature = daily(np.append(np.random.default_rng(0).uniform(5, 15, 50), 20))
    true_kw = 100 + office_kw(51) + kw_per_degree * temperature
    made = outlook(50, load_kw=true_kw + noise(51), temperature=temperature)
    assert (made.net_kw - stretch(true_kw, 50)).mean() == pytest.approx(0, abs=3)


def test_wind_follows_a_power_curve_learned_from_forecast_speeds():
    speeds = np.repeat(np.random.default_rng(0).uniform(0, 18, 31 * 8), 12)
    wind_kw = 100 * ((speeds - 3) / 9).clip(0, 1) ** 2
    made = outlook(30, wind_kw=wind_kw, wind_speed=speeds).mean_kw["wind_kw"]
    assert np.abs(made - stretch(wind_kw, 30)).mean() < 2


def test_a_first_saturday_is_not_expected_to_go_on_rising_as_the_working_days_did():
    load_kw = 10 + 40 * clear_sky(6) * daily([1] * 5 + [0]) + 0.1 * noise(6)
    load_kw[: 2 * 96] = np.nan
    # A working day draws 41 kW in this hour, 8 kW more than in the one before.
    assert outlook(5, 9, hours=1, load_kw=load_kw).net_kw.mean() == pytest.approx(10, abs=4)
