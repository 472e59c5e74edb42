import csv
import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.optimize import lsq_linear

from cyclewise.schemas.errors import InputError
from cyclewise.schemas.wear import CycleLife
from cyclewise.schemas.wear_fit import FitRequest
from cyclewise.wear.cycle_life import LEAST_A1, curve, fit
from cyclewise.wear.fitting import fit_report
from cyclewise.wear.presets import CYCLE_LIFE_POINTS
from tests.shared_data import SHARED, needs_shared


def report(points, **fields):
    return fit_report(FitRequest(points=[{"dod": dod, "cycles": cycles} for dod, cycles in points], **fields))


def on_curve(a0, a1, a2):
    return [(d, a0 * d**-a1 * math.exp(-a2 * d)) for d in (0.1, 0.3, 0.6, 1.0)]


def test_points_on_a_curve_give_its_coefficients():
    reply = report(on_curve(3000, 0.7, 0.9))
    assert (reply.a0, reply.a1, reply.a2) == pytest.approx((3000, 0.7, 0.9))
    assert reply.max_error < 1e-9
    assert (reply.warnings, reply.mean_cost_per_kwh) == ([], None)


def test_two_points_give_a_power_law():
    reply = report([(0.8, 1000), (0.2, 16000)])
    assert (reply.a0, reply.a1, reply.a2) == pytest.approx((640, 2, 0))


@pytest.mark.parametrize(
    ("reconstructed", "price", "kwh", "least_cost", "at_soc"),
    [
        ((8737.26, 0.8, 0.72636), 15000, 14.4, 0.088123, 0.87),
        ((4622.19, 0.3, 0.99089), 13000, 14.24, 0.18287, 0.75),
    ],
)
def test_martins_published_minima(reconstructed, price, kwh, least_cost, at_soc):
    """Checks the density formula only: these curves were fitted to the minima."""
    least = report(on_curve(*reconstructed), replacement_cost=price, capacity_kwh=kwh).least_density
    assert least.cost_per_kwh == pytest.approx(least_cost, rel=1e-4)
    assert least.soc == pytest.approx(at_soc, abs=1e-4)


def test_the_mean_cost_is_the_mean_of_the_density():
    reply = report(on_curve(3000, 2, 0.5), replacement_cost=6000, capacity_kwh=10)
    costs = [point.cost_per_kwh for point in reply.density] + [0]
    assert reply.mean_cost_per_kwh == pytest.approx(np.trapezoid(costs, dx=0.01), rel=1e-3)


@given(st.lists(st.floats(1, 2), min_size=3, max_size=9))
def test_the_fit_is_the_best_whose_wear_rises_with_depth(ratios):
    depth = np.linspace(0.2, 1, len(ratios))
    cycles = 100 * np.cumprod(ratios)[::-1]
    fitted = fit(tuple(zip(depth, cycles, strict=True)))
    # In the unknowns log a0, a1 and a1 + a2 the limits are plain bounds.
    design = np.column_stack((np.ones(len(depth)), depth - np.log(depth), -depth))
    best = lsq_linear(design, np.log(cycles), ([-np.inf, LEAST_A1, 0], np.inf), method="bvls")
    assert np.sum(np.log(fitted.life_per_cycle(depth) * cycles) ** 2) / 2 == pytest.approx(
        best.cost, abs=1e-9
    )
    assert np.all(np.diff(fitted.life_per_cycle(np.linspace(0, 1, 50))) > 0)
    CycleLife(a0=fitted.a0, a1=fitted.a1, a2=fitted.a2)


def test_every_pair_of_contradicting_points_is_named():
    with pytest.raises(ValidationError, match=r"900 cycles at depth 0.2 and 950 at 0.4.*800 at 0.9"):
        report([(0.2, 900), (0.4, 950), (0.6, 500), (0.9, 800)])


def test_points_that_imply_under_one_cycle_are_refused():
    with pytest.raises(InputError, match="which no battery has"):
        report([(0.01, 1000), (0.02, 10)])


@pytest.mark.parametrize(
    ("points", "code"),
    [
        ([(0.2, 9000), (0.4, 8900), (0.6, 2000), (1, 1900)], "poor_fit"),
        ([(0.5, 1000), (1, 1000)], "shallow_cycles_dear"),
        ([(0.3, 1500), (0.5, 600), (0.8, 550)], "deep_cycles_cheap"),
    ],
)
def test_a_curve_that_would_mislead_a_plan_is_flagged(points, code):
    assert code in [warning.code for warning in report(points).warnings]


@pytest.mark.parametrize("preset", CYCLE_LIFE_POINTS)
def test_a_preset_passes_through_its_points(preset):
    depth, cycles = np.array(CYCLE_LIFE_POINTS[preset]).T
    assert 1 / curve(CycleLife(preset=preset)).life_per_cycle(depth) == pytest.approx(cycles)


@needs_shared
def test_every_public_table_fits_or_is_told_why_not():
    tables = defaultdict(list)
    with (SHARED / "data/cycle_life.csv").open() as file:
        for row in csv.DictReader(file):
            tables[row["id"]].append((float(row["dod_percent"]) / 100, float(row["cycles"])))
    with pytest.raises(ValidationError, match=r"5199 cycles at depth 0\.2 and 14725 at 0\.4"):
        report(tables.pop("ssc_hybrid_li_ion"))
    assert max(report(points).max_error for points in tables.values()) < 0.15
