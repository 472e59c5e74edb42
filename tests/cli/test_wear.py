import json
import math
import shutil

import pytest
import yaml
from playwright.sync_api import sync_playwright
from pytest import approx
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from cyclewise.schemas.wear import CycleLife
from tests.planner.requests import battery, request
from tests.shared_data import ROOT, SHARED, needs_shared

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
POINTS = ("--point", "0.2:16000", "--point", "0.8:1000")  # on N = 640 / d²
THROUGHPUT = {"model": "throughput", "full_cycles": 1000}
LOG = "time,soc,temperature\n" + "".join(
    f"2027-02-0{1 + hour // 24} {hour % 24:02}:00,{soc},35\n"
    for hour, soc in ((0, 100), (3, 99.6), (6, 50), (12, 0), (18, 50), (24, 100))
)


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return write


def wear(*arguments):
    return CliRunner().invoke(build_app(), ["wear", *map(str, arguments)], catch_exceptions=False)


def reply(*arguments):
    result = wear(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments):
    result = wear(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr


def test_fit_takes_points_a_table_or_a_document(file):
    points = [{"dod": 0.2, "cycles": 16000}, {"dod": 0.8, "cycles": 1000}]
    for source in (
        POINTS,
        ("--point", "20%:16000", "80%:1e3"),
        (file("sheet.csv", "DoD (%);Cycles\n20;16000\n80;1000\n"),),
        (file("body.json", {"points": points}),),
        (file("rows.json", points),),
        (file("body.yaml", "points:\n- {dod: 0.2, cycles: 16000}\n- {dod: 0.8, cycles: 1000}"),),
    ):
        fit = reply("fit", *source)
        assert [fit[name] for name in ("a0", "a1", "a2", "max_error")] == approx([640, 2, 0, 0], abs=1e-9)


def test_fit_with_a_price_gives_the_mean_cost_of_a_kwh():
    priced = ("fit", *POINTS, "--replacement-cost", 6400, "--capacity-kwh", 10)
    assert reply(*priced)["mean_cost_per_kwh"] == approx(6400 / 640 / 20)
    assert "0.5000 on average" in wear(*priced).stdout


def test_the_printed_curve_can_be_pasted_into_a_site():
    first_line = wear("fit", "--point", "0.3:1500", "0.5:600", "0.8:550").stdout.splitlines()[0]
    pasted = CycleLife.model_validate(yaml.safe_load(first_line)["cycle_life"])
    assert pasted.a0 * 0.3**-pasted.a1 * math.exp(-pasted.a2 * 0.3) == approx(1500, rel=0.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give one FILE, or two or more points"),
        (("--point", "0.8:1000"), "one point gives no curve"),
        (("--point", "0.8=1000"), "'0.8=1000' is not DOD:CYCLES"),
        (("--point", "80:1000", "--point", "20:9000"), "80% is 0.8"),
        (("--point", "0.2:900", "--point", "0.4:950"), "900 cycles at depth 0.2 and 950 at 0.4"),
        ((*POINTS, "--capacity-kwh", 10), "give both or neither"),
        ((*POINTS, "--plot", "fit.png"), "end the name in .html"),
        (("absent.csv",), "absent.csv"),
    ],
)
def test_fit_names_what_it_refuses(arguments, cause):
    assert cause in refusal("fit", *arguments)


def test_one_bad_battery_in_a_table_does_not_hide_the_others(file):
    table = file("two.csv", "model,dod,cycles\nA,0.2,900\nA,0.4,950\nB,0.2,16000\nB,0.8,1000\n")
    result = wear("fit", table, "--json")
    assert result.exit_code == 2
    assert "A: points contradict each other" in result.stderr
    assert (json.loads(result.stdout)["battery"], json.loads(result.stdout)["a1"]) == ("B", approx(2))
    assert reply("fit", f"{table}:B")["a0"] == approx(640)


@needs_shared
def test_every_public_battery_fits_or_is_told_why_not():
    result = wear("fit", SHARED / "data/cycle_life.csv", "--json")
    assert len(result.stdout.splitlines()) == 6
    assert "ssc_hybrid_li_ion: points contradict each other" in result.stderr


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_plot_draws_offline_and_keeps_names_as_text(file, tmp_path):
    table = file(
        "two.csv", "model,dod,cycles\n<b>A</b>,0.2,9000\n<b>A</b>,0.4,950\nB,0.2,16000\nB,0.8,1000\n"
    )
    assert wear("fit", table, "--plot", tmp_path / "fit.html").exit_code == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        page.goto((tmp_path / "fit.html").as_uri())
        page.wait_for_selector(".legendtext")
        assert page.locator(".legendtext").all_text_contents() == ["<b>A</b>", "B"]
        assert (page.locator(".scatterlayer .js-line").count(), page.locator(".point").count()) == (4, 4)
        rows = [row.locator("th, td").all_text_contents() for row in page.locator("tr").all()]
        assert (rows[1][0], rows[2][:4]) == ("<b>A</b>", ["B", "640.00", "2.00000", "0.00000"])
        assert {"100", "1,000", "10,000"} <= set(page.locator("#life .ytick").all_text_contents())


