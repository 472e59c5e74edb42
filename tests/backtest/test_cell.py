from pytest import approx

from cyclewise.backtesting.comparison import compare
from cyclewise.backtesting.report import report_html
from cyclewise.backtesting.summary import columns, findings
from tests.backtest.samples import THROUGHPUT, battery, outcome, period, settings, site


def test_an_idle_cell_is_judged_by_its_calendar_ageing():
    # BLAST-Lite loses 3.7% in ten years at half charge.
    idle = period(site(batteries=[battery(cell="lfp", replacement_cost=4000)]), load_kw=[0] * 48)
    _, figures = outcome("rbc1", idle, fade=True)
    assert figures.cost.wear == approx(4000 * 0.037 / 0.2 * 2 / 3650, rel=0.002)
    assert figures.life_years == approx(10 * 0.2 / 0.037, rel=0.002)
    assert figures.batteries["b"].ten_year_fade == approx(0.037, rel=0.002)
    assert figures.batteries["b"].end_soh == approx(1 - 0.037 * (2 / 3650) ** 0.526, abs=1e-5)


def test_wear_blind_ignores_the_cell_and_is_judged_by_it():
    dear = site(batteries=[battery(cell="nmc", replacement_cost=40_000, max_charge_kw=5)])
    day = period(dear, load_kw=[0, 5, 0, 0, 0, 0], import_price=[0.3, 0.31, 0.4, 0.4, 0.4, 0.4])
    (_, aware), (_, blind) = (outcome(name, day, soc=0.0) for name in ("optimal", "wear_blind"))
    assert (aware.equivalent_full_cycles, blind.equivalent_full_cycles) == approx((0, 0.5))
    assert blind.cost.wear > aware.cost.wear > 0


def test_a_life_without_calendar_ageing_is_marked_wherever_it_is_shown():
    for fields, marks in ((THROUGHPUT, True), (THROUGHPUT | {"cell": "lfp"}, False)):
        day = period(site(batteries=[battery(**fields)]), load_kw=[2, 12], pv_kw=[10, 0])
        found = compare(day, ["optimal", "rbc1"], settings())
        assert ("life, years (cycles only)" in [column.header for column in columns(found)]) == marks
        assert ("(cycles only)" in findings(found)[1]) == marks
        assert ("which a site with no battery does not pay" in findings(found)[-1]) != marks
        assert report_html("", found).count("(cycles only)") == 3 * marks
