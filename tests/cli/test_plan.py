"""`cyclewise plan`."""

import json
import re

import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from tests.planner.requests import battery, request
from tests.shared_data import ROOT


def run(*arguments):
    return CliRunner().invoke(build_app(), ["plan", *map(str, arguments)])


@pytest.fixture
def saved(tmp_path):
    """Buys 4 kWh at 1 for an hour at 3, with 0.2 a kWh of wear."""
    worn = battery(replacement_cost=2000, wear={"model": "throughput", "full_cycles": 1000})
    asked = request([0, 4], prices=[1, 3], batteries=[worn], name="[bold]Site\u202e[2J")
    path = tmp_path / "request.json"
    path.write_text(asked.model_dump_json(by_alias=True))
    return path


def test_the_table_shows_steps_cost_split_and_saving(saved):
    text = run(saved).stdout
    assert text.startswith("[bold]Site?[2J: 2 steps from Mon 2026-03-02 00:00 UTC (optimal")
    assert re.search(r"Mon 00:00 +0.00 +1.00 +4.00 +-4.00 +40% +0.40 +grid  Charging at 1.00 to avoid", text)
    assert re.search(r"energy +4.00 +12.00\nwear +0.80 +0.00\ntotal +4.80 +12.00", text)
    assert "Saving against no battery, wear included: 7.20 USD." in text


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda path: path.name)
def test_every_example_has_an_optimal_plan_with_no_warning(path):
    plan = json.loads(run("--json", path).stdout)
    assert (plan["status"], plan["warnings"]) == ("optimal", [])


def test_a_refused_file_is_named_and_the_others_are_still_planned(saved, tmp_path):
    bad = tmp_path / "percent.json"
    bad.write_text(saved.read_text().replace('"soc":0.0', '"soc":55'))
    result = run("--json", saved, bad, tmp_path / "absent.json", saved)
    assert result.exit_code == 2
    assert [json.loads(line)["cost"]["total"] for line in result.stdout.splitlines()] == pytest.approx(
        [4.8, 4.8]
    )
    assert "percent.json: state.batteries.b.soc is 55" in result.stderr
    assert "absent.json" in result.stderr


def test_the_model_is_written_with_its_names(saved, tmp_path):
    assert run(saved, "--write-model", tmp_path / "model.lp").exit_code == 0
    assert "battery0_soc_balance" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [("model.txt", ".lp or .mps"), ("absent/model.lp", "No such file")]
)
def test_a_model_file_that_cannot_be_written_is_refused(saved, tmp_path, name, cause):
    result = run(saved, "--write-model", tmp_path / name)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_table_marks_an_outage():
    rows = run(ROOT / "examples/shop.yaml").stdout.splitlines()
    assert [row[:9] for row in rows if " outage " in row] == ["Mon 22:00", "Mon 23:00"]
