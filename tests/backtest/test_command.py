import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from tests.backtest.samples import THROUGHPUT, battery, site
from tests.shared_data import ROOT

COMMAND = [sys.executable, "-m", "cyclewise", "backtest"]
EXAMPLE = ROOT / "examples" / "backtest"
# No battery: 10 kWh at 0.1 and 10 at 0.5 cost 6. Buying all 20 at 0.1 costs 2, and wears 1.
FILES = ["site.json", "--load", "data.csv:load", "--import-price", "data.csv:price", "--soc", "0"]
PERFECT = [*FILES, "--forecast", "perfect"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    described = site(horizon_hours=2, grid={"import_price": 0}, batteries=[battery(id="=1+1", **THROUGHPUT)])
    Path("site.json").write_text(described.model_dump_json())
    Path("data.csv").write_text(
        "time,load_kw,price_per_kwh\n2027-06-01 00:00,10,0.1\n2027-06-01 01:00,10,0.5\n"
    )


def backtest(*arguments):
    return CliRunner().invoke(build_app(), ["backtest", "--jobs", "1", *arguments])


def test_strategies_run_in_parallel_and_print_only_json():
    done = subprocess.run([*COMMAND, *PERFECT, "--json", "--jobs", "2"], capture_output=True, check=True)
    strategies = json.loads(done.stdout)["strategies"]
    totals = {name: figures["cost"]["total"] for name, figures in strategies.items()}
    assert totals == pytest.approx(
        {"optimal": 3, "wear_blind": 3, "rbc1": 6, "no_battery": 6, "foresight": 3}
    )
    promised = {"life_used": 0.001, "life_years": 2 / 8.766, "equivalent_full_cycles": 1, "saving_share": 1}
    promised |= {"self_consumption": None, "unserved_kwh": 0, "end_soc": 0}
    assert {name: strategies["optimal"][name] for name in promised} == pytest.approx(promised)


def test_the_table_holds_only_the_strategies_asked_for():
    lines = backtest(*PERFECT, "--strategy", "optimal").stdout.splitlines()
    assert lines[4].split() == ["optimal", "2.00", "1.00", "3.00", "100.0%", "0.2", "1.0", "0%"]
    assert lines[5:7] == ["", "Against no battery, the planner saves 3.00 USD."]


def test_short_history_is_pointed_out():
    assert "0.0 days of history" in backtest(*FILES).stdout


def test_the_trace_has_each_steps_powers_and_cost():
    assert backtest(*PERFECT, "--trace", "trace.csv").exit_code == 0
    header, *_ = lines = Path("trace.csv").read_text().splitlines()
    rows = [row for row in csv.DictReader(lines) if row["strategy"] == "optimal"]
    assert [row["end"] for row in rows] == ["2027-06-01T01:00:00+00:00", "2027-06-01T02:00:00+00:00"]
    shown = ("grid_kw", "battery_=1+1_kw", "battery_=1+1_soc", "total_cost")
    assert [[row[name] for name in shown] for row in rows] == [
        ["20", "-10", "1", "2.5"],
        ["0", "10", "0", "0.5"],
    ]
    assert len(lines) == 1 + 5 * 2
    assert all(name[0].isalpha() for name in header.split(","))


def test_a_wear_file_is_planned_with():
    Path("costly.yaml").write_text("model: throughput\nfull_cycles: 10\n")
    result = backtest(*PERFECT, "--plan-wear", "costly.yaml", "--json")
    assert json.loads(result.stdout)["strategies"]["optimal"]["cost"]["total"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--strategy", "best"], "use one of optimal"),
        (["--soc", "50"], "give 0 to 1"),
        (["--soc", "nan"], "give 0 to 1"),
        (["--from", "01/06/2027"], "write year-month-day"),
        (["--days", "2"], "the load covers"),
        (["--seed", "-1"], "negative"),
        (["--jobs", "0"], "give 1 or more"),
        (["--generator-hours", "evenings"], "like 18:00-24:00"),
        (["--pv", "absent.csv"], "absent.csv"),
        (["--plan-wear", "site.json"], "site.json"),
        (["--report", "no/such/folder.html"], "cannot be written"),
        (["--trace", "data.csv"], "would overwrite"),
        (["--trace", "out", "--report", "./out"], "would overwrite"),
    ],
)
def test_bad_input_is_refused_and_no_file_is_touched(arguments, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = backtest(*FILES, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_the_command(ending):
    long_run = [EXAMPLE / "home.yaml", "--load", EXAMPLE / "home.csv", "--every", "1", "--jobs", "2"]
    # A shell that started the tests in the background has SIGINT ignored, and children inherit that.
    default_interrupt = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with psutil.Popen([*COMMAND, *long_run], preexec_fn=default_interrupt) as command:
        try:
            wait_until(lambda: sum("spawn_main" in " ".join(c.cmdline()) for c in command.children()) == 2)
            children = command.children()
            command.send_signal(ending)
            command.wait(60)
            wait_until(lambda: all(map(has_ended, children)))
        finally:
            if command.poll() is None:
                command.kill()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
