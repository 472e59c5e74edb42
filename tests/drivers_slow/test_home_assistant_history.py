import logging
import time
from datetime import datetime

import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from tests.harness import free_port, samples, wait_until

FIRST = (int(time.time()) // 3600 - 10) * 3600


@pytest.fixture(scope="module", autouse=True)
def _statistics(home):
    for name, unit, kind, values in [
        # It had counted for years before, and was away for the hour with None.
        ("bought", "Wh", "sum", [9e6, 9_002_000, 9_005_000, None, 9_015_000, 9_016_000]),
        ("sold", "kWh", "sum", [7, 7.5, 7.5, 8, 8, 10]),
        ("pv", "W", "mean", [0, 1500, 2500, None, 500, 0]),
        ("glitch", "kWh", "sum", [0, 1, 2, 9003, 9004, 9005]),
        ("heat", "°C", "mean", [20, 21]),
    ]:
        about = {"has_mean": kind == "mean", "has_sum": kind == "sum", "name": name, "source": "meter"}
        rows = [
            {"start": samples.iso(FIRST + 3600 * n), kind: v} for n, v in enumerate(values) if v is not None
        ]
        metadata = about | {"statistic_id": f"meter:{name}", "unit_of_measurement": unit}
        home.query("recorder/import_statistics", metadata=metadata, stats=rows)
    last = {"start_time": samples.iso(FIRST), "statistic_ids": ["meter:heat"], "period": "hour"}
    wait_until(lambda: home.query("recorder/statistics_during_period", **last), "the statistics")


@pytest.fixture
def run(home, bench):
    bench.now = time.time()
    bench.put("/v1/sites/s", samples.site())
    token = bench.post("/v1/sites/s/tokens")["token"]

    def run(*options, **env):
        arguments = ["home-assistant", "import", "s", "--url", bench.url, "--from", home.url, *options]
        return CliRunner().invoke(build_app(), arguments, env={"CYCLEWISE_TOKEN": token} | env)

    return run


def hours(bench, name):
    """The mean that the site holds for the first quarter of each hour since FIRST."""
    found = bench.get("/v1/sites/s/readings")
    for part in name.split("."):
        found = found[part]
    start = datetime.fromisoformat(found["start"]).timestamp()
    first = round((start - FIRST) / 3600)
    return {first + n: value for n, value in enumerate(found["values"][::4]) if value is not None}


def test_meters_and_powers_become_kw_and_a_gap_stays_a_hole(run, bench):
    done = run("--grid", "meter:bought - meter:sold", "--pv", "meter:pv", "--battery", "b=-meter:sold")
    assert done.exit_code == 0, done.output
    assert hours(bench, "grid_kw") == {1: 2 - 0.5, 2: 3 - 0, 5: 1 - 2}
    assert hours(bench, "pv_kw") == {0: 0, 1: 1.5, 2: 2.5, 4: 0.5, 5: 0}
    assert hours(bench, "batteries.b") == {1: -0.5, 2: 0, 3: -0.5, 4: 0, 5: -2}
    assert "grid_kw: 3 of 1680 h" in done.output


def test_a_meter_that_jumped_loses_that_hour(run, bench):
    assert "left out 1 h" in run("--load", "meter:glitch").output
    assert hours(bench, "load_kw") == {1: 1, 2: 1, 4: 1, 5: 1}


def test_the_sites_own_readings_stay_unless_replaced(run, bench):
    bench.post("/v1/sites/s/readings", {"pv_kw": samples.series(FIRST + 3600, [4.0], 15)})
    assert run("--pv", "meter:pv").exit_code == 0
    assert hours(bench, "pv_kw") == {0: 0, 1: 4, 2: 2.5, 4: 0.5, 5: 0}
    assert "Nothing new" in run("--pv", "meter:pv").output
    assert run("--pv", "meter:pv", "--replace").exit_code == 0
    assert hours(bench, "pv_kw")[1] == 1.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "nothing to import"),
        (["--load", "meter:bougth"], "the nearest are meter:bought"),
        (["--load", "meter:heat"], "neither a power nor a total of energy"),
        (["--load", "House load"], "is not a sensor"),
        (["--battery", "meter:sold"], "write ID=meter:sold"),
        (["--battery", "x=meter:sold"], "it has 'batteries.b'"),
        (["--pv", "meter:pv", "--from", "127.0.0.1:8123"], "URL is not valid"),
    ],
)
def test_bad_input_is_named_and_nothing_is_sent(run, bench, options, cause):
    done = run(*options)
    assert (done.exit_code, cause in done.output) == (2, True), done.output
    assert not any(bench.get("/v1/sites/s/readings").values())


def test_the_token_reaches_no_log(run, home, caplog):
    caplog.set_level(logging.DEBUG)
    done = run("--pv", "meter:pv")
    assert done.exit_code == 0
    # A logged frame is cut in the middle.
    assert not [part for part in (home.token[:12], home.token[-12:]) if part in caplog.text + done.output]


def test_a_wrong_token_or_address_is_named(run, bench):
    assert "token refused" in run("--pv", "meter:pv", CYCLEWISE_HOME_ASSISTANT_TOKEN="wrong").output
    assert "holds no token" in run("--pv", "meter:pv", CYCLEWISE_HOME_ASSISTANT_TOKEN="").output
    assert "does not answer as Home Assistant" in run("--pv", "meter:pv", "--from", bench.url).output
    away = run("--pv", "meter:pv", "--from", f"http://127.0.0.1:{free_port()}")
    assert (away.exit_code, "no answer" in away.output) == (1, True)
