"""benchmarks/closed_loop.py, shortened; and its detectors, shown to detect."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.closed_loop import Span, count_restarts, demo_period, find_swings, measure
from cyclewise.cli.demo.sites import HOME, ISLAND, SHOP
from tests.backtest.samples import outcome, period, site


@pytest.mark.parametrize(
    ("demo", "span"),
    [(HOME, Span(3, 60, 60)), (SHOP, Span(1, 15, 15)), (ISLAND, Span(1, 60, 60))],
    ids=["home", "shop", "island"],
)
def test_replanning_does_as_well_as_one_plan(demo, span):
    # A generous limit, so that a loaded machine changes no plan.
    planning = demo.site.planning.model_copy(update={"time_limit_seconds": 120})
    patient = replace(demo, site=demo.site.model_copy(update={"planning": planning}))
    assert measure(demo_period(patient, span), whole_limit_seconds=120).faults == []


def test_the_detectors_find_a_restart_and_a_swing():
    flat = period(site(), step_minutes=5, load_kw=[0] * 12)
    record, _ = outcome("rbc1", flat)
    on = np.array([1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1], dtype=bool)
    assert count_restarts(replace(record, tracks={"g": {"on": on}})) == 1
    power_kw = np.array([5, 5, 0, 5, 5, 5, 5, 5, 0, 0, 0, 0], dtype=float)
    swings = find_swings(flat, replace(record, tracks={"b": {**record.tracks["b"], "power_kw": power_kw}}))
    assert list(swings) == [(flat.start + 600, flat.start + 900)]
    last_drop = {"tracks": {"b": {"power_kw": np.eye(12)[2] * 6, "soc": np.array([0.05] * 2 + [0.0] * 10)}}}
    assert list(find_swings(flat, replace(record, **last_drop))) == []
