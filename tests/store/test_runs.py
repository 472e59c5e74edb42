from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclewise.schemas.explain import FieldError
from cyclewise.schemas.forecast import ForecastUpdate
from cyclewise.schemas.site import Site
from cyclewise.sites import runs
from cyclewise.sites.forecast import StoredForecast
from cyclewise.sites.runs import Run
from cyclewise.timeseries.series import pieced_together
from tests.harness.samples import series

T0 = datetime(2027, 2, 1, tzinfo=UTC).timestamp()
HOUR = 3600


def post(forecast, now, **parts):
    return forecast.merge(ForecastUpdate.model_validate(parts), Site(), now)


def test_aligned_posts_stay_one_series():
    held = runs.overlaid([Run(T0, 60, [1, 2, 3, 4])], Run(T0 + HOUR, 60, [8, 9]))
    assert held == [Run(T0, 60, [1, 8, 9, 4])]


def test_a_post_inside_one_step_leaves_both_ends_of_it():
    held = runs.overlaid([Run(T0, 60, [1])], Run(T0 + 600, 20, [7]))
    assert held == [Run(T0, 10, [1]), Run(T0 + 600, 20, [7]), Run(T0 + 1800, 30, [1])]


@given(
    st.lists(
        st.tuples(st.integers(0, 4000), st.sampled_from([4, 30, 60, 240, 1200]), st.integers(1, 8)),
        min_size=1,
        max_size=12,
    )
)
def test_the_newest_value_holds_at_every_moment(posts):
    # Counted in quarter seconds, which leaves slivers shorter than a series' shortest step.
    expected, held = np.full(14_000, np.nan), []
    for number, (start, step, count) in enumerate(posts):
        values = [100.0 * number + index for index in range(count)]
        expected[start : start + step * count] = np.repeat(values, step)
        held = runs.overlaid(held, Run(T0 + start / 4, step / 240, values))
    found = pieced_together(runs.as_series(held)).at(T0 + (np.arange(len(expected)) + 0.5) / 4)
    known = ~np.isnan(expected)
    assert (found[known] == expected[known]).all()
    assert sum(run.end - run.start for run in held) == pytest.approx(known.sum() / 4)


def test_frequent_unaligned_posts_take_bounded_space_and_keep_their_energy():
    forecast, every = StoredForecast(), 200.37
    for number in range(900):
        now = T0 + number * every
        post(forecast, now, load_kw=series(now, [number % 7] * 4, 15))
    held = forecast.series["load_kw"]
    assert len(held) < 55
    assert held[0].start > now - 26 * HOUR
    edges = np.array([T0 + 30 * HOUR, T0 + 40 * HOUR])
    starts = T0 + np.arange(901) * every
    expected = np.diff(starts.clip(*edges)) @ (np.arange(900) % 7) / (10 * HOUR)
    assert pieced_together(runs.as_series(held)).means(edges)[0] == pytest.approx(expected)


def test_coarsening_invents_nothing_in_a_hole():
    held = runs.coarsened_before([Run(T0, 1, [1, 3]), Run(T0 + 180, 1, [5] * 7)], T0 + HOUR)
    assert held == [Run(T0, 2, [2]), Run(T0 + 180, 2, [5]), Run(T0 + 300, 5, [5])]


def test_a_request_holds_yesterday_only_when_it_may_stand_in():
    forecast = StoredForecast()
    post(forecast, T0, load_kw=series(T0 - 24 * HOUR, range(72)), pv_kw=series(T0 - 24 * HOUR, range(26)))
    window = forecast.for_plan(T0, T0 + 4 * HOUR)
    assert window.load_kw.values == [24, 25, 26, 27]
    assert window.pv_kw.values == list(range(26))


def test_pv_that_has_run_out_is_missing_and_not_zero():
    forecast, later = StoredForecast(), T0 + 72 * HOUR
    post(forecast, T0, pv_kw=series(T0, [1]))
    post(forecast, later, load_kw=series(later, [1] * 24))
    assert forecast.lacking(later) == ["pv_kw"]
    assert forecast.plannable_from(later) is None


def test_what_is_stored_of_one_series_is_limited():
    forecast = StoredForecast()
    for number in range(2):
        post(forecast, T0, load_kw=series(T0 + number * 50_000 * 60, [1] * 50_000, 1))
    with pytest.raises(FieldError, match="limit of 100000 values"):
        post(forecast, T0, load_kw=series(T0 + 100_000 * 60, [1], 1))