def test_assess_gives_the_ledgers_figures(file):
    site = file("site.json", {"batteries": [battery(replacement_cost=5000, wear=THROUGHPUT)]})
    figures = reply("assess", site, file("log.csv", LOG))
    assert figures["life_used"] == approx(0.001)
    assert figures["cost"] == approx(5 * math.exp(0.035))
    assert figures["equivalent_full_cycles"] == approx(1)
    assert figures["remaining_years"] == approx(999 / 365.25)


def test_assess_marks_a_life_without_calendar_ageing(file):
    log, blind = file("log.csv", LOG), battery(wear=THROUGHPUT)
    assert (
        "2.7 years at this rate (cycles only)"
        in wear("assess", file("a.json", {"batteries": [blind]}), log).stdout
    )
    text = wear("assess", file("b.json", {"batteries": [blind | {"cell": "lfp"}]}), log).stdout
    assert "by the throughput model and its lfp cell" in text
    assert "cycles only" not in text


def test_assess_states_a_gap_and_the_life_before_the_log(file):
    site = file("site.json", {"batteries": [battery(wear=THROUGHPUT, initial_life_used=0.25)]})
    text = wear("assess", site, file("log.csv", LOG + "2027-02-04 00:00,100,35\n")).stdout
    assert "25.1000%, of which 25.0000% before" in text
    assert "1 gap(s) of over 6 hours, 48.0 hours in all" in text


def test_assess_leaves_out_a_glitch_and_says_so(file):
    site = file("site.json", {"batteries": [battery(wear=THROUGHPUT)]})
    glitch = "2027-02-02 00:01,0,35\n2027-02-02 00:02,100,35\n"
    text = wear("assess", site, file("log.csv", LOG + glitch)).stdout
    assert "Full cycles:  1.00" in text
    assert "1 jump(s)" in text


def test_assess_asks_which_battery(file):
    site = file("site.json", {"batteries": [battery(id="old"), battery(id="new", wear=THROUGHPUT)]})
    log = file("log.csv", LOG)
    assert "--battery with one of 'old', 'new'" in refusal("assess", site, log)
    assert "'other' is not in" in refusal("assess", site, log, "--battery", "other")
    assert reply("assess", site, log, "--battery", "new")["life_used"] == approx(0.001)
    assert "has no battery" in refusal("assess", file("bare.json", {}), log)


def test_compare_judges_each_plan_by_each_model(file):
    """Discharging 4 kWh saves 1.2, and by `throughput` wears 2."""
    asked = request([4], prices=[0.3], soc=1, batteries=[battery(replacement_cost=10_000)])
    arguments = (
        file("day.json", asked.model_dump_json()),
        file("blind.yaml", "wear: {model: none}"),
        file("flat.json", THROUGHPUT),
    )
    plans = reply("compare", *arguments)["plans"]
    totals = {name: [cost["total"] for cost in one["judged_by"].values()] for name, one in plans.items()}
    assert totals == {"blind": approx([0, 2]), "flat": approx([1.2, 1.2])}
    rows = [line.split() for line in wear("compare", *arguments).stdout.splitlines()[-2:]]
    assert rows == [
        ["1", "blind", "0.20", "0.00", "0.00*", "2.00"],
        ["2", "flat", "0.00", "1.20", "1.20", "1.20*"],
    ]


def test_compare_keeps_files_of_one_name_apart_and_names_a_bad_one(file):
    day = file("day.json", request([4], prices=[0.3], batteries=[battery()]).model_dump_json())
    assert (
        len(reply("compare", day, file("a/m.json", THROUGHPUT), file("b/m.json", THROUGHPUT))["plans"]) == 2
    )
    assert "typo.yaml: has the unknown model" in refusal(
        "compare", day, file("typo.yaml", "model: rain_flow")
    )


def test_every_example_model_plans_the_example_home():
    models = sorted((ROOT / "examples/wear").glob("*.yaml"))
    plans = reply("compare", ROOT / "examples/home.yaml", *models)["plans"]
    assert [one["warnings"] for one in plans.values()] == [[]] * 11
    # The bound on `stress_factors` `full` is too loose here to prove its plan.
    assert {name for name, one in plans.items() if one["status"] != "optimal"} <= {"stress_full"}
    assert plans["stress_full"]["gap"] < 0.05
