import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import cyclewise
from cyclewise.backtesting.forecasters import Forecaster, Method
from cyclewise.backtesting.period import make_period
from cyclewise.cli.main import build_app
from cyclewise.schemas.forecast import Forecast
from tests.backtest.samples import site

START = datetime(2027, 3, 21, tzinfo=UTC)
SITE = site(horizon_hours=24, timezone="Europe/Berlin")
FILES = ["site.json", "--load", "data.csv", "--pv", "data.csv", "--irradiance", "data.csv"]
HOURS = np.arange(7 * 24)
GHI = np.sin((HOURS % 24 - 6) / 12 * np.pi).clip(0) * np.repeat([900, 500, 800, 600, 900, 200, 700], 24)


def write_rows(kept=HOURS, load_kw=2):
    rows = (f"{START + timedelta(hours=int(h))},{load_kw},{GHI[h] / 200:.4f},{GHI[h]:.1f}\n" for h in kept)
    Path("data.csv").write_text("time,load_kw,pv_kw,ghi_w_m2\n" + "".join(rows))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.json").write_text(SITE.model_dump_json())
    write_rows()


def run(*arguments):
    return CliRunner().invoke(build_app(), arguments)


def forecasts(*arguments):
    done = run("forecast", *FILES, *arguments)
    assert done.exit_code == 0, done.stderr
    return [Forecast.model_validate_json(line) for line in done.stdout.splitlines()]


def test_each_time_gives_a_line_that_covers_the_horizon():
    made = forecasts("--at", "2027-03-26T00:00Z", "2027-03-25 07:20", "--at", "2027-03-27")
    spans = [(one.pv_kw.start - START, one.pv_kw.end - one.pv_kw.start) for one in made]
    hours = [(start.total_seconds() / 3600, length.total_seconds() / 3600) for start, length in spans]
    assert hours == [(120, 24), (102.25, 24.25), (143, 24)]
    assert made[0].load_kw.values == pytest.approx([2] * 96)
    assert made[0].pv_kw.values[48] == pytest.approx(200 / 200, abs=0.1)


def test_it_gives_the_backtests_forecast():
    names, at = ("load_kw", "pv_kw", "irradiance"), START.timestamp() + 108.5 * 3600
    period = make_period(SITE, {name: cyclewise.read_series("data.csv", kind=name) for name in names})
    made = Forecaster(period, Method()).forecast(at, at + 86_400)
    assert forecasts("--at", "2027-03-25T12:30Z")[0].model_dump() == made.model_dump()


def test_holes_need_no_filling():
    write_rows(np.delete(HOURS, np.r_[30:60, 118:122]))
    assert forecasts("--at", "2027-03-26T00:00Z")[0].load_kw.values == pytest.approx([2] * 96)


def test_old_readings_and_missing_weather_are_pointed_out():
    said = run("forecast", *FILES, "--at", "2027-03-27T12:00Z", "2027-04-10").stderr
    assert "2027-03-27T12:00Z: The irradiance is missing for 50% of the time" in said
    assert "2027-04-10: The load has no reading in the 24 hours before" in said


@pytest.mark.parametrize(
    ("at", "named"),
    [
        ("noon", "'noon' is not a time"),
        ("0001-01-01", "out of range"),
        ("2027-03-28T02:30", "the clocks change then"),
        ("2027-03-21T00:59Z", "no quarter hour of load or PV had ended"),
        ("2027-09-01", "no quarter hour of load or PV had ended"),
    ],
)
def test_a_bad_time_is_refused_and_nothing_is_printed(at, named):
    done = run("forecast", *FILES, "--at", "2027-03-26", "--at", at)
    assert (done.exit_code, done.stdout) == (2, "")
    assert named in done.stderr


def test_power_past_the_limit_is_refused():
    write_rows(load_kw=1e9)
    done = run("forecast", *FILES, "--at", "2027-03-26")
    assert done.exit_code == 2
    assert "check its unit" in done.stderr


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ([], "The irradiance is not used"),
        (["--pv", "data.csv", "--forecast", "profile"], "The weather is not used"),
    ],
)
def test_a_backtest_says_when_weather_is_of_no_use(options, note):
    weather = ["--load", "data.csv", "--irradiance", "data.csv", "--strategy", "rbc1", "--days", "1"]
    done = run("backtest", "site.json", *weather, *options, "--jobs", "1", "--json")
    assert any(note in one for one in json.loads(done.stdout)["notes"])


def test_the_librarys_backtest_buys_ahead_of_a_dull_day_that_the_weather_foretells():
    night = {"default": 0.4, "periods": [{"from": "00:00", "to": "06:00", "value": 0.1}]}
    home, costs = site(horizon_hours=24, grid={"import_price": night, "max_export_kw": 0}), []
    write_rows(load_kw=0.8)
    for names in (("load_kw", "pv_kw"), ("load_kw", "pv_kw", "irradiance")):
        day = {"first_day": START.date() + timedelta(days=5), "days": 1, "soc": 0, "every_minutes": 240}
        done = cyclewise.backtest(home, dict.fromkeys(names, "data.csv"), strategies=["optimal"], **day)
        costs.append(done.strategies["optimal"].cost.total)
    # Some 7 kWh move from 0.4 to 0.1.
    assert costs[1] < costs[0] - 0.5
