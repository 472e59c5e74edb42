"""The accuracy benchmark's targets, on a part of its forecasts."""

from dataclasses import replace

import numpy as np

from benchmarks import forecasts
from tests.shared_data import needs_shared

pytestmark = needs_shared


def test_load_is_forecast_within_the_targets():
    cases = (forecasts.building(name) for name in forecasts.BUILDINGS)
    outcomes = [forecasts.outcome(replace(case, instants=case.instants[::29])) for case in cases]
    errors = np.mean(
        [forecasts.load_errors_percent(one.learned_kw, one.actual_kw) for one in outcomes], axis=0
    )
    assert (errors <= forecasts.LOAD_TARGETS_PERCENT).all()


def test_pv_is_forecast_within_the_target():
    case = forecasts.station("02")
    made = forecasts.outcome(replace(case, instants=case.instants[::3]))
    error = forecasts.pv_error_percent(made.learned_kw, made.actual_kw, forecasts.STATIONS_KW["02"])
    assert error <= forecasts.PV_TARGET_PERCENT
