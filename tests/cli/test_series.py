import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from tests.shared_data import ROOT, SHARED, needs_shared

EXAMPLES = ROOT / "examples" / "files"


def series(*arguments):
    return CliRunner().invoke(build_app(), ["series", *map(str, arguments)])


def test_the_series_goes_to_stdout_and_its_reading_to_stderr():
    result = series(EXAMPLES / "meter.csv", "--timezone", "Europe/Berlin")
    read = json.loads(result.stdout)
    assert (read["start"], read["step_minutes"], len(read["values"])) == ("2027-01-31T23:00:00Z", 15, 192)
    total_kwh = float((EXAMPLES / "meter.csv").read_text("utf-8").split(";")[-1].replace(",", "."))
    assert sum(read["values"]) / 4 == pytest.approx(total_kwh)
    for fact in (
        "Verbrauch (kWh)",
        "kWh per interval",
        "end of",
        "Europe/Berlin",
        "15 min",
        "2027-02-03 00:00",
    ):
        assert fact in result.stderr


def test_an_ambiguous_file_exits_2_with_the_option():
    result = series(EXAMPLES / "meter.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--timezone" in result.stderr


def test_every_option_reaches_the_reader_and_the_output_reads_back(tmp_path: Path):
    path = tmp_path / "a.csv"
    path.write_text("t;a;b\n01/02/2024 01:00;1.000;1\n01/02/2024 02:00;;1\n01/02/2024 03:00;3.000;1\n")
    options = "--column a --timezone UTC --unit Wh --labels end --date-order mdy --decimal comma"
    options += " --values interval --fill linear --step 30 --year 2027 --scale 2"
    printed = series(path, *options.split()).stdout
    assert json.loads(printed) == {
        "start": "2027-01-02T00:00:00Z",
        "step_minutes": 30,
        "values": [2, 2, 4, 4, 6, 6],
    }
    path.write_text(printed)
    assert series(path).stdout == printed


def test_a_header_cannot_steer_the_terminal(tmp_path: Path):
    path = tmp_path / "a.csv"
    path.write_text("t,\x1b]0;x\x07 kW\n2024-01-15T00:00Z,1\n2024-01-15T01:00Z,2\n")
    result = series(path)
    assert result.exit_code == 0
    assert "\x1b" not in result.stderr


@needs_shared
def test_publishers_exports():
    for name, expected in json.loads((SHARED / "cases" / "files.json").read_text()).items():
        result = series(SHARED / "data" / "exports" / name, *expected["options"])
        if "refused" in expected:
            assert (result.exit_code, expected["refused"] in result.stderr) == (2, True), name
        else:
            read = json.loads(result.stdout)
            assert sum(read["values"]) == pytest.approx(expected["values.sum"], rel=1e-5), name
            assert read["start"][:16] == expected.get("start", read["start"])[:16], name
