"""The MILP terms against the exact functions, on paths that the site forces."""

import numpy as np
import pytest
from pytest import approx

from cyclewise.planner.horizon import build_horizon
from cyclewise.planner.optimise import optimise
from cyclewise.wear.milp.curves import curve_numbers
from tests.planner.requests import battery, request
from tests.wear.samples import MODELS


def forced(path, wear, open_cycles=()):
    """An island whose load and PV leave the battery no choice, and on which wear is the only cost."""
    moves_kw = 10 * np.diff(path)
    targets = [
        {"battery": "b", "at": f"2026-03-02T{hour:02}:00Z", "soc": soc}
        for hour, soc in enumerate(path)
        if hour
    ]
    return request(
        (-moves_kw).clip(0).tolist(),
        pv=moves_kw.clip(0).tolist(),
        batteries=[battery(replacement_cost=10_000, wear=wear)],
        state={"batteries": {"b": {"soc": path[0], "open_cycles": list(open_cycles)}}},
        forecast={"soc_targets": targets},
        planning={"gap": 0.001},
    )


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"none"}))
@pytest.mark.parametrize("seed", range(5))
def test_the_modelled_wear_of_a_path_is_its_exact_wear(model, seed):
    rng = np.random.default_rng(seed)
    asked = forced(rng.uniform(0.02, 0.98, 9).round(2).tolist(), MODELS[model], rng.random(seed).tolist())
    solution = optimise(asked, build_horizon(asked), np.inf)
    assert solution.cost.wear > 0
    assert solution.bound == approx(solution.cost.wear, rel=0.005)


@pytest.mark.parametrize(
    ("around", "expected"), [(None, [0, 1, 2, 3, 8]), (0.5, [0, 3, 6, 9, 14]), (1.5, [3, 3, 3, 3, 8])]
)
def test_a_bump_in_a_curve_gives_way_to_its_envelope_or_to_a_curve_above_it(around, expected):
    knots = np.array([[0.0, 1, 1, 2, 3, 4]])
    numbers = curve_numbers("x", knots, np.array([[0.0, 3, 3, 3, 3, 8]]), around and np.array([around]))
    widths, prices = numbers["x_width"][0], numbers["x_price"][0]
    costs = numbers["x_start_cost"] + np.cumsum([0, *(widths * prices)])
    assert np.interp(range(5), np.cumsum([0, *widths]), costs) == approx(expected)
